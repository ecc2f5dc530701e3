"""Penalties: costs so much larger than the rest that they are meant never to be paid.

An optimum with their columns held at zero is an optimum of the whole LP if no dual is as large as they
are. Left in, they would widen the dual optimal face to their own size, and its centre has no digits to spare.
"""

from collections.abc import Iterator

import numpy as np

from sparselp.model.lp import LP
from sparselp.model.magnitudes import MIN_PENALTY, PENALTY_GAP_BITS
from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel


def without_penalties(lp: LP) -> Iterator[LP]:
    """For each gap in the sizes of the costs, lowest first, the LP with the columns above it fixed at zero."""
    if not _may_have_gap(lp.c):
        return
    exponents = np.frexp(lp.c)[1]
    present = np.unique(exponents[lp.c != 0])
    avoidable = np.where(lp.c > 0, lp.col_lower, lp.col_upper) == 0  # the bound that the cost prefers is zero
    lowest = 0 if (lp.c == 0).any() else present[0]  # a zero cost counts as one of size 1
    below = np.concatenate([[lowest], present[:-1]])
    for least in present[present - below >= PENALTY_GAP_BITS]:
        dear = (exponents >= least) & (lp.c != 0)
        if 2.0**least > MIN_PENALTY and avoidable[dear].all():
            c, lower, upper = (np.where(dear, 0.0, v) for v in (lp.c, lp.col_lower, lp.col_upper))
            yield lp._replace(c=c, col_lower=lower, col_upper=upper)


@kernel(fixed=True)
def _may_have_gap(c: Floats) -> bool:
    """A quick test that is true whenever the costs have such a gap."""
    least, most = np.inf, 0.0
    for cost in c:
        if cost != 0.0:
            least = min(least, abs(cost))
            most = max(most, abs(cost))
    return most >= 2.0 ** (PENALTY_GAP_BITS - 1) * min(least, 1.0)
