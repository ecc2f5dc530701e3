"""The tableau B^-1 M of the current basis, a row or a column at a time, and the basic solution."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.lu.basis import BasisLU
from sparselp.linalg.lu.factors import Factors, lu_solve, lu_solve_transposed
from sparselp.linalg.lu.hypersparse import Vector, add_column, clear, collect, zero_vector
from sparselp.linalg.lu.update import Etas, Triangles, fresh_inverse, replace_column, solve_column, solve_row
from sparselp.linalg.sparse import Sparse, multiply, multiply_transposed
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper, inlined
from sparselp.simplex.form import NONBASIC, PivotingForm, State, resting_place

# One solve and one step of refinement leave a residual at the level of rounding.
SOLVES = 2
# A pivot computed by row and by column must agree to this, or the inverse has lost its accuracy.
AGREEMENT = 1e-7
# An eta whose pivot is smaller than this share of its largest entry loses too many digits to build on.
STABLE_SHARE = 1e-7
# Entries that a kernel may visit, at worst, between two looks at the clock.
WORK_PER_CALL = 200_000_000


class Tableau(NamedTuple):
    """`column` is indexed by basis position and `row` by variable. `rho` is the row of B^-1 behind `row`."""

    M: Sparse
    Mt: Sparse
    triangles: Triangles
    etas: Etas
    column: Vector
    row: Vector
    rho: Vector


class Simplex:
    """A point, a basis and its factors. Kernels change them through `state` and `tableau`.

    Attributes:
        y: The row duals, as of the last `compute_duals`.
        burst: How many steps a kernel may take before it returns.
    """

    def __init__(self, form: PivotingForm, state: State, clock: Clock) -> None:
        M = form.M
        self.form, self.state, self.clock = form, state, clock
        self.y, self._residual, self._work = np.zeros((3, M.m))
        self._A = Sparse(M.m, M.n - M.m, M.ptr, M.idx, M.val)
        self._vectors = zero_vector(M.m), zero_vector(M.n), zero_vector(M.m)
        self._earlier_pivots = 0
        self._factor()

    @property
    def pivots(self) -> int:
        return self._earlier_pivots + int(self.tableau.etas.used[0])

    def refresh(self) -> bool:
        """Look at the clock, and factor the basis if its inverse is stale. Returns whether it was."""
        self.clock.check()
        stale = bool(self.tableau.etas.credit[0] < 0)
        if stale:
            self.refactor()
        return stale

    def refactor(self) -> None:
        """Factor the basis if it has changed. Slacks take the place of any dependent columns."""
        if self.tableau.etas.used[0]:
            self._earlier_pivots = self.pivots
            self._factor()

    def compute_values(self) -> None:
        """Put the nonbasic variables to rest and solve Mv = 0 for the basic ones."""
        self.refactor()
        _compute_values(self.form.M, self._factors, self.state, self._residual, self._work)

    def compute_duals(self) -> None:
        """Solve B'y = c_B, and set z = c - M'y."""
        self.refactor()
        _compute_duals(self.form.M, self.form.c, self._factors, self.state, self.y, self._residual, self._work)

    def _factor(self) -> None:
        M, basic, position = self.form.M, self.state.basic, self.state.position
        lu = BasisLU(self._A, basic, self.clock)
        order = np.arange(M.m, dtype=np.int32)
        position[basic] = NONBASIC
        basic[:] = lu.columns[lu.factors.position]
        position[basic] = order
        self._factors = lu.factors._replace(position=order, step_of_position=order)
        self.tableau = Tableau(M, self.form.Mt, *fresh_inverse(self._factors), *self._vectors)
        self.burst = 1 + WORK_PER_CALL // (1 + len(M.idx) + M.n + len(self.tableau.etas.E.idx))


@kernel
def _compute_values(M: Sparse, F: Factors, state: State, r: Floats, work: Floats) -> None:
    v = state.v
    for j in range(M.n):
        v[j] = resting_place(v[j], state.lower[j], state.upper[j]) if state.position[j] == NONBASIC else 0.0
    for _ in range(SOLVES):
        multiply(M, v, r)
        lu_solve(F, r, work)
        for p in range(M.m):
            v[state.basic[p]] -= r[p]


@kernel
def _compute_duals(M: Sparse, c: Floats, F: Factors, state: State, y: Floats, r: Floats, work: Floats) -> None:
    z = state.z
    for i in range(M.m):
        y[i] = 0.0
    for solves in range(SOLVES + 1):
        multiply_transposed(M, y, z)
        for j in range(M.n):
            z[j] = c[j] - z[j]
        for p in range(M.m):
            r[p], z[state.basic[p]] = z[state.basic[p]], 0.0
        if solves < SOLVES:
            lu_solve_transposed(F, r, work)
            for i in range(M.m):
                y[i] += r[i]


@helper
def load_column(tableau: Tableau, j: int) -> None:
    solve_column(tableau.triangles, tableau.etas, tableau.M, j, tableau.column)


@helper
def load_row(tableau: Tableau, p: int) -> None:
    rho, row = tableau.rho, tableau.row
    solve_row(tableau.triangles, tableau.etas, p, rho)
    clear(row)
    for k in rho.idx[: rho.used[0]]:
        add_column(row, rho.val[unsigned(k)], tableau.Mt, tableau.triangles.row[unsigned(k)])
    collect(row)


@inlined
def pivot_is_sound(etas: Etas, by_column: float, by_row: float) -> bool:
    """Whether the two computations of a pivot agree. If not, an updated inverse is marked stale."""
    if abs(by_column - by_row) <= AGREEMENT * abs(by_row):
        return True
    if etas.used[0] > 0:
        etas.credit[0] = -1
        return False
    return by_column * by_row > 0.0


@helper
def exchange(etas: Etas, column: Vector, basic: Ints, position: Ints, p: int, j: int) -> None:
    """Variable j, whose `column` this is, takes position p of the basis."""
    position[basic[p]] = NONBASIC
    basic[p], position[j] = j, p
    replace_column(etas, p, column)
    for i in column.idx[: column.used[0]]:
        if abs(column.val[p]) < STABLE_SHARE * abs(column.val[unsigned(i)]):
            etas.credit[0] = -1
