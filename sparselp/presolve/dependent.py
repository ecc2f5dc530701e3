"""Equations that are linear combinations of others.

Gaussian elimination of the equations E x = b gives E = L U. A row that never gives a pivot has been cancelled by
those that did, and can go if L^-1 b is zero there too. The iterations cope with such rows, so this is only for
speed: they belong to the densest part of the factor. It is tried where there may be many.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from sparselp.linalg.lu.eliminate import TooMuchFill, eliminate
from sparselp.linalg.lu.steps import UNPIVOTED, Elimination, Rules, no_steps
from sparselp.linalg.sparse import Sparse, to_scipy
from sparselp.model.lp import LP
from sparselp.model.scaling import equilibrate
from sparselp.presolve.progress import Progress
from sparselp.presolve.relaxation import Relaxation, with_rows
from sparselp.runtime.arrays import Floats, Longs, Mask, unsigned
from sparselp.runtime.jit import kernel

# With fewer candidate equations than this, a Cholesky factor costs too little to be worth an elimination.
MIN_CANDIDATES = 800
# Nor is it worth one unless a full factor for the candidates would have this many times their entries.
MIN_POSSIBLE_FILL = 25
# Their columns must have this many entries on average. With two they form a network, which has few dependent rows.
MIN_CANDIDATE_COLUMN_LENGTH = 2.5
# Passes that set independent equations aside are repeated while they find this share of those that are left.
PEELING_PROGRESS = 0.02
# The elimination is given up when it needs this many times the entries of the equations.
MAX_FILL_RATIO = 15
# Its work grows faster than its entries, so it is also held to this many, which take a few tenths of a second.
MAX_FACTOR_ENTRIES = 1_000_000
# A column of the scaled equations gives no pivot if elimination leaves nothing in it above this size.
MIN_EQUATION_PIVOT = 1e-9
# A row counts as cancelled if it keeps no more than this share of the largest entry of a vector L^-1 v.
DEPENDENT_SHARE = 1e-12


def without_dependent_equations(lp: LP, progress: Progress) -> Relaxation | None:
    """None if there are none, or if it does not pay to look."""
    if lp.A.m < MIN_CANDIDATES:
        return None
    candidates = lp.row_lower == lp.row_upper
    if not _narrow_down(lp.A, candidates):
        return None
    equations = np.flatnonzero(candidates)
    E = with_rows(lp, candidates).A
    R, C = equilibrate(E)
    E.val[:] *= R[E.idx] * np.repeat(C, np.diff(E.ptr))
    # A row that is cancelled in E v for a generic v is cancelled in E itself, whatever elimination has dropped.
    generic = to_scipy(E) @ np.random.default_rng(0).uniform(1, 2, E.n)
    rules = Rules(np.full(E.n, MIN_EQUATION_PIVOT), np.zeros(E.n, np.int32))
    try:
        most_entries = min(MAX_FILL_RATIO * len(E.val), MAX_FACTOR_ENTRIES)
        elimination = eliminate(E, rules, no_steps(E.m), progress.clock, most_entries)
    except TooMuchFill:
        return None
    dependent = elimination.step_of_row == UNPIVOTED
    for vector in (generic, R * lp.row_lower[equations]):
        _solve(elimination, vector)
        dependent &= np.abs(vector) <= DEPENDENT_SHARE * np.abs(vector).max()
    if not dependent.any():
        return None
    kept = np.ones(lp.A.m, np.bool_)
    kept[equations[dependent]] = False
    without_u = elimination._replace(Ut=no_steps(0).Ut)
    return Relaxation(with_rows(lp, kept), kept, partial(_reprice, equations, dependent, R, without_u))


def _reprice(equations: Longs, dependent: Mask, R: Floats, elimination: Elimination, y: Floats) -> None:
    """Subtract from y the combination w with E'w = 0 that agrees with it on the dependent rows."""
    w = np.where(dependent, y[equations] / R, 0.0)
    _solve_transposed(elimination, w)
    y[equations] -= R * w


@kernel(fixed=True)
def _narrow_down(A: Sparse, candidates: Mask) -> bool:
    """Clear each candidate row that has a column to itself, as it is independent. True if the rest are worth a look."""
    left = 0
    for i in range(A.m):
        left += candidates[i]
    while left >= MIN_CANDIDATES:
        before = left
        columns = entries = 0
        for j in range(A.n):
            count = total = 0
            for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
                is_candidate = candidates[unsigned(A.idx[p])]
                count += is_candidate
                total += is_candidate * A.idx[p]
            if count == 1:  # then the sum of the indices is the index of that one row
                candidates[total] = False
                left -= 1
            elif count > 1:
                columns += 1
                entries += count
        if entries < MIN_CANDIDATE_COLUMN_LENGTH * columns:
            return False
        if left >= (1 - PEELING_PROGRESS) * before:
            return entries <= min(left * left / 2 / MIN_POSSIBLE_FILL, MAX_FACTOR_ENTRIES / 2)
    return False


@kernel
def _solve(elimination: Elimination, v: Floats) -> None:
    """v = L^-1 v, by row."""
    L = elimination.L
    for k in range(elimination.taken[0]):
        value = v[elimination.row[k]]
        for p in range(L.ptr[k], L.ptr[k + 1]):
            v[L.idx[p]] -= L.val[p] * value


@kernel
def _solve_transposed(elimination: Elimination, w: Floats) -> None:
    """w = L^-T w, by row."""
    L = elimination.L
    for k in range(elimination.taken[0] - 1, -1, -1):
        for p in range(L.ptr[k], L.ptr[k + 1]):
            w[elimination.row[k]] -= L.val[p] * w[L.idx[p]]
