"""Every kernel of the package, found from the source, and those that this process has not reached."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib import import_module
from typing import Any, get_args, get_type_hints

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from sparselp.runtime.digest import PACKAGE


def all_kernels() -> list[Any]:
    """The package's kernels. To find them, this imports each module that imports a kernel decorator."""
    kernels: list[Any] = []
    for file in sorted(PACKAGE.rglob("*.py")):
        if any(f"\nfrom sparselp.runtime.{name} import" in file.read_text("utf-8") for name in ("jit", "native")):
            name = ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
            kernels += filter(is_jitted, vars(import_module(name)).values())
    return list(dict.fromkeys(kernels))


def unreached() -> list[Any]:
    """The kernels that were neither loaded nor compiled, and are not called by one that was."""
    kernels = all_kernels()
    queue = [kernel for kernel in kernels if kernel.signatures]
    reached = set(queue)
    while queue:
        function = queue.pop().py_func
        callees = set(filter(is_jitted, map(function.__globals__.get, function.__code__.co_names))) - reached
        reached |= callees
        queue += callees
    return [kernel for kernel in kernels if kernel not in reached]


def compile_unreached() -> None:
    """Compile the unreached kernels for the argument types in their annotations, where those are precise enough."""
    passed = (kind for kernel in all_kernels() for kinds in kernel.signatures for kind in kinds)
    known = {kind.instance_class: kind for kind in _named_tuples(passed)}
    for kernel in unreached():
        if not kernel.targetoptions["no_cpython_wrapper"]:
            with suppress(TypeError, NameError, NumbaError):
                hints = get_type_hints(kernel.py_func)
                kernel.compile(tuple(_annotated(hint, known) for name, hint in hints.items() if name != "return"))


def _named_tuples(kinds: Iterable[Any]) -> Iterator[Any]:
    for kind in kinds:
        if isinstance(kind, types.NamedTuple | types.NamedUniTuple):
            yield kind
            yield from _named_tuples(kind.types)


def _annotated(hint: Any, known: dict[type, Any]) -> Any:
    """Numba's type for the annotation of a scalar, of a vector of `arrays.py`, or of a named tuple.

    `known` has the types of the named tuples that compiled kernels take.
    """
    if hint in (bool, int, float):
        return numba.typeof(hint())
    if hasattr(hint, "_fields"):
        members = (_annotated(member, known) for member in get_type_hints(hint).values())
        return known.get(hint) or types.BaseTuple.from_types(list(members), hint)
    match [get_args(part) or (part,) for part in get_args(hint)]:
        case [*_, (element,)] if issubclass(element, np.number | np.bool_):
            return numba.typeof(np.empty(1, element))
    raise TypeError(f"{hint} does not say what a kernel is passed")
