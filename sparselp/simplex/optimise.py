"""Simplex pivots from any basis to a claim that passes its check.

The dual method runs on costs perturbed so that the basis is dual feasible, and the primal method on a
right-hand side perturbed so that it is primal feasible. They alternate until the true basic solution is
both. So neither needs a first phase, and as the perturbations are random they also break ties.
"""

from __future__ import annotations

import numpy as np

from sparselp.linalg.lu.hypersparse import TINY, zero_vector
from sparselp.result import Status
from sparselp.runtime.arrays import Floats
from sparselp.simplex.budget import Budget, OverBudget
from sparselp.simplex.dual import dual_pivots, perturb_costs
from sparselp.simplex.form import State
from sparselp.simplex.pricing import FINISHED, LEAST_PIVOT, NO_STEP
from sparselp.simplex.primal import perturb_values, primal_pivots
from sparselp.simplex.push import push_duals, push_values
from sparselp.simplex.solution import MOST_SOLVES, allow, solve_basis, violations
from sparselp.simplex.tableau import STUCK, Simplex
from sparselp.verify.best import BestPoint
from sparselp.verify.certificates import farkas_proof, ray_proof

# The violation allowed, against the typical size. A vertex that the check refuses goes on with the next.
TOLERANCES = (1e-11, 1e-14, 1e-17)
# Each round's perturbation, in tolerances. Beside it is the factor by which the tolerances first
# grow: what is still violated after a few rounds is likely to be rounding error.
ROUNDS = ((100.0, 1.0), (10.0, 1.0), (1.0, 1.0), (1.0, 10.0), (1.0, 10.0), (0.0, 10.0), (0.0, 10.0))


class Pivoting:
    """One run of the simplex method on `best.lp`, whose form `simplex` holds.

    Attributes:
        best: Overwritten by each vertex that is checked. The last is the answer, if `optimal` or `unbounded`.
        certificate: The proof, once it has returned `infeasible` or `unbounded`.
    """

    def __init__(self, best: BestPoint, simplex: Simplex, budget: Budget) -> None:
        self.best, self.simplex, self._budget = best, simplex, budget
        self.certificate: Floats | None = None
        self._y, self._sums = np.zeros(best.lp.A.m), np.empty(2 * best.lp.A.m)

    def run(self, pushes: bool = False) -> Status | None:
        """What was proved, or None if the budget or the digits ran out first.

        With `pushes`, v and z are a complementary pair, which is first taken to a vertex.
        """
        simplex, form, state = self.simplex, self.simplex.form, self.simplex.state
        try:
            if pushes:
                self._solve(state, form.c, 0, 0)
                allow(simplex.tableau, state, form.c, form.scale, self._y, TOLERANCES[0], self._sums)
                push_duals(simplex, self._budget)
                push_values(simplex, self._budget)
            self._solve_basis()
            for tolerance in TOLERANCES:
                state.v_tolerance[:] = state.z_tolerance[:] = 0.0
                status = self._alternate(tolerance)
                if status is not None:
                    return status
        except OverBudget:
            pass
        return None

    def holds(self) -> bool:
        """Whether the basis passes the check as it is."""
        self._solve_basis()
        return self._passes()

    def point(self) -> tuple[Floats, Floats]:
        """x and y as they stand, in the user's units."""
        n, scale = self.best.lp.A.n, self.simplex.form.scale
        return self.simplex.state.v[:n] * scale[:n], self._y / scale[n:]

    def _alternate(self, tolerance: float) -> Status | None:
        simplex, form, state = self.simplex, self.simplex.form, self.simplex.state
        for size, growth in ROUNDS:
            allow(simplex.tableau, state, form.c, form.scale, self._y, tolerance, self._sums)
            if growth > 1.0:
                state.v_tolerance[:] *= growth
                state.z_tolerance[:] *= growth
            primal, dual, loose = violations(state)
            if primal:
                perturb_costs(state, size, simplex.pivots)
                if self._pivot(dual=True):
                    return Status.infeasible
                primal, dual, loose = violations(state)
            if dual:
                perturb_values(state, size, simplex.pivots)
                if self._pivot(dual=False):
                    return Status.unbounded
                primal, dual, loose = violations(state)
            if not (primal or dual):
                if not loose:
                    break
                push_values(simplex, self._budget)
                self._solve_basis()
                loose = violations(state)[2]
        return Status.optimal if not loose and self._passes() else None

    def _passes(self) -> bool:
        self.best.keep(*self.point())
        return max(self.best.errors) <= self.best.tol

    def _pivot(self, dual: bool) -> bool:
        """Run one method to its end, and take its perturbation off. Returns whether it proved that there is no end.

        Where it finds no step and that proves nothing, the entries that it took for rounding error may be real.
        If they offer no step either, it passes over that variable, as another may yet give a proof.
        """
        simplex, state, budget, least_pivot = self.simplex, self.simplex.state, self._budget, LEAST_PIVOT
        method, proves = (dual_pivots, self._proves_infeasible) if dual else (primal_pivots, self._proves_unbounded)
        violated, tally = zero_vector(len(state.v)), simplex.tableau.tally
        while True:
            if simplex.refresh(budget.clock):  # the side that carries the perturbation stays as it is
                self._solve(state, simplex.form.c, int(dual), int(not dual))
            outcome = method(simplex.tableau, state, violated, least_pivot, budget.next_stop(simplex))
            if outcome == FINISHED:
                self._solve_basis()
                return False
            if outcome == NO_STEP and proves(j := int(tally[STUCK])):
                return True
            if outcome == NO_STEP and least_pivot == TINY:
                (state.v_tolerance if dual else state.z_tolerance)[j] = 2.0 * abs(violated.val[j])
                simplex.setbacks += 1
            least_pivot = TINY if outcome == NO_STEP and least_pivot != TINY else LEAST_PIVOT

    def _solve_basis(self) -> None:
        """The true values and duals, from new factors if the updated ones cannot refine them."""
        simplex = self.simplex
        if not self._solve(simplex.state, simplex.form.c, MOST_SOLVES, MOST_SOLVES) and simplex.updated:
            simplex.refactor(self._budget.clock)
            self._solve_basis()

    def _solve(self, state: State, c: Floats, for_v: int, for_z: int) -> bool:
        return solve_basis(self.simplex.tableau, state, c, self._y, self._sums, for_v, for_z)

    def _proves_infeasible(self, j: int) -> bool:
        """The duals of the cost that pulls the basic v_j towards its bounds are a Farkas vector, if it cannot move."""
        lp, state = self.best.lp, self.simplex.state
        pull = np.zeros(len(state.v))
        pull[j] = 1.0 if state.v[j] > state.upper[j] else -1.0
        self._solve(state._replace(z=np.empty_like(pull)), pull, 0, MOST_SOLVES)
        self.certificate = farkas_proof(lp, self.point()[1])
        return self.certificate is not None

    def _proves_unbounded(self, j: int) -> bool:
        """The edge of the nonbasic v_j is a ray, if nothing blocks it. The true vertex must be feasible too."""
        lp, state = self.best.lp, self.simplex.state
        edge, free = np.zeros(len(state.v)), np.full(len(state.v), np.inf)
        edge[j] = -np.sign(state.z[j])
        self._solve(state._replace(v=edge, lower=-free, upper=free, slot=state.slot.copy()), edge, MOST_SOLVES, 0)
        self.certificate = ray_proof(lp, (edge * self.simplex.form.scale)[: lp.A.n])
        if self.certificate is None:
            return False
        self._solve(state, edge, MOST_SOLVES, 0)
        self.best.keep(self.point()[0], np.zeros(lp.A.m))
        return self.best.errors.primal <= self.best.tol
