"""The skip-pivot rule. A pivot is lost if it is under `threshold` times the magnitudes that were summed into it.

A lost pivot is skipped, with d = 1/d = 0 and a zero column, which makes its unknown zero; or it is made big.
"""

import numpy as np

from sparselp.runtime.native import Pointer, inlined

BIG_PIVOT = 1e128  # its square is still finite


@inlined
def take_pivot(pivot: float, d: Pointer, magnitude: Pointer, threshold: float, big: bool) -> int:
    """Set d[0], overwrite magnitude[0] by 1/d, and return 1 if the pivot is lost.

    On entry, d[0] has the sign that the pivot must have. It is infinite if the unknown is absent.
    """
    sign = np.copysign(1.0, d[0])
    lost = 0
    if abs(d[0]) == np.inf:
        pivot = 0.0
    elif not sign * pivot > threshold * magnitude[0] + 1 / BIG_PIVOT**2:
        pivot = sign * BIG_PIVOT if big else 0.0
        lost = 1
    d[0] = pivot
    magnitude[0] = 1 / pivot if pivot else 0.0
    return lost
