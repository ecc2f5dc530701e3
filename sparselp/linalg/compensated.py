"""Sums of products in twice the working precision (Ogita, Rump and Oishi, 2005).

A sum is a pair: its rounded value, and the rounding errors so far. Add the two at the end.
"""

from typing import Any

from numba import types

from sparselp.runtime.jit import kernel
from sparselp.runtime.native import intrinsic


@intrinsic
def _fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, rounded once."""
    return types.float64(*[types.float64] * 3), lambda context, builder, signature, args: builder.fma(*args)


@kernel(inner=True)
def add_product(total: float, errors: float, a: float, b: float) -> tuple[float, float]:
    """The pair (total, errors) with a b added."""
    product = a * b
    rounded = total + product
    absorbed = rounded - total
    sum_error = (total - (rounded - absorbed)) + (product - absorbed)  # Knuth's two-sum
    product_error = _fma(a, b, -product)
    return rounded, errors + (product_error + sum_error)
