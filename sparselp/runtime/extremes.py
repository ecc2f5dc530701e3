"""`min` and `max` of numbers, as plain comparisons. Numba would compile a function for each mix of types."""

from __future__ import annotations

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _extreme(beats: Any) -> Any:
    """As in Python, a later value wins only if it beats the best so far. So the result is NaN only if the first is."""

    def choose(typing: Any, *values: Any) -> Any:
        kinds = [types.unliteral(kind) for kind in values]
        common = typing.unify_types(*kinds)

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            compare = context.get_function(beats, types.boolean(common, common))
            given = cgutils.unpack_tuple(builder, args[0])
            best, *others = (context.cast(builder, *pair, common) for pair in zip(given, kinds, strict=True))
            for other in others:
                best = builder.select(compare(builder, (other, best)), other, best)
            return best

        return common(types.StarArgTuple.from_types(kinds)), generate

    return intrinsic(choose)


REPLACEMENTS = {"min": _extreme(operator.lt), "max": _extreme(operator.gt)}
