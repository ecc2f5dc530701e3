"""A kernel and its argument types as text, which names its file in the cache and can be sent to another process."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types


class Variant(NamedTuple):
    """One compilation of a kernel."""

    module: str
    name: str
    arguments: str

    @classmethod
    def of(cls, function: Any, kinds: Sequence[Any]) -> Variant:
        arguments = json.dumps([_described(kind) for kind in kinds], separators=(",", ":"))
        return cls(function.__module__, function.__qualname__, arguments)

    def compile(self) -> None:
        """Compile a kernel that Python calls. The pointer and literal types of inner kernels cannot be parsed back."""
        resolve_name(f"{self.module}:{self.name}").compile(tuple(map(_kind, json.loads(self.arguments))))


def _described(kind: Any) -> Any:
    """A Numba type as JSON: a scalar is its name, a vector is [element], and anything else is {kind: parts}."""
    if isinstance(kind, types.Array):
        element = _described(kind.dtype)
        form = [kind.ndim, kind.layout, not kind.mutable, kind.aligned]
        return [element] if form == [1, "C", False, True] else {"array": [element, *form]}
    if isinstance(kind, types.Record):
        fields = [[name, _described(member), kind.offset(name)] for name, member in kind.members]
        return {"record": [fields, kind.size, kind.aligned]}
    if isinstance(kind, types.NamedTuple | types.NamedUniTuple):
        named = kind.instance_class
        return {f"{named.__module__}:{named.__qualname__}": [_described(member) for member in kind]}
    if isinstance(kind, types.Tuple | types.UniTuple):
        return {"tuple": [_described(member) for member in kind]}
    return str(kind)


def _kind(description: Any) -> Any:
    match description:
        case str(name):
            return getattr(types, "boolean" if name == "bool" else name)
        case [element]:
            return types.Array(_kind(element), 1, "C")
        case {"array": [element, ndim, layout, readonly, aligned]}:
            return types.Array(_kind(element), ndim, layout, readonly=readonly, aligned=aligned)
        case {"record": [fields, size, aligned]}:
            names, formats, offsets = map(list, zip(*fields, strict=True))
            layout = {"names": names, "formats": formats, "offsets": offsets, "itemsize": size}
            return numba.from_dtype(np.dtype(layout, align=aligned))  # type: ignore[call-overload]
    [(name, members)] = description.items()
    return types.BaseTuple.from_types(list(map(_kind, members)), None if name == "tuple" else resolve_name(name))
