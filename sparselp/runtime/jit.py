"""How kernels are compiled. Every kernel's machine code depends on this file."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, overload

import numba

from sparselp.runtime.compiling import attend

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered and fused, which lets them vectorise. Infinities and NaN keep their meaning.
_REORDER = {"reassoc", "contract", "nsz"}


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(*, allocates: bool = ..., reorder: bool = ..., inner: bool = ...) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, *, allocates: bool = False, reorder: bool = False, inner: bool = False) -> Any:
    """Compile a function at its first call, without the GIL, and keep the machine code on disk.

    allocates: the kernel creates or returns arrays. Without it there is no reference counting,
        which is faster to compile and to run; the caller then owns all memory.
    reorder: floating-point sums may be reordered.
    inner: only other kernels call it, so it needs no Python wrapper. A call from Python crashes.
    """
    if function is None:
        return partial(kernel, allocates=allocates, reorder=reorder, inner=inner)
    dispatcher = numba.njit(  # type: ignore[call-overload]
        nogil=True,
        error_model="numpy",
        fastmath=_REORDER if reorder else False,
        no_cfunc_wrapper=True,
        no_cpython_wrapper=inner,
        _nrt=allocates,
    )(function)
    if dispatcher is not function:
        attend(dispatcher)
    return dispatcher
