"""Which columns to keep beside A D^2 A': none (normal equations), the dense ones, or all (augmented system).

The shape of A names a favourite, which is ordered first. A rival is ordered only if the favourite is dear and the
size of the rival's graph says that it might win. No ordering is ever begun twice.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from sparselp.context import Context
from sparselp.linalg.dense_columns import is_dense
from sparselp.linalg.ldl import cost
from sparselp.linalg.ldl.analysis import Analysis, analysing, count_edges
from sparselp.linalg.ldl.resumable import Resumable
from sparselp.linalg.schur import SchurSystem
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Ints, Mask
from sparselp.runtime.memory import available_bytes

# With fewer columns than this per row, slacks aside, the augmented system is the dual's smaller normal equations.
TALL = 0.5
# An ordering takes at least about this many seconds per nonzero of A.
ORDERING_SECONDS = 1.5e-7
# The normal equations of the smaller side, primal or dual, are the most robust. Another system must be this many
# times smaller in its graph, and cheaper in its factor.
PREFERENCE = 1.3
SMALL_BYTES = 2e7  # a factor that needs no look at the free memory
REMEMBERED = 2  # analyses that a result keeps for a warm start: the problem's and its face's


class Analysed(NamedTuple):
    """A pattern and its analysis, without numeric storage."""

    m: int
    ptr: Ints
    idx: Ints
    keep_all: bool | None
    system: Analysis

    def serves(self, A: Sparse, keep_all: bool | None) -> bool:
        same_kind = self.keep_all == keep_all and self.m == A.m
        return same_kind and np.array_equal(self.ptr, A.ptr) and np.array_equal(self.idx, A.idx)


class _Candidate(NamedTuple):
    kept: Mask
    robust: bool
    analysis: Resumable[Analysis]


def iteration_seconds(system: Analysis) -> float:
    return system.iteration_seconds


def joining_columns(A: Sparse) -> Mask:
    """Those with more than one entry. The others only add to the diagonal of A D^2 A'."""
    return A.ptr[1:] - A.ptr[:-1] > 1


def is_tall(A: Sparse) -> bool:
    return 0 < int(np.count_nonzero(joining_columns(A))) < TALL * A.m


def is_large(A: Sparse) -> bool:
    """Whether the log should tell of the long passes over it."""
    return ORDERING_SECONDS * len(A.val) > cost.NOTICED


def fits(analysis: Analysis) -> bool:
    return analysis.bytes < SMALL_BYTES or analysis.bytes <= available_bytes()


def cheapest_system(A: Sparse, At: Sparse, context: Context, keep_all: bool | None = None) -> SchurSystem:
    """`keep_all` names the augmented system or the normal equations. Raises `MemoryError` if the factor cannot fit."""
    schur = Analyser(A, At, context, keep_all).within(inf)
    if schur is None:
        raise no_room()
    return schur


def no_room() -> MemoryError:
    return MemoryError(
        f"the factor would not fit in the {available_bytes() / 1e9:.1f} GB of memory that are free; "
        "linsolve='auto', or 'lsqr' with precond='basis' or 'diag', needs none"
    )


class Analyser:
    """Analyses the pattern of A only as far as it is asked to, and goes on from there when it is asked again."""

    def __init__(self, A: Sparse, At: Sparse, context: Context, keep_all: bool | None = None) -> None:
        self._A, self._At, self._context, self._keep_all = A, At, context, keep_all
        self._candidates: list[_Candidate] = []
        self._rivals_weighed = keep_all is not None
        self._final = next((earlier.system for earlier in context.earlier if earlier.serves(A, keep_all)), None)

    def within(self, seconds: float, spent: float = 0.0) -> SchurSystem | None:
        """The cheapest system, if an iteration with it takes no more than so many seconds and its factor fits.

        Nested dissection is tried on a system that is taken, or once the seconds that are `spent` on doing without
        one would pay for it.
        """
        A, context = self._A, self._context
        analysis = self._final or self._by_degree(min(seconds / cost.FLOP, _largest_flops(A.m, context)))
        if analysis is None and context.cluster is not None and seconds == inf:
            raise context.cluster.no_room()
        if analysis is None:
            return None
        if self._final is None and (analysis.iteration_seconds <= seconds or analysis.dissection_seconds <= spent):
            self._final = analysis = self._improved(analysis)
            self._candidates.clear()
        schur = self._system(analysis, seconds == inf) if analysis.iteration_seconds <= seconds else None
        if schur is None:
            return None
        if analysis.iteration_seconds > cost.NOTICED:
            context.say(f"Factor:    {analysis.nonzeros} nonzeros, {analysis.flops:.1e} flops")
        if len(context.analyses) < REMEMBERED:
            context.analyses.append(Analysed(A.m, A.ptr, A.idx, self._keep_all, analysis))
        return schur

    def _system(self, analysis: Analysis, needed: bool) -> SchurSystem | None:
        """None if the factor does not fit."""
        A, At, context = self._A, self._At, self._context
        if context.cluster is not None:
            return context.cluster.system(A, At, analysis, needed)
        return SchurSystem(A, At, analysis, context.clock, context.team) if fits(analysis) else None

    def _by_degree(self, flop_limit: float) -> Analysis | None:
        """The cheapest of the candidates whose ordering ends before it passes the limit."""
        if not self._candidates:
            self._enter(*self._favourite(), flop_limit)
        best = self._candidates[0].analysis.within(flop_limit)
        if best is not None and self._is_cheap(best):
            return best
        if not self._rivals_weighed:
            self._enter_rivals(best, flop_limit)
        best, least = None, inf
        for _, robust, pending in self._candidates:
            analysis = pending.within(flop_limit if best is None else min(flop_limit, PREFERENCE * best.flops))
            if analysis is not None and (weighted := analysis.iteration_seconds / PREFERENCE**robust) < least:
                best, least = analysis, weighted
                if self._is_cheap(best):
                    break
        return best

    def _is_cheap(self, analysis: Analysis) -> bool:
        """Whether another ordering would take longer than all that it could save in an iteration."""
        calls = (1 + cost.SOLVES_PER_FACTOR) * cost.CALL
        return analysis.iteration_seconds - calls < ORDERING_SECONDS * len(self._A.val)

    def _favourite(self) -> tuple[Mask, bool]:
        A = self._A
        if self._keep_all is not None:
            return np.full(A.n, self._keep_all), True
        if is_tall(A):
            self._rivals_weighed = True  # an ordering of the augmented system can find the others' orders too
            return joining_columns(A), True
        dense = is_dense(A.ptr[1:] - A.ptr[:-1], len(A.val))
        return (dense, False) if 0 < np.count_nonzero(dense) < A.m else (np.zeros(A.n, bool), True)

    def _enter_rivals(self, favourite: Analysis | None, flop_limit: float) -> None:
        """The augmented system if its graph is smaller, and the normal equations unless theirs is larger."""
        A, At, clock, (kept, robust, _) = self._A, self._At, self._context.clock, self._candidates[0]
        self._rivals_weighed, joining = True, joining_columns(A)
        augmented = float((A.ptr[1:] - A.ptr[:-1])[joining].sum())
        edges = count_edges(A, At, kept, clock, PREFERENCE * augmented) if favourite is None else favourite.edges
        if edges > PREFERENCE * augmented:
            self._enter(joining, False, flop_limit)
        none = np.zeros(A.n, bool)
        if not robust and edges < inf and count_edges(A, At, none, clock, PREFERENCE * edges) <= PREFERENCE * edges:
            self._enter(none, True, flop_limit)

    def _enter(self, kept: Mask, robust: bool, flop_limit: float) -> None:
        A, context = self._A, self._context
        if is_large(A):
            context.say(f"Ordering:  {A.m} rows and {np.count_nonzero(kept)} columns, by minimum degree")
        pending = Resumable(analysing(A, self._At, kept, context.clock, flop_limit))
        self._candidates.append(_Candidate(kept, robust, pending))

    def _improved(self, analysis: Analysis) -> Analysis:
        A, context, best = self._A, self._context, analysis
        if context.cluster is not None and (spread := context.cluster.improved(A, analysis)):
            return spread
        if analysis.dissection_pays():
            context.say(f"Ordering:  {analysis.flops:.1e} flops so far; now by nested dissection")
            best = analysis.dissected(A, context.clock)
        return analysis.by_true_degree(A, context.clock) if best is analysis else best


def _largest_flops(m: int, context: Context) -> float:
    """A factorisation of order m that needs more flops cannot fit in memory: a full one is the most compact."""
    elsewhere = sum(context.cluster.room()) if context.cluster else 0.0
    return inf if 4 * m * m < SMALL_BYTES else ((available_bytes() + elsewhere) / 4) ** 1.5 / 3
