"""The checks behind `infeasible` and `unbounded`, on the user's own data.

Each error is held against its own row's or column's terms, so no scaling can hide it: a vector that
passes is an exact proof for a matrix whose entries differ from A's by at most `EXACT`, relatively.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sparselp.arrays import Floats
from sparselp.check import products
from sparselp.lp import LP

EXACT = 1e-13  # a sum that should vanish may keep this share of its terms
MARGIN = 1e-11  # a sum that should be positive must keep this share, and a hundred times EXACT is no accident
NOISE = (0.0, 1e-15, 1e-12, 1e-9, 1e-6)  # entries under one of these shares of the largest may be noise


def farkas_proof(lp: LP, y: Floats) -> Floats | None:
    """y, cleaned and normalised, if it proves that no x is feasible.

    With z = -A'y, any x has y'Ax + z'x = 0. A feasible one makes each term at least its dual times
    the bound that it prices. So there is none if those products are finite and their sum is positive.
    """
    lower, upper = np.concatenate([lp.row_lower, lp.col_lower]), np.concatenate([lp.row_upper, lp.col_upper])
    for trial in _cleaned(np.where(np.isinf(np.where(y > 0, lp.row_lower, lp.row_upper)), 0.0, y)):
        sums = products(lp, np.zeros(lp.A.n), trial)
        dual, terms = np.concatenate([trial, -sums.Aty]), np.concatenate([np.abs(trial), sums.col_terms])
        bound = np.where(dual > 0, lower, upper)
        priced = np.abs(dual) > EXACT * terms
        if np.isfinite(bound[priced]).all():
            value = dual[priced] @ bound[priced]
            # A dual within rounding of zero is left out only where it would not weaken the proof.
            weakening = np.minimum(dual * np.where(priced | np.isinf(bound), 0.0, bound), 0.0).sum()
            if value + weakening > MARGIN * (terms[priced] @ np.abs(bound[priced])):
                return trial
    return None


def ray_proof(lp: LP, d: Floats) -> Floats | None:
    """d, cleaned and normalised, if no bound blocks x + t d for t >= 0 and the objective falls along it."""
    for trial in _cleaned(np.where(np.isfinite(np.where(d > 0, lp.col_upper, lp.col_lower)), 0.0, d)):
        sums = products(lp, trial, np.zeros(lp.A.m))
        blocked = np.isfinite(np.where(sums.Ax > 0, lp.row_upper, lp.row_lower))
        descends = -(lp.c @ trial) > MARGIN * (np.abs(lp.c) @ np.abs(trial))
        if descends and (np.abs(sums.Ax) <= EXACT * sums.row_terms)[blocked].all():
            return trial
    return None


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
        if (lower > upper).any():
            crossed = lower - upper > MARGIN * (np.abs(lower) + np.abs(upper))
            if crossed.any():
                return kind, int(np.argmax(crossed))
    return None
