"""Which columns to keep beside A D^2 A': none (normal equations), the dense ones, or all (augmented system).

A kept column stays an unknown of the factorised matrix, and the others are eliminated into A D^2 A'. Each choice is a
candidate, whose cost is known once it has a fill-reducing ordering. The shape of A suggests a favourite, which is
ordered first. A rival is ordered only if the favourite is costly and the size of the rival's graph says that it might
win. An ordering that passes its limit on flops is paused, and resumed if the limit rises.
"""

from functools import cached_property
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

# A is tall if it has fewer than this many columns per row, slacks aside. Its augmented system then amounts to the
# normal equations of the dual LP, which are the smaller ones.
TALL_COLUMNS_PER_ROW = 0.5
# An ordering takes at least about this many seconds per nonzero of A.
ORDERING_SECONDS = 1.5e-7
# The normal equations of the smaller side, primal or dual, are the most robust. Another system must be this many
# times smaller in its graph, and cheaper in its factor.
ROBUST_PREFERENCE = 1.3
# A factor of fewer bytes than this is taken to fit, without asking the system how much memory is free.
SMALL_BYTES = 2e7
# A result keeps this many analyses for a warm start: that of the problem, and that of its optimal face.
MAX_KEPT_ANALYSES = 2


class Analysed(NamedTuple):
    """The pattern of a matrix and its symbolic analysis, which a later solve with the same pattern can reuse."""

    m: int
    ptr: Ints
    idx: Ints
    keep_all: bool | None
    system: Analysis

    def serves(self, A: Sparse, keep_all: bool | None) -> bool:
        same_kind = self.keep_all == keep_all and self.m == A.m
        return same_kind and np.array_equal(self.ptr, A.ptr) and np.array_equal(self.idx, A.idx)


class _Candidate(NamedTuple):
    """A choice of kept columns. It is `robust` if it gives the normal equations of the primal or of the dual LP."""

    kept: Mask
    robust: bool
    analysis: Resumable[Analysis]


def joining_columns(A: Sparse) -> Mask:
    """The columns with more than one entry, which join rows. The others only add to the diagonal of A D^2 A'."""
    return A.ptr[1:] - A.ptr[:-1] > 1


def is_tall(A: Sparse) -> bool:
    return 0 < int(np.count_nonzero(joining_columns(A))) < TALL_COLUMNS_PER_ROW * A.m


def is_large(A: Sparse) -> bool:
    """Whether ordering A or choosing a basis takes long enough for the log to announce it."""
    return ORDERING_SECONDS * len(A.val) > cost.NOTICED


def fits(analysis: Analysis) -> bool:
    return analysis.bytes < SMALL_BYTES or analysis.bytes <= available_bytes()


def cheapest_system(A: Sparse, At: Sparse, context: Context, keep_all: bool | None = None) -> SchurSystem:
    """The system with the cheapest iteration. Raises `MemoryError` if its factor cannot fit.

    `keep_all` is True to insist on the augmented system, and False to insist on the normal equations.
    """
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
        self._A = A
        self._At = At
        self._context = context
        self._keep_all = keep_all
        self._candidates: list[_Candidate] = []
        self._rivals_weighed = keep_all is not None
        self._final = next((earlier.system for earlier in context.earlier if earlier.serves(A, keep_all)), None)

    def within(self, seconds: float, spent: float = 0.0) -> SchurSystem | None:
        """The cheapest system, if an iteration with it takes no more than so many seconds and its factor fits.

        The first ordering is by minimum degree. Nested dissection, which takes longer, is tried if the system is cheap
        enough to be returned, or if it costs no more than the seconds already `spent` on solvers without a factor.
        """
        A = self._A
        context = self._context
        analysis = self._final or self._by_degree(min(seconds / cost.FLOP, self._most_flops))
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
        if len(context.analyses) < MAX_KEPT_ANALYSES:
            context.analyses.append(Analysed(A.m, A.ptr, A.idx, self._keep_all, analysis))
        return schur

    @cached_property
    def _most_flops(self) -> float:
        """It asks the system for its free memory, which a solve that reuses an analysis has no need of here."""
        return _largest_flops(self._A.m, self._context)

    def _system(self, analysis: Analysis, needed: bool) -> SchurSystem | None:
        """None if the factor does not fit."""
        A = self._A
        At = self._At
        context = self._context
        if context.cluster is not None:
            return context.cluster.system(A, At, analysis, needed)
        return SchurSystem(A, At, analysis, context.clock, context.team) if fits(analysis) else None

    def _by_degree(self, flop_limit: float) -> Analysis | None:
        """Order the candidates by minimum degree. Returns the cheapest whose factor is within the limit, if any."""
        if not self._candidates:
            self._enter(*self._favourite(), flop_limit)
        best = self._candidates[0].analysis.within(flop_limit)
        if best is not None and self._is_cheap(best):
            return best
        if not self._rivals_weighed:
            self._enter_rivals(best, flop_limit)
        best = None
        least = inf
        for _, robust, pending in self._candidates:
            limit = flop_limit if best is None else min(flop_limit, ROBUST_PREFERENCE * best.flops)
            analysis = pending.within(limit)
            preference = ROBUST_PREFERENCE if robust else 1.0
            if analysis is not None and (weighted := analysis.iteration_seconds / preference) < least:
                best = analysis
                least = weighted
                if self._is_cheap(best):
                    break
        return best

    def _is_cheap(self, analysis: Analysis) -> bool:
        """Whether another ordering would take longer than all that it could save in an iteration."""
        calls = (1 + cost.SOLVES_PER_FACTOR) * cost.CALL
        return analysis.iteration_seconds - calls < ORDERING_SECONDS * len(self._A.val)

    def _favourite(self) -> tuple[Mask, bool]:
        """The columns that the first candidate keeps, and whether it is robust."""
        A = self._A
        if self._keep_all is not None:
            return np.full(A.n, self._keep_all), True
        if is_tall(A):
            # No rival is needed: an ordering of the augmented system is free to eliminate in a rival's order.
            self._rivals_weighed = True
            return joining_columns(A), True
        dense = is_dense(A.ptr[1:] - A.ptr[:-1], len(A.val))
        return (dense, False) if 0 < np.count_nonzero(dense) < A.m else (np.zeros(A.n, bool), True)

    def _enter_rivals(self, favourite: Analysis | None, flop_limit: float) -> None:
        """Add the augmented system if its graph is smaller, and the normal equations unless theirs is larger."""
        A, At = self._A, self._At
        clock = self._context.clock
        kept, robust, _ = self._candidates[0]
        self._rivals_weighed = True
        joining = joining_columns(A)
        augmented_edges = float((A.ptr[1:] - A.ptr[:-1])[joining].sum())
        edge_limit = ROBUST_PREFERENCE * augmented_edges
        edges = count_edges(A, At, kept, clock, edge_limit) if favourite is None else favourite.edges
        if edges > edge_limit:
            self._enter(joining, False, flop_limit)
        if not robust and edges < inf:
            none_kept = np.zeros(A.n, bool)
            edge_limit = ROBUST_PREFERENCE * edges
            if count_edges(A, At, none_kept, clock, edge_limit) <= edge_limit:
                self._enter(none_kept, True, flop_limit)

    def _enter(self, kept: Mask, robust: bool, flop_limit: float) -> None:
        A = self._A
        context = self._context
        if is_large(A):
            context.say(f"Ordering:  {A.m} rows and {np.count_nonzero(kept)} columns, by minimum degree")
        pending = Resumable(analysing(A, self._At, kept, context.clock, flop_limit))
        self._candidates.append(_Candidate(kept, robust, pending))

    def _improved(self, analysis: Analysis) -> Analysis:
        """The analysis after a try at a better ordering than the first."""
        A = self._A
        context = self._context
        best = analysis
        if context.cluster is not None and (spread := context.cluster.improved(A, analysis)):
            return spread
        if analysis.dissection_pays():
            context.say(f"Ordering:  {analysis.flops:.1e} flops so far; now by nested dissection")
            best = analysis.dissected(A, context.clock)
        return analysis.by_true_degree(A, context.clock) if best is analysis else best


def _largest_flops(m: int, context: Context) -> float:
    """The flops above which a factorisation of order m cannot fit in memory.

    For given flops a dense factor is the smallest. One of order k takes 4 k^2 bytes and k^3 / 3 flops.
    """
    elsewhere = sum(context.cluster.room()) if context.cluster else 0.0
    return inf if 4 * m * m < SMALL_BYTES else ((available_bytes() + elsewhere) / 4) ** 1.5 / 3
