"""Refinement in double-double: of the basic solution, and of the LP around it (Gleixner, Steffy and Wolter, 2016).

The basic solution v, y is held as high and low doubles. Residuals are summed in twice the precision, and corrections
come from the factors in hand. That shows violations far below the rounding of v and of z = c - M'y. Pivots remove them
on the same LP with its origin moved to v:

    min z'u  s.t.  Mu = 0,  lower - v <= u <= upper - v.

Its matrix and basis are the same, and its small numbers have all their digits. The paper also magnifies them. Here the
tolerances shrink, which comes to the same.

The data have low parts too, which restore the decimals that were typed. So a redundant row stays exactly redundant.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sparselp.linalg.compensated import add_product
from sparselp.linalg.lu.forrest_tomlin import solve, solve_transposed
from sparselp.linalg.lu.hypersparse import Vector, add_entry, clear
from sparselp.model.decimals import typed_excess
from sparselp.model.lp import LP, LowParts
from sparselp.runtime.arrays import Floats, Ints, Mask, unsigned
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper
from sparselp.simplex.solution import BasicSolution
from sparselp.simplex.tableau import Simplex, Tableau

# Double-double has 32 digits, and a solve with the basis loses some. Entries below this share of the largest are noise.
NOISE_SHARE = 1e-28
# Corrections go on while each is at most this share of the one before.
MAX_CORRECTION_RATIO = 0.5


class Doubled(NamedTuple):
    """A vector in double-double. `high` is the rounding of high + low."""

    high: Floats
    low: Floats


class RefinedSolution(BasicSolution):
    """The basic solution in double-double. Until `close`, `simplex.state` has its origin at the last such solution."""

    def __init__(self, lp: LP, simplex: Simplex, costs: Floats, clock: Clock) -> None:
        super().__init__(simplex, costs.copy(), clock)
        form, state = simplex.form, simplex.state
        self._lp = lp
        self._A_excess = typed_excess(lp.A.val)
        self._c_excess = typed_excess(lp.c)
        slack_excess = np.zeros(lp.A.m)
        self._M_low = form.M.val * np.append(self._A_excess, slack_excess)
        self._c = Doubled(costs, costs * np.append(self._c_excess, slack_excess))
        self._lower = _typed_bounds(form.lower, np.append(lp.col_lower, lp.row_upper))
        self._upper = _typed_bounds(form.upper, np.append(lp.col_upper, lp.row_lower))
        self._v, self._y = _zeros(len(state.v)), _zeros(lp.A.m)
        simplex.state = state._replace(lower=state.lower.copy(), upper=state.upper.copy())

    def close(self) -> None:
        """Move the origin back."""
        simplex = self.simplex
        simplex.state.v[:] = self._values().high
        simplex.state = simplex.state._replace(lower=simplex.form.lower, upper=simplex.form.upper)

    def solve(self) -> None:
        """Refine the basic solution, and move the origin there."""
        simplex, state = self.simplex, self.simplex.state
        if simplex.updated:
            simplex.refactor(self._clock)
        if not self._correct():
            simplex.remove_dependency(self._clock)
            self._correct()
        _reduced_costs(simplex.tableau, self._M_low, self._c, self._y, self.costs)
        self.costs[state.slot >= 0] = 0.0
        state.z[:] = self.costs

    def _correct(self) -> bool:
        """Refine v and y. That converges unless the basis is singular for the typed data, or very nearly so."""
        state, tableau, M_low = self.simplex.state, self.simplex.tableau, self._M_low
        v = self._v = self._values()
        y = self._y = _zeros(len(self.y))
        self.y[:] = 0.0
        v_converged = _converge(lambda: _correct_values(tableau, M_low, v, self._sums), v, state.slot >= 0)
        y_converged = _converge(lambda: _correct_duals(tableau, M_low, self._c, y), y, True)
        state.v[:] = 0.0
        state.lower[:] = (self._lower.high - v.high) + (self._lower.low - v.low)
        state.upper[:] = (self._upper.high - v.high) + (self._upper.low - v.low)
        self.converged = v_converged and y_converged
        return self.converged

    def allow(self, tolerance: float) -> None:
        """As in `BasicSolution`, but the allowed violations do not grow with the terms, apart from their noise."""
        state, scale = self.simplex.state, self.simplex.form.scale
        typical_v = np.minimum(np.abs(self._v.high).mean() or 1.0, 1 / scale)
        typical_z = np.minimum(np.abs(self._c.high).mean() or 1.0, scale)
        np.maximum(state.v_tolerance, tolerance * typical_v + _noise(self._v), out=state.v_tolerance)
        np.maximum(state.z_tolerance, tolerance * typical_z + _noise(self._y), out=state.z_tolerance)

    def drop_costs(self) -> None:
        self._c = _zeros(len(self.costs))

    def point(self) -> tuple[Floats, Floats]:
        return self.unscaled(self._values().high, self._y.high + self.y)

    def low_parts(self) -> LowParts:
        """The low parts of the data, and of the point that `solve` has just found."""
        x_low, y_low = self.unscaled(self._v.low, self._y.low)
        return LowParts(x_low, y_low, self._lp.A.val * self._A_excess, self._lp.c * self._c_excess)

    def _values(self) -> Doubled:
        """v + u. A nonbasic variable that is on a bound, or beyond it, gets the bound itself."""
        state = self.simplex.state
        v = Doubled(self._v.high + state.v, np.zeros(len(state.v)))
        for bound, reached in ((self._upper, state.v >= state.upper), (self._lower, state.v <= state.lower)):
            at = reached & (state.slot < 0)
            v.high[at], v.low[at] = bound.high[at], bound.low[at]
        return v


def _zeros(size: int) -> Doubled:
    return Doubled(np.zeros(size), np.zeros(size))


def _noise(solution: Doubled) -> float:
    return NOISE_SHARE * float(np.abs(solution.high).max(initial=0.0))


def _typed_bounds(scaled: Floats, given: Floats) -> Doubled:
    return Doubled(scaled, np.where(np.isfinite(scaled), scaled, 0.0) * typed_excess(given))


def _converge(correct: Callable[[], float], solution: Doubled, unknown: Mask | bool) -> bool:
    """Add corrections while they shrink, and clear the `unknown` entries that are noise.

    Returns whether `high` has settled.
    """
    before, change = np.inf, correct()
    while _noise(solution) < change < MAX_CORRECTION_RATIO * before:
        before, change = change, correct()
    noise = unknown & (np.abs(solution.high) <= _noise(solution))
    solution.high[noise] = solution.low[noise] = 0.0
    return change <= 2.0**-53 * np.abs(solution.high).max(initial=0.0)


@kernel
def _correct_values(tableau: Tableau, M_low: Floats, v: Doubled, sums: Floats) -> float:
    """v_B -= B^-1 M v. Returns the largest change. `sums` is workspace of 2m entries."""
    M, r = tableau.M, tableau.spare
    for i in range(2 * M.m):
        sums[i] = 0.0
    for j in range(M.n):
        for p in range(unsigned(M.ptr[j]), unsigned(M.ptr[j + 1])):
            i = 2 * M.idx[p]
            low = M.val[p] * v.low[j] + M_low[p] * v.high[j]
            sums[i], sums[i + 1] = add_product(sums[i], sums[i + 1] + low, M.val[p], v.high[j])
    clear(r)
    for i in range(M.m):
        add_entry(r, tableau.inverse.step_of_row[i], -(sums[2 * i] + sums[2 * i + 1]))
    solve(tableau.inverse, r, 0.0, False)
    tableau.inverse.work[0] += 2 * len(M.idx)
    return _add(r, tableau.basic, v)


@kernel
def _correct_duals(tableau: Tableau, M_low: Floats, c: Doubled, y: Doubled) -> float:
    """y += B^-T (c_B - B'y). Returns the largest change."""
    r, live = tableau.spare, tableau.inverse.live
    clear(r)
    for slot in range(len(live)):
        if live[slot]:
            add_entry(r, slot, _reduced_cost(tableau, M_low, c, y, tableau.basic[slot]))
    solve_transposed(tableau.inverse, r, 0.0, False)
    tableau.inverse.work[0] += 2 * len(tableau.M.idx)
    return _add(r, tableau.inverse.row, y)


@kernel
def _reduced_costs(tableau: Tableau, M_low: Floats, c: Doubled, y: Doubled, z: Floats) -> None:
    for j in range(len(z)):
        z[j] = _reduced_cost(tableau, M_low, c, y, j)


@helper
def _reduced_cost(tableau: Tableau, M_low: Floats, c: Doubled, y: Doubled, j: int) -> float:
    """c_j - M_j'y, rounded once."""
    M = tableau.M
    total, errors = c.high[j], c.low[j]
    for p in range(unsigned(M.ptr[j]), unsigned(M.ptr[j + 1])):
        i = unsigned(M.idx[p])
        low = M.val[p] * y.low[i] + M_low[p] * y.high[i]
        total, errors = add_product(total, errors - low, -M.val[p], y.high[i])
    return total + errors


@helper
def _add(correction: Vector, index: Ints, x: Doubled) -> float:
    """x[index] += correction. Returns the largest change."""
    change = 0.0
    for k in correction.idx[: correction.used[0]]:
        i = unsigned(index[unsigned(k)])
        step = correction.val[unsigned(k)]
        total, errors = add_product(x.high[i], x.low[i], 1.0, step)
        x.high[i], x.low[i] = add_product(total, 0.0, 1.0, errors)
        change = max(change, abs(step))
    return change
