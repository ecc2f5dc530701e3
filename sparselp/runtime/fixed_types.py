"""Kernels whose arguments never change type are called straight into their machine code.

To choose among a kernel's variants, Numba spells out the name and type of every field of every named tuple. That takes
ten times as long as the call, and longer than the work on a small LP.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any, get_type_hints

import numba


def fix_types(dispatcher: Any) -> None:
    """Let the first call choose the variant for all later ones.

    With bounds checks on, each call is still looked at, and other types than the first's raise a TypeError.
    """
    usual = type(dispatcher)

    def first_call(self: Any, *arguments: Any) -> Any:
        result = usual.__call__(self, *arguments)
        with suppress(AttributeError, KeyError):  # should Numba change, every call is a first one
            variant = self.overloads[tuple(map(numba.typeof, arguments))]
            if numba.config.BOUNDSCHECK:  # type: ignore[attr-defined]
                _same_types(self, variant.signature.args)
            elif _general(self.py_func, variant.signature.args):
                type(self).__call__ = variant.entry_point
        return result

    dispatcher.__class__ = type(usual.__name__, (usual,), {"__call__": first_call})


def _general(owner: Any, kinds: Any) -> bool:
    """Of a function's or a named tuple's types. Compiled for an integer in place of a float, it would cut fractions."""
    return all(
        _general(hint, kind) if hasattr(hint, "_fields") else hint is not float or kind == numba.float64
        for hint, kind in zip(get_type_hints(owner).values(), kinds, strict=False)
    )


def _same_types(dispatcher: Any, kinds: tuple[Any, ...]) -> None:
    if (first := vars(dispatcher).setdefault("_first_types", kinds)) != kinds:
        raise TypeError(f"{dispatcher.__name__} has the fixed types {first}, but was passed {kinds}")
