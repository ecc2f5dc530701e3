"""The checks behind `infeasible` and `unbounded`, on the user's own data.

A proof has sums that must vanish and one that must be positive. The first may keep what rounding the
certificate itself leaves of their terms, and no more: a larger remainder can mean a solution of size 1e14.
The last must be clear of its own rounding, and of what the others' remainders could add to it. With
remainders, a proof holds only up to some size of solution, which is its reach.
"""

from collections.abc import Iterator

import numpy as np

from sparselp.model.lp import LP, products
from sparselp.model.magnitudes import HUGE_BOUND, ROUNDING
from sparselp.model.scaling import equilibrate
from sparselp.runtime.arrays import Floats

EXACT = 1e-13  # the relative violation at which a point counts as feasible beyond doubt
REMAINDER = ROUNDING
MARGIN = 1e-11  # the share of its terms that the positive sum must keep
# The remainders must not spoil the proof at any point up to this many times the size of the data in it.
# Otherwise a combination that proves nothing could carry a trace of noise that seems to.
REACH = 1e4
NOISE = (0.0, 1e-15, 1e-12, 1e-9, 1e-6)  # entries under one of these shares of the largest may be noise


def farkas_proof(lp: LP, y: Floats) -> Floats | None:
    """y, cleaned and normalised, if it proves that no x is feasible.

    With z = -A'y, any x has y'Ax + z'x = 0. A feasible one makes each term at least its dual times
    the bound that it prices. So there is none if those products are finite and their sum is positive.
    """
    lower, upper = np.concatenate([lp.row_lower, lp.col_lower]), np.concatenate([lp.row_upper, lp.col_upper])
    m, (R, C) = lp.A.m, equilibrate(lp.A)
    unit = np.concatenate([1 / R, C])  # of each row's activity and each column's value
    own_size = np.maximum(*(np.where(np.abs(bound) < HUGE_BOUND, np.abs(bound), 0.0) for bound in (lower, upper)))
    own_size = np.maximum(own_size, np.maximum(lower, -upper))  # a huge bound that keeps x from zero is meant
    for trial in _cleaned(np.where(np.isinf(np.where(y > 0, lp.row_lower, lp.row_upper)), 0.0, y)):
        sums = products(lp, np.zeros(lp.A.n), trial)
        dual, terms = np.concatenate([trial, -sums.Aty]), np.concatenate([np.abs(trial), sums.col_terms])
        priced = np.abs(dual) > REMAINDER * terms
        bound = np.where(priced, np.where(dual > 0, lower, upper), 0.0)
        if np.isfinite(bound).all():
            size = np.maximum(REACH * unit * (np.abs(bound) / unit).max(), own_size)[m:]
            remainder = (np.abs(sums.Aty) + ROUNDING * sums.col_terms) * ~priced[m:]
            if dual @ bound > MARGIN * (terms @ np.abs(bound)) + remainder @ size:
                return trial
    return None


def ray_proof(lp: LP, d: Floats) -> Floats | None:
    """d, cleaned and normalised, if no bound blocks x + t d for t >= 0 and the objective falls along it."""
    R, C = equilibrate(lp.A)
    bounded = np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)
    for trial in _cleaned(np.where(np.isfinite(np.where(d > 0, lp.col_upper, lp.col_lower)), 0.0, d)):
        sums = products(lp, trial, np.zeros(lp.A.m))
        moves = np.abs(sums.Ax) > REMAINDER * sums.row_terms
        if np.isinf(np.where(sums.Ax > 0, lp.row_upper, lp.row_lower)[moves]).all():
            size = REACH * R * np.abs(lp.c * C)[trial != 0].max()  # of y
            remainder = (np.abs(sums.Ax) + ROUNDING * sums.row_terms) * (bounded & ~moves)
            if -(lp.c @ trial) > MARGIN * (np.abs(lp.c) @ np.abs(trial)) + remainder @ size:
                return trial
    return None


def farkas_reach(lp: LP, y: Floats) -> float:
    """The size that some entry of a feasible x would need, given the Farkas vector y. Infinite if y is exact."""
    z = -products(lp, np.zeros(lp.A.n), y).Aty
    dual = np.concatenate([y, z])
    bound = np.concatenate([np.where(y > 0, lp.row_lower, lp.row_upper), np.where(z > 0, lp.col_lower, lp.col_upper)])
    huge = (dual != 0) & (np.where(dual > 0, -bound, bound) >= HUGE_BOUND)
    remainder = (np.isinf(bound) | huge) & (np.arange(len(dual)) >= lp.A.m)
    margin = dual @ np.where(remainder | (dual == 0), 0.0, bound)
    if not margin > 0:
        return 0.0
    return float(margin / leak) if (leak := np.abs(dual[remainder]).sum()) else np.inf


def ray_reach(lp: LP, d: Floats) -> float:
    """The size that some dual of an optimum would need, given the ray d. Infinite if d is exact."""
    Ad = products(lp, d, np.zeros(lp.A.m)).Ax
    leak = np.abs(Ad[np.isfinite(np.where(Ad > 0, lp.row_upper, lp.row_lower))]).sum()
    return float(-(lp.c @ d) / leak) if leak else np.inf


def _cleaned(v: Floats) -> Iterator[Floats]:
    """v scaled by a power of two to a largest entry near 1, then with ever more of its small entries dropped."""
    largest = np.abs(v).max(initial=0.0)
    if not 0 < largest < np.inf:
        return
    v, count = np.ldexp(v, 1 - np.frexp(largest)[1]), -1
    for noise in NOISE:
        v = np.where(np.abs(v) > noise, v, 0.0)
        if np.count_nonzero(v) != count:
            count = int(np.count_nonzero(v))
            yield v


def crossed_bound(lp: LP) -> tuple[str, int] | None:
    """The first "row" or "column" whose lower bound is above its upper by more than rounding, and its index."""
    for kind, lower, upper in (("row", lp.row_lower, lp.row_upper), ("column", lp.col_lower, lp.col_upper)):
        if np.count_nonzero(lower > upper):
            crossed = lower - upper > MARGIN * (np.abs(lower) + np.abs(upper))
            if crossed.any():
                return kind, int(np.argmax(crossed))
    return None
