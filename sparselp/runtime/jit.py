"""How kernels are compiled. Every kernel's machine code depends on this file."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, overload

import numba

from sparselp.runtime.compiling import jit_enabled, manage_compilation
from sparselp.runtime.dispatch import fix_types, refuse_calls
from sparselp.runtime.passes import skip_needless_passes

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered and fused, which lets them vectorise. Infinities and NaN keep their meaning.
_REORDER = {"reassoc", "contract", "nsz"}


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(*, reorder: bool = ..., inner: bool = ..., fixed: bool = ...) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, *, reorder: bool = False, inner: bool = False, fixed: bool = False) -> Any:
    """Compile a function at its first call, without the GIL, and keep the machine code on disk.

    It cannot allocate: the caller owns all memory. Without reference counts it is faster to compile and to run.

    reorder: floating-point sums may be reordered.
    inner: only other kernels call it, so it needs no Python wrapper. A call from Python raises a TypeError.
    fixed: the package makes all its arguments, always of the same types, so only the first call checks their types.
    """
    if function is None:
        return partial(kernel, reorder=reorder, inner=inner, fixed=fixed)
    with jit_enabled():
        dispatcher = numba.njit(  # type: ignore[call-overload]
            nogil=True,
            error_model="numpy",
            fastmath=_REORDER if reorder else False,
            no_cfunc_wrapper=True,
            no_cpython_wrapper=inner,
            _nrt=False,
        )(function)
    skip_needless_passes(dispatcher, inner)
    manage_compilation(dispatcher)
    if inner:
        refuse_calls(dispatcher)
    elif fixed:
        fix_types(dispatcher)
    return dispatcher
