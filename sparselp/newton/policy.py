"""Which Newton solver runs when. One that the user names runs throughout; the rarer are imported when asked for.

`linsolve="auto"` takes the cheapest system that still gives accurate directions:

matrix-free LSQR, where a factor would fill in
    -> a factorised system, once LSQR needs more steps than that would cost
    -> stable LSQR on the same factor, once its directions lose accuracy

`linsolve="lsqr"` with `precond="auto"` goes from matrix-free LSQR to `block_chol`, or to `basis` if no factor fits.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

from sparselp.context import Context
from sparselp.linalg.schur import SchurSystem, TooMuchFill
from sparselp.linalg.sparse import Sparse, transpose
from sparselp.newton.direct.analysis import cheapest_system, largest_flops, named_system
from sparselp.newton.direct.factorised import Factorised
from sparselp.newton.interface import MAX_LSQR_STEPS, Accuracy, NewtonSolver
from sparselp.runtime.arrays import Floats

if TYPE_CHECKING:
    from sparselp.newton.stable.matrix_free import MatrixFree

# One LSQR step costs as much as this many flops of a factorisation, per entry of A.
FLOPS_PER_STEP_AND_ENTRY = 120
SMALL_FLOPS = 2e7  # a factorisation that takes no longer than an iteration's other work
TYPICAL_STEPS = 50  # per iteration, on a well-conditioned LP
TRIAL_STEPS = 150  # the first allowance for one direction
TRIAL_GROWTH = 4  # of that allowance, each time it is used up and a factor would still cost more
MAX_FLOPS = 1e13  # of a factor that `precond="auto"` takes: minutes an iteration, and gigabytes
# A factorised direction with this many times the error that is required would undo the progress in feasibility.
# A smaller shortfall costs less than the stable solver's basis.
LOST_ACCURACY = 1e4
# Until this accuracy is required, in the scaled problem, such a direction points to an infeasible or unbounded LP.
LATE = 1e-7


def newton_solver(A: Sparse, At: Sparse, context: Context) -> NewtonSolver:
    linsolve, precond = context.options.linsolve, context.options.precond
    if linsolve == "lsqr" or precond != "auto":
        return AutomaticLSQR(A, At, context)
    if linsolve == "stable_direct":
        from sparselp.newton.direct.stable_direct import StableDirect

        return StableDirect(A, At, context)
    if linsolve == "full":
        from sparselp.newton.direct.full import FullSystem

        return FullSystem(A, At, context)
    if linsolve == "auto":
        return Automatic(A, At, context)
    return Factorised(A, named_system(A, At, context, keep_all=linsolve == "augmented"), context)


def face_solver(solver: NewtonSolver, context: Context, A_B: Sparse) -> NewtonSolver:
    """For the columns of a face, a solver of the kind that found it."""
    At = transpose(A_B)
    if solver.name == "lsqr" and solver.precond != "block_chol":
        from sparselp.newton.stable.face import FaceLSQR

        return FaceLSQR(A_B, At, context)
    if context.options.linsolve == context.options.precond == "auto":
        return Factorised(A_B, cheapest_system(A_B, At, context), context)
    return newton_solver(A_B, At, context)


class Ladder(NewtonSolver):
    """Runs one solver until a direction falls short of the required accuracy, and then a stronger one."""

    def __init__(self, A: Sparse, At: Sparse, context: Context) -> None:
        self._A, self._At, self._context = A, At, context
        self._matrix_free: MatrixFree | None = None
        self._use(self._first_choice())

    def update(self, X: Floats, Z: Floats) -> None:
        self._X, self._Z = X, Z
        self._solver.update(X, Z)

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy, warm: bool = False) -> bool:
        accurate = self._solver.solve(g, rp, dx, dy, required, warm)
        while not accurate and self._escalate(required):
            accurate = self._solver.solve(g, rp, dx, dy, required, warm=True)
        return accurate

    @abstractmethod
    def _first_choice(self) -> NewtonSolver: ...

    @abstractmethod
    def _escalate(self, required: Accuracy) -> bool:
        """After an inaccurate direction, find a better way to it, if there is any."""

    def _use(self, solver: NewtonSolver) -> None:
        self._solver, self.name, self.precond, self.update_cost = (
            solver,
            solver.name,
            solver.precond,
            solver.update_cost,
        )
        self.errs_in_primal, self.reusable_factor = solver.errs_in_primal, solver.reusable_factor

    def _switch(self, solver: NewtonSolver, event: str) -> None:
        self._context.note(event.format(solver))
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

    def _with_factor(self, schur: SchurSystem) -> NewtonSolver:
        from sparselp.newton.lsqr_solvers import with_block_chol

        return with_block_chol(self._A, self._At, self._context, schur)

    def _without_factor(self, precond: Any) -> NewtonSolver:
        from sparselp.newton.lsqr_solvers import without_factor

        return without_factor(self._A, self._At, self._context, precond)


class Automatic(Ladder):
    def _first_choice(self) -> NewtonSolver:
        A, At, context = self._A, self._At, self._context
        could_fill = A.m**3 / 3 > self._flops_of(TYPICAL_STEPS)
        if could_fill and context.method.weighted and not any(a.serves(A, None) for a in context.earlier):
            from sparselp.newton.stable.matrix_free import MatrixFree
            from sparselp.newton.stable.slack_basis import slack_levels

            if levels := slack_levels(A, At):
                if schur := self._system_within(self._flops_of(TYPICAL_STEPS)):
                    return Factorised(A, schur, context)
                self._matrix_free = MatrixFree(A, At, context, "triangular", levels, TRIAL_STEPS)
                return self._matrix_free
        return self._factorised_if_it_fits()

    def _escalate(self, required: Accuracy) -> bool:
        solver, free = self._solver, self._matrix_free
        if isinstance(solver, Factorised) and solver.shortfall > LOST_ACCURACY and required.primal < LATE:
            self._switch(self._with_factor(solver.schur), "the factor's directions lost accuracy: handed over to lsqr")
            return True
        if solver is not free or not free.out_of_steps:
            return False
        free.max_steps *= TRIAL_GROWTH
        if free.max_steps > MAX_LSQR_STEPS:
            self._switch(self._factorised_if_it_fits(), "matrix-free LSQR stalled: handed over to {.name}")
        elif schur := self._system_within(self._flops_of(free.max_steps)):
            self._switch(Factorised(self._A, schur, self._context), "matrix-free LSQR stalled: handed over to {.name}")
        return True

    def _factorised_if_it_fits(self) -> NewtonSolver:
        if schur := self._system_within(largest_flops(self._A.m)):
            return Factorised(self._A, schur, self._context)
        self._context.events.append("no factor fits in memory")
        return self._without_factor("basis")


class AutomaticLSQR(Ladder):
    def _first_choice(self) -> NewtonSolver:
        from sparselp.newton.lsqr_solvers import with_ilu
        from sparselp.newton.stable.matrix_free import MatrixFree
        from sparselp.newton.stable.slack_basis import slack_levels

        A, At, context, precond = self._A, self._At, self._context, self._context.options.precond
        if precond == "block_chol":
            return self._with_factor(cheapest_system(A, At, context))
        if precond == "ilu":
            return with_ilu(A, At, context, slack_levels(A, At))
        levels = slack_levels(A, At) if precond in ("auto", "diag", "triangular") and context.method.weighted else None
        if levels is None and precond == "triangular":
            context.note("no slack basis for triangular: now basis")
            precond = "basis"
        if levels is None:
            return self._strongest() if precond == "auto" else self._without_factor(precond)
        if precond != "auto":
            return MatrixFree(A, At, context, precond, levels, MAX_LSQR_STEPS)
        self._matrix_free = MatrixFree(A, At, context, "triangular", levels, TRIAL_STEPS)
        return self._matrix_free

    def _escalate(self, required: Accuracy) -> bool:
        free, event = self._matrix_free, "LSQR stalled with triangular: now {.precond}"
        if free is None:
            return False
        allowance = TRIAL_GROWTH * free.max_steps
        if schur := self._system_within(min(self._flops_of(allowance), MAX_FLOPS)):
            self._switch(self._with_factor(schur), event)
        elif not free.out_of_steps:
            return False
        elif allowance <= MAX_LSQR_STEPS:
            free.max_steps = allowance
        else:
            self._switch(self._strongest(), event)
        return True

    def _strongest(self) -> NewtonSolver:
        schur = self._system_within(MAX_FLOPS)
        return self._with_factor(schur) if schur else self._without_factor("basis")
