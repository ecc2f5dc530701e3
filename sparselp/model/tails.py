"""Tails: right-hand sides such as the 1e-100 at the ends of a bell curve, which no sum of ordinary terms can resolve.

Taken as zero, such a row often forces all its columns to zero, and presolve removes them.
"""

import numpy as np

from sparselp.model.lp import LP
from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel

# A row's bound is a tail if it is under this share of the row's unit, which is the rounding of a term of that size.
UNRESOLVED_SHARE = 2.0**-53


def without_tails(lp: LP, row_units: Floats) -> LP:
    """The LP with zero for each tail, or the LP itself if it has none. `row_units` are those of the check."""
    if not _has_tail(lp, row_units):
        return lp
    least = UNRESOLVED_SHARE * row_units
    lower, upper = (np.where(np.abs(bound) < least, 0.0, bound) for bound in (lp.row_lower, lp.row_upper))
    return lp._replace(row_lower=lower, row_upper=upper)


@kernel(fixed=True)
def _has_tail(lp: LP, row_units: Floats) -> bool:
    for i in range(len(row_units)):
        least = UNRESOLVED_SHARE * row_units[i]
        if 0.0 < abs(lp.row_lower[i]) < least or 0.0 < abs(lp.row_upper[i]) < least:
            return True
    return False
