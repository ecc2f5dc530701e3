"""What the data lost when they were rounded to doubles.

A double that is the rounding of a decimal of up to 15 digits stands for that decimal, so 0.001 times 1e6 is exactly
1000. Any other double stands for itself.
"""

import numpy as np

from sparselp.linalg.compensated import add_product
from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel

DIGITS = np.finfo(float).precision  # any decimal of this many digits survives its rounding to a double


def typed_excess(data: Floats) -> Floats:
    """(decimal - double) / double for each entry. It is relative, so it also serves the scaled data."""
    excess = np.zeros(len(data))
    exact_powers = np.array([float(10**k) for k in range(23)])
    _find_excess(data, exact_powers, excess)
    return excess


@kernel
def _find_excess(data: Floats, powers: Floats, excess: Floats) -> None:
    """For each number a, find the k for which |a| 10^k has 15 digits before the point, and round that to an integer.

    The decimal is the integer over 10^k, provided that it rounds back to a. 10^k is held in double-double, as the
    product of two of the `powers`, which are those of ten that doubles hold exactly.
    """
    top = len(powers) - 1
    for p in range(len(data)):
        size = abs(data[p])
        k = DIGITS - 1 - np.floor(np.log10(size))
        if 0 <= k <= 2 * top:
            first = min(int(k), top)
            high, low = add_product(0.0, 0.0, powers[first], powers[int(k) - first])
            whole = np.rint(size * high)
            total, errors = add_product(whole, -size * low, -size, high)  # whole - size 10^k
            share = (total + errors) / whole
            excess[p] = share if size + size * share == size else 0.0
