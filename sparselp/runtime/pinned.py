"""Named tuples that tell Numba their type, for those that are passed to kernels again and again.

At each call Numba spells out the name and type of every field, which takes several times as long as passing them.
"""

from __future__ import annotations

from typing import Any, TypeVar

import numba
import numba.extending

T = TypeVar("T", bound=tuple[Any, ...])

_fingerprint = getattr(getattr(numba, "_dispatcher", None), "compute_fingerprint", None)
_kinds: dict[bytes, Any] = {}


class Pinned(tuple[Any, ...]):
    """Numba knows a named tuple by `_asdict`. A tuple without that is asked for its `_numba_type_`."""

    __slots__ = ()
    _asdict = property()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).__bases__[1], tuple(self)


typeof_impl: Any = numba.extending.typeof_impl
typeof_impl.register(Pinned, lambda fields, _: fields._numba_type_)


def pinned(fields: T) -> T:
    """An equal named tuple, whose type is worked out once. Inside another tuple it would be slow to pass."""
    if _fingerprint is None or isinstance(fields, Pinned):
        return fields
    key = _fingerprint(fields)
    if key not in _kinds:
        plain: Any = type(fields)  # which `_replace` must give, as it may change the type
        members = {"__slots__": (), "_numba_type_": numba.typeof(fields), "_make": plain._make}
        _kinds[key] = type(plain.__name__, (Pinned, plain), members)
    return tuple.__new__(_kinds[key], fields)
