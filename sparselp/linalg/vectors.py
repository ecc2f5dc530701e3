"""Sums, maxima and exponents, in the forms that the compiler vectorises."""

import numpy as np

from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel


@kernel(inner=True, reorder=True)
def dot(u: Floats, v: Floats) -> float:
    total = 0.0
    for i in range(len(u)):
        total += u[i] * v[i]
    return total


@kernel(inner=True)
def largest(v: Floats) -> float:
    """max |v|, or NaN if v holds one. Doubles without a sign are ordered as their bits are, and integers vectorise."""
    bits = np.int64(0)
    for i in range(len(v)):
        bits = max(bits, np.float64(abs(v[i])).view(np.int64))
    return float(np.int64(bits).view(np.float64))


@kernel(inner=True)
def smallest(v: Floats) -> float:
    """min |v|, or infinity if v is empty."""
    bits = np.float64(np.inf).view(np.int64)
    for i in range(len(v)):
        bits = min(bits, np.float64(abs(v[i])).view(np.int64))
    return float(np.int64(bits).view(np.float64))


@kernel(inner=True)
def exponent_of(value: float) -> int:
    """The e with 2^(e-1) <= |value| < 2^e, as `frexp` gives it for a normal number, but without a call."""
    return int((np.float64(abs(value)).view(np.int64) >> 52) - 1022)
