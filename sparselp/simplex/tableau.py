"""The tableau B^-1 M of the current basis, a row or a column at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.lu.basis import BasisLU
from sparselp.linalg.lu.forrest_tomlin import (
    NONZERO_WORK,
    WORDS_PER_WORK,
    Inverse,
    inverse_of,
    prepare_entering,
    prepare_leaving,
    replace,
    slots_for,
    solve,
    solve_transposed,
)
from sparselp.linalg.lu.hypersparse import (
    DROP_TOLERANCE,
    Vector,
    add_column,
    add_entry,
    clear,
    next_word,
    trailing_zeros,
    zero_vector,
)
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Ints, Longs, unsigned
from sparselp.runtime.clock import Clock
from sparselp.runtime.native import helper, inlined
from sparselp.simplex.form import FIXED, NONBASIC, PivotingForm, State

# A pivot is computed from its row and from its column. If they differ by more than this share, the updates have lost
# their accuracy.
PIVOT_AGREEMENT = 1e-7
# Fresh factors cannot be improved on, so with them the two need only agree to this share.
FRESH_PIVOT_AGREEMENT = 0.1
# A pivot below this share of its column's largest entry loses so many digits that the basis is factored anew.
MIN_STABLE_PIVOT_SHARE = 1e-7

# The entries of `Tableau.tally`.
PIVOTS = 0  # the number of basis changes
STEPS = 1  # the number of attempts at a step, whether or not they changed the basis
VIOLATED = 2  # the number of violated variables at the last pricing
STUCK = 3  # the variable for which no step was found


class Tableau(NamedTuple):
    """The factors of a basis, and the vectors of one pivot.

    basic: the variable in each live slot.
    column: B^-1 M[:, j], by slot.
    rho: a row of B^-1, indexed by step of the elimination.
    row: rho'M, by variable, for the nonbasic ones that can move.
    spare: workspace for one more solve.
    shortlist: workspace for two lists of variables.
    """

    M: Sparse
    Mt: Sparse
    inverse: Inverse
    basic: Ints
    column: Vector
    rho: Vector
    row: Vector
    spare: Vector
    shortlist: Ints
    tally: Longs


class Simplex:
    """A point, a basis and its factors. Kernels change them through `state` and `tableau`.

    Without `earlier`, `basic` lists the m variables whose columns are to be factored. With it, the factors of that
    tableau are taken over, and `basic` has the variable in each of their slots.
    """

    def __init__(
        self, form: PivotingForm, state: State, basic: Ints, clock: Clock, earlier: Tableau | None = None
    ) -> None:
        self.form = form
        self.state = state
        self.setbacks = 0  # violations that no step removed, and factorisations that had to undo a pivot
        if earlier is None:
            inverse, basic = self._factor(basic, np.zeros(1, np.int64), clock)
            column, rho, spare = (zero_vector(len(basic)) for _ in range(3))
        else:
            inverse = earlier.inverse
            inverse.work[0] = 0
            column, rho, spare = earlier.column, earlier.rho, earlier.spare
        row = zero_vector(form.M.n)
        shortlist = np.empty(2 * form.M.n, np.int32)
        tally = np.zeros(4, np.int64)
        self.tableau = Tableau(form.M, form.Mt, inverse, basic, column, rho, row, spare, shortlist, tally)

    @property
    def pivots(self) -> int:
        return int(self.tableau.tally[PIVOTS])

    @property
    def work(self) -> int:
        return int(self.tableau.inverse.work[0])

    @property
    def updated(self) -> bool:
        """Whether the basis has changed since it was factored."""
        return bool(self.tableau.inverse.changes[0])

    def refresh(self, clock: Clock) -> bool:
        """Factor the basis if its inverse is stale. Returns whether it was."""
        stale = self.updated and bool(self.tableau.inverse.credit[0] < 0)
        if stale:
            self.refactor(clock)
        return stale

    def refactor(self, clock: Clock) -> None:
        old = self.tableau.inverse
        inverse, basic = self._factor(np.sort(self.tableau.basic[old.live > 0]), old.work, clock)
        self.tableau = self.tableau._replace(inverse=inverse, basic=basic)

    def remove_dependency(self, clock: Clock) -> None:
        """Exchange one variable of a basis that is singular but for rounding, though no small pivot showed it.

        One step of inverse iteration gives the null vectors u and w of B and B'. The variable with the largest entry
        of u leaves, and the slack of the row with the largest entry of w enters.
        """
        M, old = self.form.M, self.tableau.inverse
        columns = self.tableau.basic[old.live > 0]
        lu = BasisLU(Sparse(M.m, M.n - M.m, M.ptr, M.idx, M.val), columns, clock)
        u, w = np.random.default_rng(0).standard_normal((2, M.m))
        lu.solve(u)
        lu.solve_transposed(w)
        self.state.slot[columns] = NONBASIC
        lu.columns[np.abs(u).argmax()] = M.n - M.m + np.abs(w).argmax()
        inverse, basic = self._factor(lu.columns, old.work, clock)
        self.tableau = self.tableau._replace(inverse=inverse, basic=basic)
        self.setbacks += 1

    def _factor(self, columns: Ints, work: Longs, clock: Clock) -> tuple[Inverse, Ints]:
        """The inverse of the basis, and the variable in each slot. Slacks replace any dependent columns."""
        M, slot = self.form.M, self.state.slot
        lu = BasisLU(Sparse(M.m, M.n - M.m, M.ptr, M.idx, M.val), columns, clock)
        if len(lu.repaired):
            self.setbacks += 1
        basic = np.zeros(slots_for(M.m), np.int32)
        basic[: M.m] = lu.columns[lu.factors.position]
        slot[columns] = NONBASIC
        slot[basic[: M.m]] = np.arange(M.m, dtype=np.int32)
        return inverse_of(lu.factors, work), basic


@inlined
def add_variable(tableau: Tableau, v: Vector, amount: float, j: int) -> None:
    """v += amount M[:, j], where v is indexed by step of the elimination."""
    M = tableau.M
    for p in range(unsigned(M.ptr[j]), unsigned(M.ptr[j + 1])):
        add_entry(v, tableau.inverse.step_of_row[unsigned(M.idx[p])], amount * M.val[p])


@helper
def load_column(tableau: Tableau, j: int) -> None:
    """column = B^-1 M[:, j]."""
    clear(tableau.column)
    add_variable(tableau, tableau.column, 1.0, j)
    solve(tableau.inverse, tableau.column, DROP_TOLERANCE, True)


@helper
def load_rho(tableau: Tableau, p: int) -> None:
    """rho = B^-T e_p, for the slot p."""
    clear(tableau.rho)
    add_entry(tableau.rho, p, 1.0)
    solve_transposed(tableau.inverse, tableau.rho, DROP_TOLERANCE, True)


@helper
def load_pivot(tableau: Tableau, p: int, j: int) -> None:
    """A cheaper `load_column` that suffices for an exchange. It follows `load_rho`, and only column[p] is valid."""
    clear(tableau.column)
    add_variable(tableau, tableau.column, 1.0, j)
    prepare_entering(tableau.inverse, tableau.column, DROP_TOLERANCE, p)


@helper
def load_leaving(tableau: Tableau, p: int) -> None:
    """A cheaper `load_rho` that suffices for an exchange, but leaves no valid rho."""
    clear(tableau.rho)
    add_entry(tableau.rho, p, 1.0)
    prepare_leaving(tableau.inverse, tableau.rho, DROP_TOLERANCE)


@helper
def load_row(tableau: Tableau, slot: Ints) -> None:
    """row = rho'M for the loaded `rho`, without the basic and the fixed variables."""
    rho, row, Mt = tableau.rho, tableau.row, tableau.Mt
    work = count = 0
    clear(row)
    for k in rho.idx[: rho.used[0]]:
        i = tableau.inverse.row[unsigned(k)]
        add_column(row, rho.val[unsigned(k)], Mt, i)
        work += NONZERO_WORK + Mt.ptr[i + 1] - Mt.ptr[i]
    words = len(row.bits)
    word = next_word(row.bits, 0, words)
    while word < words:
        todo = row.bits[word]
        row.bits[word] = 0
        if 64 * word + 64 > len(slot):  # mask off the padding beyond the last variable
            todo &= ~(-1 << (len(slot) & 63))
        while todo != 0:
            j = unsigned(64 * word + trailing_zeros(todo))
            todo &= todo - 1
            keep = (abs(row.val[j]) > DROP_TOLERANCE) & (slot[j] == NONBASIC)
            row.idx[unsigned(count)] = j
            row.val[j] = row.val[j] if keep else 0.0
            count += keep
        word = next_word(row.bits, word + 1, words)
    row.used[0] = count
    tableau.inverse.work[0] += work + NONZERO_WORK * count + words // WORDS_PER_WORK


@inlined
def copy_to_spare(tableau: Tableau, v: Vector) -> None:
    clear(tableau.spare)
    for k in v.idx[: v.used[0]]:
        add_entry(tableau.spare, k, v.val[unsigned(k)])


@inlined
def pivot_is_sound(inverse: Inverse, by_column: float, by_row: float) -> bool:
    """Whether the two computations of a pivot agree. If not, an updated inverse is marked stale."""
    if abs(by_column - by_row) <= PIVOT_AGREEMENT * abs(by_row):
        return by_row != 0.0
    if inverse.changes[0] > 0:
        inverse.credit[0] = -1
        return False
    return abs(by_column - by_row) < FRESH_PIVOT_AGREEMENT * abs(by_row)


@helper
def exchange(tableau: Tableau, state: State, p: int, j: int) -> None:
    """Variable j enters the basis, and the one in slot p leaves. `column` and `rho` must be loaded for them."""
    column, leaving = tableau.column, tableau.basic[p]
    state.slot[leaving] = NONBASIC if state.lower[leaving] < state.upper[leaving] else FIXED
    state.slot[j] = replace(tableau.inverse, p, column.val[p])
    tableau.basic[state.slot[j]] = j
    tableau.tally[PIVOTS] += 1
    if not is_stable(column, p):
        tableau.inverse.credit[0] = -1


@inlined
def is_stable(column: Vector, p: int) -> bool:
    largest = 0.0
    for i in column.idx[: column.used[0]]:
        largest = max(largest, abs(column.val[unsigned(i)]))
    return abs(column.val[p]) >= MIN_STABLE_PIVOT_SHARE * largest


@inlined
def squared_norm(v: Vector) -> float:
    total = 0.0
    for i in v.idx[: v.used[0]]:
        total += v.val[unsigned(i)] ** 2
    return total
