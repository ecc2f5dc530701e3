"""`linsolve="auto"`: the cheapest system that still gives accurate directions.

matrix-free LSQR, where a factor would fill in
    -> a factorised system, once LSQR needs more steps than that would cost
    -> stable LSQR on the same factor, once its directions lose accuracy
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from sparselp.arrays import Floats
from sparselp.linalg.schur import SchurSystem, TooMuchFill
from sparselp.linalg.sparse import Sparse
from sparselp.newton.analysis import cheapest_system, largest_flops
from sparselp.newton.factorised import Factorised
from sparselp.newton.interface import Accuracy, Context, NewtonSolver

if TYPE_CHECKING:
    from sparselp.newton.matrix_free import MatrixFree

# One LSQR step costs as much as this many flops of a factorisation, per entry of A.
FLOPS_PER_STEP_AND_ENTRY = 120
SMALL_FLOPS = 2e7  # a factorisation that takes no longer than an iteration's other work
TYPICAL_STEPS = 50  # per iteration, on a well-conditioned LP
TRIAL_STEPS = 150  # the first allowance for one direction
TRIAL_GROWTH = 4  # of that allowance, each time it is used up and a factor would still cost more
MAX_STEPS = 10_000
# A factorised direction with this many times the error that is owed would undo the progress in feasibility.
# A smaller shortfall costs less than the stable solver's basis.
LOST_ACCURACY = 1e4
# Until this much accuracy is owed, in the scaled problem, such a direction points to an infeasible or unbounded LP.
LATE = 1e-7


class Automatic(NewtonSolver):
    def __init__(self, A: Sparse, At: Sparse, context: Context) -> None:
        self._A, self._At, self._context = A, At, context
        self._matrix_free: MatrixFree | None = None
        self._use(self._first_choice())

    def update(self, X: Floats, Z: Floats) -> None:
        self._X, self._Z = X, Z
        self._solver.update(X, Z)

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, owed: Accuracy, warm: bool = False) -> bool:
        accurate = self._solver.solve(g, rp, dx, dy, owed, warm)
        while not accurate and self._escalate(owed):
            accurate = self._solver.solve(g, rp, dx, dy, owed, warm=True)
        return accurate

    def _use(self, solver: NewtonSolver) -> None:
        self._solver, self.name, self.precond = solver, solver.name, solver.precond
        self.update_cost, self.errs_in_primal = solver.update_cost, solver.errs_in_primal

    def _first_choice(self) -> NewtonSolver:
        A, At, context = self._A, self._At, self._context
        could_fill = A.m**3 / 3 > self._flops_of(TYPICAL_STEPS)
        if could_fill and context.method.weighted and not any(a.serves(A, None) for a in context.earlier):
            from sparselp.newton.matrix_free import MatrixFree
            from sparselp.newton.slack_basis import slack_levels

            if levels := slack_levels(A, At):
                if schur := self._system_within(self._flops_of(TYPICAL_STEPS)):
                    return Factorised(A, schur, context)
                self._matrix_free = MatrixFree(A, At, context, "triangular", levels, TRIAL_STEPS)
                return self._matrix_free
        return self._factorised_if_it_fits()

    def _escalate(self, owed: Accuracy) -> bool:
        """After an inaccurate direction, find a better way to it, if there is any."""
        solver, free = self._solver, self._matrix_free
        if isinstance(solver, Factorised) and solver.shortfall > LOST_ACCURACY and owed.primal < LATE:
            self._switch(self._stable("block_chol", solver.schur), "the factor's directions lost accuracy")
            return True
        if solver is not free or not free.out_of_steps:
            return False
        free.max_steps *= TRIAL_GROWTH
        if free.max_steps > MAX_STEPS:
            self._switch(self._factorised_if_it_fits(), "matrix-free LSQR stalled")
        elif schur := self._system_within(self._flops_of(free.max_steps)):
            self._switch(Factorised(self._A, schur, self._context), "matrix-free LSQR stalled")
        return True

    def _switch(self, solver: NewtonSolver, reason: str) -> None:
        self._context.events.append(f"{reason}: handed over to {solver.name}")
        self._matrix_free = None
        self._use(solver)
        solver.update(self._X, self._Z)

    def _flops_of(self, steps: int) -> float:
        A = self._A
        return SMALL_FLOPS + FLOPS_PER_STEP_AND_ENTRY * steps * (len(A.val) + A.m + A.n)

    def _system_within(self, flops: float) -> SchurSystem | None:
        try:
            return cheapest_system(self._A, self._At, self._context, flops)
        except (TooMuchFill, MemoryError):
            return None

    def _factorised_if_it_fits(self) -> NewtonSolver:
        if schur := self._system_within(largest_flops(self._A.m)):
            return Factorised(self._A, schur, self._context)
        self._context.events.append("no factor fits in memory")
        return self._stable("basis", None)

    def _stable(self, precond: str, schur: SchurSystem | None) -> NewtonSolver:
        from sparselp.newton.stable_lsqr import StableLSQR

        return StableLSQR(self._A, self._At, self._context, precond, schur)
