"""Simplex pivots from any basis to a claim that passes its check.

The dual method runs on costs perturbed so that the basis is dual feasible, and the primal method on a
right-hand side perturbed so that it is primal feasible. They alternate until the true basic solution is
both. So neither needs a first phase, and as the perturbations are random they also break ties.

If the answer then fails the check, or passes only by rounding, the same pivots go on under `refinement.py`.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from sparselp.linalg.lu.hypersparse import DROP_TOLERANCE, zero_vector
from sparselp.model.magnitudes import HUGE_BOUND
from sparselp.result import Status
from sparselp.runtime.arrays import Floats
from sparselp.simplex.budget import Budget, OutOfDigits, OverBudget
from sparselp.simplex.dual import dual_pivots, perturb_costs
from sparselp.simplex.pricing import FINISHED, MIN_TABLEAU_PIVOT, NO_STEP
from sparselp.simplex.primal import perturb_values, primal_pivots
from sparselp.simplex.push import push_duals, push_values
from sparselp.simplex.refinement import RefinedSolution
from sparselp.simplex.solution import BasicSolution, violations
from sparselp.simplex.tableau import STUCK, Simplex
from sparselp.verify.best import BestPoint
from sparselp.verify.certificates import farkas_proof, farkas_strength, ray_proof, ray_strength

# The violation that is allowed, relative to the typical size of v or z.
PIVOTING_TOLERANCE = 1e-11
# The same for each stage of refinement. Each is close enough to the one before for pivots in doubles to reach it.
REFINED_TOLERANCES = (1e-11, 1e-15, 1e-19, 1e-23)
# For each round of the two methods: the size of its perturbation, in tolerances, and the factor by which it first
# widens the tolerances. They widen because what is still violated after a few rounds is likely to be rounding error.
PERTURBATION_ROUNDS = ((100.0, 1.0), (10.0, 1.0), (1.0, 1.0), (1.0, 10.0), (1.0, 10.0), (0.0, 10.0), (0.0, 10.0))
# A certificate of strength S rules out solutions of up to S times the size of the basic one. A wrong basis can be far
# smaller than the right one, so a weaker certificate than this waits for refinement to confirm it.
MIN_UNREFINED_STRENGTH = 1e6


class Pivoting:
    """One run of the simplex method on `best.lp`, whose form `simplex` holds.

    Attributes:
        best: Overwritten by each vertex that is checked. The last is the answer, if `optimal` or `unbounded`.
        certificate: The proof, once it has returned `infeasible` or `unbounded`.
        refined: Whether it went on in double-double.
    """

    def __init__(self, best: BestPoint, simplex: Simplex, budget: Budget, to_vertex: bool = True) -> None:
        """Without `to_vertex`, no variable is pushed out to a huge bound only to make the answer a vertex."""
        self.best = best
        self.simplex = simplex
        self.budget = budget
        self._to_vertex = to_vertex
        self.certificate: Floats | None = None
        self.refined = False
        self._solution = BasicSolution(simplex, simplex.form.c, budget.clock)
        self._has_ray = False  # then all that is still sought is a feasible point
        self._unexplained = False  # whether a violation was passed over that the data's rounding does not explain

    def run(self, pushes: bool = False) -> Status | None:
        """What was proved, or None if the budget or the digits ran out first.

        With `pushes`, v and z are a complementary pair, which is first taken to a vertex. If the budget was spent,
        another call goes on from where this one stopped.
        """
        try:
            with suppress(OutOfDigits):
                if pushes:
                    self._push()
                self._solution.solve()
                if status := self._alternate(PIVOTING_TOLERANCE):
                    return status
            return self._refine()
        except OverBudget:
            return None

    def holds(self) -> bool:
        """Whether the basis is optimal as it is."""
        self._solution.solve()
        return self._answer() is not None

    def point(self) -> tuple[Floats, Floats]:
        """x and y as they stand, in the user's units."""
        return self._solution.point()

    def _push(self) -> None:
        simplex = self.simplex
        self._solution.update(v_solves=0, z_solves=0)
        self._solution.allow(PIVOTING_TOLERANCE)
        push_duals(simplex, self.budget)
        push_values(simplex, self.budget, None if self._to_vertex else HUGE_BOUND / simplex.form.scale)

    def _refine(self) -> Status | None:
        """Shrink the tolerances until the answer no longer rests on rounding.

        If it still does at the end, no pivot removes that rounding. So it lies in the data, and the answer stands.
        """
        plain = self._solution
        self.refined = True
        self.budget.forgive(self.simplex)
        self._solution = refined = RefinedSolution(self.best.lp, self.simplex, plain.costs, self.budget.clock)
        try:
            refined.solve()
            standing = None
            for tolerance in REFINED_TOLERANCES:
                if status := self._alternate(tolerance):
                    return status
                if refined.converged and self._is_optimal_basis() and self._error() <= self.best.tol:
                    standing = Status.unbounded if self._has_ray else Status.optimal
                else:
                    standing = None
            return standing
        finally:
            refined.close()
            self._solution = plain

    def _alternate(self, tolerance: float) -> Status | None:
        """Rounds of the dual and then the primal method, until nothing is violated. Returns what was proved."""
        simplex, state, solution = self.simplex, self.simplex.state, self._solution
        state.v_tolerance[:] = state.z_tolerance[:] = 0.0
        self._unexplained = False
        for size, growth in PERTURBATION_ROUNDS:
            solution.allow(tolerance)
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
                    self._has_ray = True
                    self._to_vertex = False
                    solution.drop_costs()
                    solution.solve()
                primal, dual, loose = violations(state)
            if not (primal or dual):
                if not (loose and self._to_vertex):
                    break
                push_values(simplex, self.budget)
                solution.solve()
                loose = violations(state)[2]
        status = self._answer()
        return None if loose and self._to_vertex else status

    def _answer(self) -> Status | None:
        """Check the basic solution."""
        best = self.best
        best.keep(*self._solution.point(), self._solution.low_parts())
        if self._has_ray:
            return Status.unbounded if best.claim.is_clearly_feasible(best.tol) else None
        return Status.optimal if best.is_answer else None

    def _error(self) -> float:
        return self.best.errors.primal if self._has_ray else max(self.best.errors)

    def _is_optimal_basis(self) -> bool:
        primal, dual, loose = violations(self.simplex.state)
        return not (self._unexplained or primal or dual or (loose and self._to_vertex))

    def _pivot(self, dual: bool) -> bool:
        """Run the dual or the primal method to its end, and remove its perturbation.

        Returns whether it proved the LP infeasible (dual) or found a ray (primal). A variable for which the method
        finds no step, and whose certificate is no proof, is dealt with as follows.

        1. If its violation is within the rounding of the data, its tolerance is widened.
        2. Otherwise the step is sought again, among the small entries of the tableau that were taken for noise.
        3. If that fails too, the variable is passed over, since another one may still give a proof.
        """
        simplex, state, budget = self.simplex, self.simplex.state, self.budget
        method = dual_pivots if dual else primal_pivots
        tolerances = state.v_tolerance if dual else state.z_tolerance
        least_pivot = MIN_TABLEAU_PIVOT
        violated = zero_vector(len(state.v))
        while True:
            if simplex.refresh(budget.clock):  # the side that carries the perturbation is not recomputed
                self._solution.update(v_solves=int(dual), z_solves=int(not dual))
            outcome = method(simplex.tableau, state, violated, least_pivot, budget.next_stop(simplex))
            if outcome == FINISHED:
                self._solution.solve()
                return False
            if outcome == NO_STEP:
                j = int(simplex.tableau.tally[STUCK])
                strength = self._seek_proof(j, dual)
                if strength > 1:
                    return True
                if strength < -1 and least_pivot != DROP_TOLERANCE:
                    least_pivot = DROP_TOLERANCE
                    continue
                tolerances[j] = 2.0 * abs(violated.val[j])
                if strength < -1:
                    self._unexplained = True
                    simplex.setbacks += 1
            least_pivot = MIN_TABLEAU_PIVOT

    def _seek_proof(self, j: int, dual: bool) -> float:
        """The strength of the certificate that comes from variable j, whose violation no step removes.

        Above 1 it is a proof, and is kept. Between -1 and 1, the violation is within the rounding of the data.
        """
        lp = self.best.lp
        if dual:
            candidate, prove, strength = self._solution.farkas_vector(j), farkas_proof, farkas_strength
        else:
            candidate, prove, strength = self._solution.edge(j), ray_proof, ray_strength
        if (proof := prove(lp, *candidate)) is not None:
            if not self._solution.converged and strength(lp, proof, candidate[1]) < MIN_UNREFINED_STRENGTH:
                return 0.0
            self.certificate = proof
            return np.inf
        found = strength(lp, *candidate)
        return found if found <= 1 else -np.inf
