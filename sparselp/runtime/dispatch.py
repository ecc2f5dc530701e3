"""How a call from Python reaches a kernel's machine code.

To choose among a kernel's variants, Numba spells out the name and type of every field of every named tuple. That takes
ten times as long as the call, and longer than the work on a small LP. So a kernel whose arguments never change type is
called straight into the machine code of its first call. That code would read a strided array as a contiguous one, so
the tests set SPARSELP_CHECK_TYPES, under which any change of type raises.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, get_type_hints

import numba


def refuse_calls(dispatcher: Any) -> None:
    """Let a call from Python raise. An inner kernel has no wrapper for it, and Numba would jump to a null address."""

    def refuse(self: Any, *arguments: Any, **keywords: Any) -> None:
        raise TypeError(f"{self.__name__} is an inner kernel, which only other kernels can call")

    _replace_call(dispatcher, refuse)


def fix_types(dispatcher: Any) -> None:
    """Let the first call choose the variant for all later ones."""
    numba_call = type(dispatcher).__call__

    def first_call(self: Any, *arguments: Any) -> Any:
        result = numba_call(self, *arguments)
        with suppress(AttributeError, KeyError):  # if Numba's internals change, every call takes the slow path
            variant = self.overloads[_types_of(arguments)]
            kinds = variant.signature.args
            if _floats_are_floats(self.py_func, kinds):
                checked = os.environ.get("SPARSELP_CHECK_TYPES")
                type(self).__call__ = _checking(variant.entry_point, kinds) if checked else variant.entry_point
        return result

    _replace_call(dispatcher, first_call)


def _replace_call(dispatcher: Any, call: Callable[..., Any]) -> None:
    """Python looks for `__call__` on the class, so the dispatcher gets a class of its own."""
    usual = type(dispatcher)
    dispatcher.__class__ = type(usual.__name__, (usual,), {"__call__": call})


def _types_of(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(map(numba.typeof, arguments))


def _floats_are_floats(owner: Any, kinds: Any) -> bool:
    """Whether each argument or field that `owner` annotates as a float was compiled as one, and not as an integer."""
    for hint, kind in zip(get_type_hints(owner).values(), kinds, strict=False):
        if hasattr(hint, "_fields") and not _floats_are_floats(hint, kind):
            return False
        if hint is float and kind != numba.float64:
            return False
    return True


def _checking(entry_point: Callable[..., Any], kinds: tuple[Any, ...]) -> Callable[..., Any]:
    """A `__call__` that raises a TypeError unless the arguments have these types."""
    from numba._dispatcher import compute_fingerprint  # a hundred times as fast as `numba.typeof`

    approved: set[object] = set()

    def call(self: Any, *arguments: Any) -> Any:
        try:
            fingerprint: object = compute_fingerprint(arguments)
        except NotImplementedError:
            fingerprint = _types_of(arguments)
        if fingerprint not in approved:
            if (passed := _types_of(arguments)) != kinds:
                raise TypeError(f"{self.__name__} has the fixed types {kinds}, but was passed {passed}")
            approved.add(fingerprint)
        return entry_point(*arguments)

    return call
