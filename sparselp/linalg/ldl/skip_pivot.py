"""The skip-pivot rule. A pivot is lost if it is under `threshold` times the magnitudes that were summed into it.

A lost pivot is skipped, with d = 1/d = 0 and a zero column, which makes its unknown zero; or it is made big.
"""

import numpy as np

from sparselp.linalg.lanes import LANES, load, splat, store, times
from sparselp.runtime.native import Pointer, helper

BIG_PIVOT = 1e128  # its square is still finite


@helper
def take_pivot(column: Pointer, height: int, d: Pointer, magnitude: Pointer, threshold: float, big: bool) -> int:
    """Divide a column by its first entry. Sets d[0], overwrites magnitude[0] by 1/d, and returns 1 if it is lost."""
    pivot, sign, lost = column[0], np.copysign(1.0, d[0]), 0
    if abs(d[0]) == np.inf:
        pivot = 0.0
    elif not sign * pivot > threshold * magnitude[0] + 1 / BIG_PIVOT**2:
        pivot, lost = sign * BIG_PIVOT if big else 0.0, 1
    inverse = 1 / pivot if pivot else 0.0
    d[0], magnitude[0] = pivot, inverse
    for i in range(1, height, LANES):
        store(column, i, height, times(load(column, i, height), splat(inverse)))
    return lost
