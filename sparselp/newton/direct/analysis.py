"""Which columns to keep beside A D^2 A': none (normal equations), the dense ones, or all (augmented system)."""

from collections.abc import Iterable, Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from sparselp.context import Context
from sparselp.linalg.dense_columns import is_dense
from sparselp.linalg.ldl.cost import SOLVES_PER_FACTOR
from sparselp.linalg.schur import SchurSystem, TooMuchFill
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Ints, Mask
from sparselp.runtime.memory import available_bytes

# With fewer columns than this per row, slacks aside, the augmented system is the dual's smaller normal
# equations. With more than the second number, it only adds nodes.
TALL, WIDE = 0.5, 1.5
# Another candidate costs an ordering, about this many seconds per nonzero of A. It is analysed only
# if an iteration of the one in hand would take longer. Against a robust one, the fixed cost of that counts too.
ORDERING_SECONDS, FIXED_SECONDS = 1.5e-7, 1e-4
# The normal equations of the smaller side, primal or dual, are the most robust. Another system must be clearly cheaper.
PREFERENCE = 1.3
SMALL_BYTES = 2e7  # a factor that needs no look at the free memory
REMEMBERED = 2  # analyses that a result keeps for a warm start: the problem's and its face's


class Candidate(NamedTuple):
    kept: Mask
    robust: bool


class Analysed(NamedTuple):
    """A pattern and its analysis, without numeric storage."""

    m: int
    ptr: Ints
    idx: Ints
    keep_all: bool | None
    system: SchurSystem

    def serves(self, A: Sparse, keep_all: bool | None) -> bool:
        same_kind = self.keep_all == keep_all and self.m == A.m
        return same_kind and np.array_equal(self.ptr, A.ptr) and np.array_equal(self.idx, A.idx)


def iteration_seconds(schur: SchurSystem) -> float:
    return schur.factor_seconds + SOLVES_PER_FACTOR * schur.solve_seconds


def largest_flops(m: int) -> float:
    """A factorisation of order m that needs more flops cannot fit in memory: a full one is the most compact."""
    return inf if 4 * m * m < SMALL_BYTES else (available_bytes() / 4) ** 1.5 / 3


def cheapest_system(A: Sparse, At: Sparse, context: Context, flop_limit: float = inf) -> SchurSystem:
    """Raises `TooMuchFill` if every candidate needs more flops than the limit, and `MemoryError` if it cannot fit."""
    return _analysed(A, At, context, flop_limit, None)


def named_system(A: Sparse, At: Sparse, context: Context, keep_all: bool) -> SchurSystem:
    """The augmented system or the normal equations. Raises `MemoryError` if it cannot fit."""
    return _analysed(A, At, context, inf, keep_all)


def _analysed(A: Sparse, At: Sparse, context: Context, flop_limit: float, keep_all: bool | None) -> SchurSystem:
    schur = next((a.system for a in context.earlier if a.serves(A, keep_all) and a.system.flops <= flop_limit), None)
    if schur is None:
        candidates = _candidates(A) if keep_all is None else [Candidate(np.full(A.n, keep_all), True)]
        try:
            schur = _cheapest(A, At, context, min(flop_limit, largest_flops(A.m)), candidates)
        except TooMuchFill:
            if flop_limit < inf:
                raise
    if schur is None or (schur.bytes > SMALL_BYTES and schur.bytes > available_bytes()):
        raise MemoryError(
            f"the factor would not fit in the {available_bytes() / 1e9:.1f} GB of memory that are free; "
            "linsolve='auto', or 'lsqr' with precond='basis' or 'diag', needs none"
        )
    if len(context.analyses) < REMEMBERED:
        context.analyses.append(Analysed(A.m, A.ptr, A.idx, keep_all, schur))
    return schur.renewed(A, At, context.clock, context.team)


def _cheapest(A: Sparse, At: Sparse, context: Context, flop_limit: float, among: Iterable[Candidate]) -> SchurSystem:
    best, best_seconds = None, inf
    for kept, robust in among:
        limit = flop_limit if best is None else min(flop_limit, 2 * best.flops)
        try:
            schur = SchurSystem(A, At, kept, context.clock, context.team, flop_limit=limit, dissect=False)
        except TooMuchFill:
            continue
        seconds = iteration_seconds(schur) * (1.0 if robust else PREFERENCE)
        if seconds < best_seconds:
            best, best_seconds = schur, seconds
            if seconds < ORDERING_SECONDS * len(A.val) + FIXED_SECONDS * robust:
                break
    if best is None:
        raise TooMuchFill
    best.dissect()
    return best


def _candidates(A: Sparse) -> Iterator[Candidate]:
    """The likeliest winner first."""
    lengths = A.ptr[1:] - A.ptr[:-1]
    joining, dense = lengths > 1, is_dense(lengths, len(A.val))
    joining_count, dense_count = int(np.count_nonzero(joining)), np.count_nonzero(dense)
    tall = 0 < joining_count < TALL * A.m
    if tall:
        yield Candidate(joining, True)
    if 0 < dense_count < A.m:
        yield Candidate(dense, tall)
    yield Candidate(np.zeros(A.n, bool), not tall)
    if not tall and dense_count < joining_count < WIDE * A.m:
        yield Candidate(joining, False)
