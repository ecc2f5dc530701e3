"""Sums of products in twice the working precision (Ogita, Rump and Oishi, 2005).

A sum is a pair: its rounded value, and the rounding errors so far. Add the two at the end.
"""

from typing import Any

import numpy as np
from numba import types

from sparselp.runtime.arrays import Floats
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


def combination(weights: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """sum_k weights[k] rows[k], over the first rows: its rounded value, and what that lacks."""
    high, low = np.zeros((2, rows.shape[1]))
    _combine(weights, rows, high, low)
    return high, low


@kernel
def _combine(weights: Floats, rows: Floats, high: Floats, low: Floats) -> None:
    for k in range(len(weights)):
        for j in range(len(high)):
            high[j], low[j] = add_product(high[j], low[j], weights[k], rows[k, j])
    for j in range(len(high)):
        high[j], low[j] = add_product(high[j], 0.0, 1.0, low[j])
