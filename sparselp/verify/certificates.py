"""The claims behind `infeasible` and `unbounded`, on the user's own data.

A certificate, which is a Farkas vector or a ray, has sums that must vanish and one sum that must be positive.

A sum counts as vanishing if it is at most ROUNDING times its terms, the sum of the magnitudes that were added. So the
proof is exact for a matrix within rounding of the user's. The positive sum must exceed its uncertainty, which has two
parts: that of the bounds or costs in it, and what the sums that only nearly vanish could add at a solution. The ratio
of the positive sum to its uncertainty is the certificate's strength.

The second part grows with the size of the solution that is to be ruled out. If a basis gave the certificate, the basic
solution sets that size. Any other certificate could be a combination that proves nothing, plus noise that seems to.
It must therefore rule out solutions far larger than the data.
"""

from collections.abc import Iterator

import numpy as np

from sparselp.model.lp import LP, products
from sparselp.model.magnitudes import HUGE_BOUND, MAX_TERMS, ROUNDING
from sparselp.model.scaling import equilibrate
from sparselp.runtime.arrays import Floats

# Files hold about twelve digits, so a bound or cost may differ by this share from what was meant.
DATA_UNCERTAINTY = 1e-11
# A certificate that comes from no basis must rule out solutions of up to this many times the size of the data.
MIN_REACH = 1e11
# A candidate is tried without its entries under each of these shares of its largest in turn, as they may be noise.
NOISE_LEVELS = (0.0, 1e-15, 1e-12, 1e-9, 1e-6)


def farkas_strength(lp: LP, y: Floats, x: Floats | None = None, /) -> float:
    """The strength of the Farkas vector y. Above 1 it proves that no point is feasible.

    With z = -A'y, every x has y'Ax + z'x = 0. Give each y_i and z_j the lower bound of its row or column if it is
    positive, and the upper bound if it is negative. A feasible x would have

        0 = y'Ax + z'x >= sum dual * bound,

    so there is none if that sum is positive. The argument `x` is the basic solution, if a basis gave y.
    """
    m = lp.A.m
    lower = np.concatenate([lp.row_lower, lp.col_lower])
    upper = np.concatenate([lp.row_upper, lp.col_upper])
    sums = products(lp, np.zeros(lp.A.n), y)
    dual = np.concatenate([y, -sums.Aty])
    terms = np.concatenate([np.abs(y), sums.col_terms])
    nonzero = np.abs(dual) > ROUNDING * terms
    bound = np.where(nonzero, np.where(dual > 0, lower, upper), 0.0)
    if np.isinf(bound).any():
        return -np.inf
    if not (total := float(dual @ bound)):
        return 0.0
    if x is None:
        # The size of the data is the largest bound in the sum, in the units of the equilibrated matrix R A C. Each
        # column whose z was taken for zero gets the largest |x| that its bounds allow within reach of that size.
        R, C = equilibrate(lp.A)
        data_size = (np.abs(bound) * np.concatenate([R, 1 / C])).max()
        reach = MIN_REACH * C * data_size
        farthest = np.abs(np.clip([-reach, reach], lp.col_lower, lp.col_upper)).max(axis=0)
        x = np.where(nonzero[m:], 0.0, farthest)
    from_bounds = terms @ _uncertainty(bound)
    from_rounding = ROUNDING * sums.col_terms @ np.abs(x)
    return total / float(from_bounds + from_rounding)


def ray_strength(lp: LP, d: Floats, y: Floats | None = None, /) -> float:
    """The strength of the direction d. Above 1 it proves that d is a ray.

    The positive sum is -c'd, and (Ad)_i must vanish in each row where a bound would block x + t d for t >= 0. The
    caller sees to the columns' bounds. `y` has the duals of the basis, if a basis gave d.
    """
    sums = products(lp, d, np.zeros(lp.A.m))
    moves = np.abs(sums.Ax) > ROUNDING * sums.row_terms
    if np.isfinite(np.where(sums.Ax > 0, lp.row_upper, lp.row_lower)[moves]).any():
        return -np.inf
    if not (fall := -float(lp.c @ d)):
        return 0.0
    if y is None:
        # The size of the data is the largest cost along d, in the units of the equilibrated matrix R A C. Each row
        # with a bound whose (Ad)_i was taken for zero gets the largest dual within reach of that size.
        R, C = equilibrate(lp.A)
        data_size = np.abs(lp.c * C)[d != 0].max()
        bounded = np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)
        y = np.where(bounded & ~moves, MIN_REACH * R * data_size, 0.0)
    from_costs = np.abs(d) @ _uncertainty(lp.c)
    from_rounding = ROUNDING * sums.row_terms @ np.abs(y)
    return fall / float(from_costs + from_rounding)


def _uncertainty(data: Floats) -> Floats:
    """By how much each bound or cost may differ from what was meant. Large values get little beyond rounding."""
    return DATA_UNCERTAINTY * np.minimum(np.abs(data), MAX_TERMS) + ROUNDING * np.abs(data)


def farkas_proof(lp: LP, y: Floats, x: Floats | None = None, /) -> Floats | None:
    """y, cleaned and normalised, if it then proves that no point is feasible."""
    needs_absent_bound = np.isinf(np.where(y > 0, lp.row_lower, lp.row_upper))
    y = np.where(needs_absent_bound, 0.0, y)
    return next((trial for trial in _cleaned(y) if farkas_strength(lp, trial, x) > 1), None)


def ray_proof(lp: LP, d: Floats, y: Floats | None = None, /) -> Floats | None:
    """d, cleaned and normalised, if it then is a ray."""
    blocked = np.isfinite(np.where(d > 0, lp.col_upper, lp.col_lower))
    d = np.where(blocked, 0.0, d)
    return next((trial for trial in _cleaned(d) if ray_strength(lp, trial, y) > 1), None)


def farkas_reach(lp: LP, y: Floats) -> float:
    """The size that some entry of a feasible x would need, given the Farkas vector y. Infinite if y is exact.

    Rounding leaves some z_j of z = -A'y pointing at an absent or huge bound. Let `leak` be the sum of those |z_j|, and
    `margin` the sum of dual * bound over all else. A feasible x has  0 = y'Ax + z'x >= margin - leak max |x|.
    """
    z = -products(lp, np.zeros(lp.A.n), y).Aty
    dual = np.concatenate([y, z])
    bound = np.concatenate([np.where(y > 0, lp.row_lower, lp.row_upper), np.where(z > 0, lp.col_lower, lp.col_upper)])
    huge = (dual != 0) & (np.where(dual > 0, -bound, bound) >= HUGE_BOUND)
    remainder = (np.isinf(bound) | huge) & (np.arange(len(dual)) >= lp.A.m)
    margin = dual @ np.where(remainder | (dual == 0), 0.0, bound)
    if not margin > 0:
        return 0.0
    leak = np.abs(dual[remainder]).sum()
    return float(margin / leak) if leak else np.inf


def ray_reach(lp: LP, d: Floats) -> float:
    """The size that some dual of an optimum would need, given the ray d. Infinite if d is exact.

    Let `leak` be the sum of |Ad| over the rows that move towards a bound. A feasible dual has  c'd >= -leak max |y|.
    """
    Ad = products(lp, d, np.zeros(lp.A.m)).Ax
    blocked = np.isfinite(np.where(Ad > 0, lp.row_upper, lp.row_lower))
    leak = np.abs(Ad[blocked]).sum()
    return float(-(lp.c @ d) / leak) if leak else np.inf


def _cleaned(v: Floats) -> Iterator[Floats]:
    """v scaled by a power of two to a largest entry near 1, then with ever more of its small entries dropped."""
    largest = np.abs(v).max(initial=0.0)
    if not 0 < largest < np.inf:
        return
    v = np.ldexp(v, 1 - np.frexp(largest)[1])
    count = -1  # of the nonzeros in the vector last yielded
    for noise in NOISE_LEVELS:
        v = np.where(np.abs(v) > noise, v, 0.0)
        if np.count_nonzero(v) != count:
            count = int(np.count_nonzero(v))
            yield v


def crossed_bound(lp: LP) -> tuple[str, int] | None:
    """The first "row" or "column" whose lower bound is above its upper by more than rounding, and its index."""
    for kind, lower, upper in (("row", lp.row_lower, lp.row_upper), ("column", lp.col_lower, lp.col_upper)):
        if np.count_nonzero(lower > upper):
            crossed = lower - upper > _uncertainty(lower) + _uncertainty(upper)
            if crossed.any():
                return kind, int(np.argmax(crossed))
    return None
