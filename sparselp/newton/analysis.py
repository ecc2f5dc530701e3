"""Which columns to keep beside A D^2 A': none (normal equations), the dense ones, or all (augmented system)."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

import numpy as np

from sparselp.arrays import Mask
from sparselp.linalg.schur import SchurSystem, TooMuchFill
from sparselp.linalg.sparse import Sparse
from sparselp.newton.interface import Context

SOLVES_PER_FACTOR = 4  # a predictor, a corrector, and about two more to centre and refine
DENSE_RATIO = 5  # a column this many times longer than the mean is dense,
DENSE_LENGTH = 30  # if it is also this long: shorter ones fill next to nothing
# Another candidate costs an ordering, about this many seconds per nonzero of A. It is analysed only
# if this many iterations of the one in hand would take longer.
ORDERING_SECONDS = 1.5e-7
ITERATIONS_TO_REPAY = 1
# The normal equations are the most robust, so a system with kept columns must be clearly cheaper.
KEPT_PENALTY = 1.3


def iteration_seconds(schur: SchurSystem) -> float:
    return schur.factor_seconds + SOLVES_PER_FACTOR * schur.solve_seconds


def cheapest_system(A: Sparse, At: Sparse, context: Context, flop_limit: float = inf) -> SchurSystem:
    """Raises `TooMuchFill` if every candidate needs more than `flop_limit` flops to factorise."""
    best, best_seconds, refusal = None, inf, None
    for kept in _candidates(A):
        if ITERATIONS_TO_REPAY * best_seconds < ORDERING_SECONDS * len(A.val):
            break
        limit = flop_limit if best is None else min(flop_limit, 2 * best.flops)
        try:
            schur = SchurSystem(A, At, kept, context.clock, context.team, flop_limit=limit, dissect=False)
        except TooMuchFill as error:
            refusal = error
            continue
        seconds = iteration_seconds(schur) * (KEPT_PENALTY if kept.any() else 1.0)
        if seconds < best_seconds:
            best, best_seconds = schur, seconds
    if best is None:
        assert refusal is not None
        raise refusal
    best.dissect()
    return best


def _candidates(A: Sparse) -> Iterator[Mask]:
    """Masks of kept columns, the likeliest winner first."""
    lengths = np.diff(A.ptr)
    joining = lengths > 1
    mean = len(A.val) / max(A.n, 1)
    dense = lengths > max(DENSE_RATIO * mean, DENSE_LENGTH)
    if 0 < np.count_nonzero(dense) < A.m:
        yield dense
    yield np.zeros(A.n, bool)
    if np.count_nonzero(dense) < np.count_nonzero(joining) < 1.5 * A.m:
        yield joining
