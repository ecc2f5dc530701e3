"""The basic solution, refined until it is right to its last digits, and the violations that it is allowed."""

from __future__ import annotations

import numpy as np

from sparselp.linalg.compensated import add_product
from sparselp.linalg.lu.forrest_tomlin import solve, solve_transposed
from sparselp.linalg.lu.hypersparse import Vector, add_entry, clear
from sparselp.model.lp import LowParts
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper
from sparselp.simplex.form import FIXED, NONBASIC, State, dual_violation, primal_violation, resting_place
from sparselp.simplex.tableau import Simplex, Tableau

# The limit on iterative refinement. Residuals are summed in twice the precision, so each solve gains as many digits
# as the first one had.
MAX_SOLVES = 6
# Once a correction is below this share of the solution, the remaining error is below rounding.
SETTLED_SHARE = 1e-11
# An entry that a correction cancels down to this share of itself was rounding error, and is set to zero.
CANCELLED_SHARE = 1e-6
# A violation may be `tolerance` times the typical size, plus this share of `tolerance` times its own terms.
OWN_TERMS_SHARE = 1e-3
# The allowance for its own terms is never less than their rounding.
MACHINE_EPSILON = 2.0**-52


class BasicSolution:
    """The values and duals of the basis of `simplex`, in doubles. v and z are kept in its state, and y here."""

    converged = False  # whether refinement in double-double has confirmed them

    def __init__(self, simplex: Simplex, costs: Floats, clock: Clock) -> None:
        self.simplex = simplex
        self.costs = costs
        self.y = np.zeros(simplex.form.M.m)
        self._clock = clock
        self._sums = np.empty(2 * simplex.form.M.m)

    def solve(self) -> None:
        """The true values and duals, from new factors if the updated ones cannot refine them."""
        if not self.update(MAX_SOLVES, MAX_SOLVES) and self.simplex.updated:
            self.simplex.refactor(self._clock)
            self.solve()

    def update(self, v_solves: int, z_solves: int) -> bool:
        """Recompute v and z with at most these numbers of solves, by `solve_basis`. Returns whether they settled."""
        return solve_basis(self.simplex.tableau, self.simplex.state, self.costs, self.y, self._sums, v_solves, z_solves)

    def allow(self, tolerance: float) -> None:
        """Raise the allowed violations to this share of the typical size."""
        simplex = self.simplex
        _allow(simplex.tableau, simplex.state, self.costs, simplex.form.scale, self.y, tolerance, self._sums)

    def drop_costs(self) -> None:
        """From the next `solve` on, any feasible basis is optimal."""
        self.costs = np.zeros(len(self.costs))

    def point(self) -> tuple[Floats, Floats]:
        """x and y as they stand, in the user's units."""
        return self.unscaled(self.simplex.state.v, self.y)

    def low_parts(self) -> LowParts | None:
        return None

    def unscaled(self, v: Floats, y: Floats) -> tuple[Floats, Floats]:
        n = len(v) - len(y)
        scale = self.simplex.form.scale
        return v[:n] * scale[:n], y / scale[n:]

    def farkas_vector(self, j: int) -> tuple[Floats, Floats]:
        """The duals of the cost that pulls the basic v_j towards its bounds, and x. Both are in the user's units."""
        state = self.simplex.state
        pull = np.zeros(len(state.v))
        y = np.empty(len(self.y))
        pull[j] = 1.0 if state.v[j] > state.upper[j] else -1.0
        solve_basis(self.simplex.tableau, state._replace(z=np.empty_like(pull)), pull, y, self._sums, 0, MAX_SOLVES)
        return self.unscaled(pull, y)[1], self.point()[0]

    def edge(self, j: int) -> tuple[Floats, Floats]:
        """The direction in which the nonbasic v_j lowers the objective, and y. Both are in the user's units."""
        state = self.simplex.state
        d = np.zeros(len(state.v))
        free = np.full(len(state.v), np.inf)
        d[j] = -np.sign(state.z[j])
        along = state._replace(v=d, z=np.empty_like(d), lower=-free, upper=free, slot=state.slot.copy())
        solve_basis(self.simplex.tableau, along, self.costs, self.y, self._sums, MAX_SOLVES, 1)
        return self.unscaled(d, self.y)[0], self.point()[1]


@kernel
def solve_basis(
    tableau: Tableau, state: State, c: Floats, y: Floats, sums: Floats, v_solves: int, z_solves: int
) -> bool:
    """Compute v with at most `v_solves` solves, and y and z with at most `z_solves`. Returns whether they settled.

    With zero solves, that side is left as it is. The nonbasic v are first brought within their bounds. `sums` is
    workspace of 2m entries.
    """
    for j in range(len(state.v)):
        if state.slot[j] < 0:
            state.v[j] = min(max(state.v[j], state.lower[j]), state.upper[j])
            state.slot[j] = NONBASIC if state.lower[j] < state.upper[j] else FIXED
    values = v_solves == 0 or _solve_values(tableau, state, v_solves, sums)
    duals = z_solves == 0 or _solve_duals(tableau, c, y, state.z, z_solves)
    return values and duals


@helper
def _solve_values(tableau: Tableau, state: State, solves: int, sums: Floats) -> bool:
    """Overwrite the basic part of v so that Mv = 0, by iterative refinement. Returns whether it settled."""
    M, m = tableau.M, tableau.M.m
    r, v = tableau.spare, state.v
    for j in range(M.n):
        v[j] = 0.0 if state.slot[j] >= 0 else v[j]
    for _ in range(solves):
        for i in range(2 * m):
            sums[i] = 0.0
        for j in range(M.n):
            if v[j] != 0.0:
                for p in range(unsigned(M.ptr[j]), unsigned(M.ptr[j + 1])):
                    i = 2 * M.idx[p]
                    sums[i], sums[i + 1] = add_product(sums[i], sums[i + 1], M.val[p], v[j])
        clear(r)
        for i in range(m):
            if sums[2 * i] + sums[2 * i + 1] != 0.0:
                add_entry(r, tableau.inverse.step_of_row[i], -(sums[2 * i] + sums[2 * i + 1]))
        solve(tableau.inverse, r, 0.0, False)
        tableau.inverse.work[0] += 2 * len(M.idx)
        if _correct(v, tableau.basic, r):
            return True
    return False


@helper
def _solve_duals(tableau: Tableau, c: Floats, y: Floats, z: Floats, solves: int) -> bool:
    """Solve B'y = c_B by iterative refinement, and set z = c - M'y. Returns whether y settled."""
    M, r, live = tableau.M, tableau.spare, tableau.inverse.live
    settled = False
    for i in range(M.m):
        y[i] = 0.0
    for done in range(solves):
        clear(r)
        for slot in range(len(live)):
            if live[slot]:
                j = tableau.basic[slot]
                high, low = -c[j], 0.0
                if done:  # before the first solve, y is zero
                    for p in range(unsigned(M.ptr[j]), unsigned(M.ptr[j + 1])):
                        high, low = add_product(high, low, M.val[p], y[unsigned(M.idx[p])])
                if high + low != 0.0:
                    add_entry(r, slot, -(high + low))
        solve_transposed(tableau.inverse, r, 0.0, False)
        tableau.inverse.work[0] += 2 * len(M.idx)
        settled = _correct(y, tableau.inverse.row, r)
        if settled:
            break
    for j in range(M.n):
        total = c[j]
        for p in range(unsigned(M.ptr[j]), unsigned(M.ptr[j + 1])):
            total -= M.val[p] * y[unsigned(M.idx[p])]
        z[j] = total
    for slot in range(len(live)):
        if live[slot]:
            j = tableau.basic[slot]
            z[j] = 0.0
            if j >= M.n - M.m:  # a basic slack gives its row's dual exactly
                y[j - (M.n - M.m)] = c[j]
    return settled


@helper
def _correct(x: Floats, index: Ints, correction: Vector) -> bool:
    """x[index] += correction. Returns whether the correction was so small that x has settled."""
    size = change = 0.0
    for k in correction.idx[: correction.used[0]]:
        i = unsigned(index[unsigned(k)])
        step = correction.val[unsigned(k)]
        x[i] = x[i] + step if abs(x[i] + step) > CANCELLED_SHARE * abs(step) else 0.0
        change += abs(step)
    for value in x:
        size += abs(value)
    return change <= SETTLED_SHARE * size


@kernel
def _allow(tableau: Tableau, state: State, c: Floats, scale: Floats, y: Floats, tolerance: float, sums: Floats) -> None:
    """Raise the allowed violations to suit the present solution. `sums` is workspace of at least m entries.

    Each becomes at least  tolerance * (typical size) + share * (own terms).

    The typical size is the mean of |v| or of |c|, or 1 in the user's units if that is less. So a huge cost or value
    loosens only the sums that it is in. The own terms of z_j are |c_j| + |M_j|'|y|. Those of v_j are the least size at
    which it would matter in one of its rows: the minimum over i of (|M||v|)_i / |M_ij|.
    """
    M, v = tableau.M, state.v
    v_total = z_total = 0.0
    for i in range(M.m):
        sums[i] = 0.0
    for j in range(M.n):
        v_total += abs(v[j])
        z_total += abs(c[j])
        if v[j] != 0.0:
            for p in range(unsigned(M.ptr[j]), unsigned(M.ptr[j + 1])):
                sums[unsigned(M.idx[p])] += abs(M.val[p] * v[j])
    for i in range(M.m):
        sums[i] = 1.0 / sums[i]
    v_mean = v_total / M.n if v_total else 1.0
    z_mean = z_total / M.n if z_total else 1.0
    share = max(OWN_TERMS_SHARE * tolerance, MACHINE_EPSILON)
    for j in range(M.n):
        effect = 0.0  # the reciprocal of the own terms of v_j
        z_terms = abs(c[j])
        for p in range(unsigned(M.ptr[j]), unsigned(M.ptr[j + 1])):
            effect = max(effect, abs(M.val[p]) * sums[unsigned(M.idx[p])])
            z_terms += abs(M.val[p] * y[unsigned(M.idx[p])])
        v_allowed = tolerance * min(v_mean, 1.0 / scale[j]) + (share / effect if effect else 0.0)
        z_allowed = tolerance * min(z_mean, scale[j]) + share * z_terms
        state.v_tolerance[j] = max(state.v_tolerance[j], v_allowed)
        state.z_tolerance[j] = max(state.z_tolerance[j], z_allowed)


@kernel
def violations(state: State) -> tuple[int, int, int]:
    """The numbers of primal violations, of dual violations, and of nonbasic variables off their `resting_place`."""
    primal = dual = loose = 0
    for j in range(len(state.v)):
        v, lower, upper = state.v[j], state.lower[j], state.upper[j]
        if state.slot[j] >= 0:
            primal += not abs(primal_violation(v, lower, upper)) <= state.v_tolerance[j]
        else:
            dual += not abs(dual_violation(state.z[j], v, lower, upper)) <= state.z_tolerance[j]
            loose += v != resting_place(v, lower, upper)
    return primal, dual, loose
