"""The claims behind `infeasible` and `unbounded`, on the user's own data.

A proof has sums that must vanish and one that must be positive. Each of the first may keep the rounding of its terms,
so the proof is exact for data within rounding of the user's. The last must exceed its doubt: what that rounding adds
to it at a solution of the size that is in question.

If a basis gave the certificate, that size is the one of the basic solution. Any other certificate could be a
combination that proves nothing, with a trace of noise that seems to, so it must reach far beyond the size of the data.
"""

from collections.abc import Iterator

import numpy as np

from sparselp.model.lp import LP, products
from sparselp.model.magnitudes import HUGE_BOUND, MAX_TERMS, ROUNDING
from sparselp.model.scaling import equilibrate
from sparselp.runtime.arrays import Floats

# Files hold about twelve digits, so a conflict in the last of them is not meant.
MARGIN = 1e-11
# A certificate that has not been refined must rule out solutions of up to this many times the size of the data.
REACH = 1e11
# The entries of a candidate that are under one of these shares of its largest may be noise.
NOISE = (0.0, 1e-15, 1e-12, 1e-9, 1e-6)


def farkas_strength(lp: LP, y: Floats, x: Floats | None = None, /) -> float:
    """The positive sum of the Farkas vector y over its doubt. Above 1 it proves that no point is feasible.

    With z = -A'y, any x has y'Ax + z'x = 0. A feasible one makes each term at least its dual times the bound that it
    prices. So there is none if those products are finite and their sum is positive. `x` is the basic solution.
    """
    m = lp.A.m
    lower, upper = np.concatenate([lp.row_lower, lp.col_lower]), np.concatenate([lp.row_upper, lp.col_upper])
    sums = products(lp, np.zeros(lp.A.n), y)
    dual, terms = np.concatenate([y, -sums.Aty]), np.concatenate([np.abs(y), sums.col_terms])
    priced = np.abs(dual) > ROUNDING * terms
    bound = np.where(priced, np.where(dual > 0, lower, upper), 0.0)
    if np.isinf(bound).any():
        return -np.inf
    if not (total := float(dual @ bound)):
        return 0.0
    if x is None:
        R, C = equilibrate(lp.A)
        reach = REACH * C * (np.abs(bound) * np.concatenate([R, 1 / C])).max()
        farthest = np.abs(np.clip([-reach, reach], lp.col_lower, lp.col_upper)).max(axis=0)
        x = np.where(priced[m:], 0.0, farthest)
    return total / float(terms @ _doubt(bound) + ROUNDING * sums.col_terms @ np.abs(x))


def ray_strength(lp: LP, d: Floats, y: Floats | None = None, /) -> float:
    """The fall of the objective along d over its doubt. Above 1 it proves that d is a ray.

    No bound may block x + t d for t >= 0. `y` has the duals of the basis.
    """
    sums = products(lp, d, np.zeros(lp.A.m))
    moves = np.abs(sums.Ax) > ROUNDING * sums.row_terms
    if np.isfinite(np.where(sums.Ax > 0, lp.row_upper, lp.row_lower)[moves]).any():
        return -np.inf
    if not (fall := -float(lp.c @ d)):
        return 0.0
    if y is None:
        R, C = equilibrate(lp.A)
        bounded = np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)
        y = np.where(bounded & ~moves, REACH * R * np.abs(lp.c * C)[d != 0].max(), 0.0)
    return fall / float(np.abs(d) @ _doubt(lp.c) + ROUNDING * sums.row_terms @ np.abs(y))


def _doubt(data: Floats) -> Floats:
    """By how much each bound or cost may differ from what was meant."""
    return MARGIN * np.minimum(np.abs(data), MAX_TERMS) + ROUNDING * np.abs(data)


def farkas_proof(lp: LP, y: Floats, x: Floats | None = None, /) -> Floats | None:
    """y, cleaned and normalised, if it then proves that no point is feasible."""
    y = np.where(np.isinf(np.where(y > 0, lp.row_lower, lp.row_upper)), 0.0, y)
    return next((trial for trial in _cleaned(y) if farkas_strength(lp, trial, x) > 1), None)


def ray_proof(lp: LP, d: Floats, y: Floats | None = None, /) -> Floats | None:
    """d, cleaned and normalised, if it then is a ray."""
    d = np.where(np.isfinite(np.where(d > 0, lp.col_upper, lp.col_lower)), 0.0, d)
    return next((trial for trial in _cleaned(d) if ray_strength(lp, trial, y) > 1), None)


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
            crossed = lower - upper > _doubt(lower) + _doubt(upper)
            if crossed.any():
                return kind, int(np.argmax(crossed))
    return None
