"""Which Newton solver runs when. One that the user names runs throughout; the rarer are imported when asked for.

`linsolve="auto"` and `precond="auto"` climb one ladder, and stay on the cheapest rung that gives accurate directions:

    triangular    matrix-free LSQR, whose steps grow as D spreads
    basis         LSQR through the LU of a basis, whose steps fall as D spreads
    the factor    a factorised system; `linsolve="lsqr"` leaves this rung out
    block_chol    stable LSQR on the same factor, once that loses accuracy, and for as long as it does better

The first two have an allowance of steps for a direction. When it is used up, the higher rungs are asked
whether they can do with as much work. If none can, the allowance grows. Work is counted and never timed,
so the same input always takes the same path.
"""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING

import numpy as np

from sparselp.context import Context
from sparselp.linalg.schur import SchurSystem, TooMuchFill
from sparselp.linalg.sparse import Sparse, transpose
from sparselp.newton.direct.analysis import cheapest_system, largest_flops, named_system
from sparselp.newton.direct.factorised import Factorised
from sparselp.newton.interface import MAX_LSQR_STEPS, Accuracy, NewtonSolver
from sparselp.newton.stable.slack_basis import slack_levels
from sparselp.runtime.arrays import Floats
from sparselp.runtime.memory import available_bytes

if TYPE_CHECKING:
    from sparselp.newton.stable.lsqr import StableLSQR
    from sparselp.newton.stable.matrix_free import MatrixFree

# One LSQR step costs as much as this many flops of a factorisation, per entry of A.
FLOPS_PER_STEP_AND_ENTRY = 120
SMALL_FLOPS = 2e7  # a factorisation that takes no longer than an iteration's other work
TYPICAL_STEPS = 50  # per iteration, on a well-conditioned LP
TRIAL_STEPS = 150  # the first allowance for one direction
TRIAL_GROWTH = 4  # of that allowance: about the directions in an iteration
BASIS_STEPS = 15  # for a direction, by `basis`: its LU may have the entries that make those use up the allowance
LU_ENTRY_BYTES = 100  # with the workspaces and the copies for exchanges
MAX_FLOPS = 1e13  # of a factor that `linsolve="lsqr"` takes: minutes an iteration, and gigabytes
# A factorised direction with this many times the error that is required would undo the progress in feasibility.
# A smaller shortfall costs less than the stable solver's basis.
LOST_ACCURACY = 1e4
# Until this accuracy is required, in the scaled problem, such a direction points to an infeasible or unbounded LP.
LATE = 1e-7


def newton_solver(A: Sparse, At: Sparse, context: Context) -> NewtonSolver:
    linsolve, precond = context.options.linsolve, context.options.precond
    if precond != "auto":
        from sparselp.newton.lsqr_solvers import named_lsqr

        return named_lsqr(A, At, context, precond)
    if linsolve == "stable_direct":
        from sparselp.newton.direct.stable_direct import StableDirect

        return StableDirect(A, At, context)
    if linsolve == "full":
        from sparselp.newton.direct.full import FullSystem

        return FullSystem(A, At, context)
    if linsolve in ("auto", "lsqr"):
        return Ladder(A, At, context)
    return Factorised(A, named_system(A, At, context, keep_all=linsolve == "augmented"), context)


def face_solver(solver: NewtonSolver, context: Context, A_B: Sparse) -> NewtonSolver:
    """For the columns of a face, a solver of the kind that found it."""
    At, options = transpose(A_B), context.options
    if options.linsolve == options.precond == "auto" and solver.precond in (None, "block_chol"):
        return Factorised(A_B, cheapest_system(A_B, At, context), context)
    if solver.name == "lsqr":
        from sparselp.newton.lsqr_solvers import on_face

        return on_face(A_B, At, context, solver.precond)
    return newton_solver(A_B, At, context)


class Ladder(NewtonSolver):
    """Runs one solver until a direction falls short of the required accuracy, and then a stronger one."""

    def __init__(self, A: Sparse, At: Sparse, context: Context) -> None:
        self._A, self._At, self._context = A, At, context
        self._entries, self._only_lsqr = len(A.val) + A.m + A.n, context.options.linsolve == "lsqr"
        self._on_trial: MatrixFree | StableLSQR | None = None  # the rung in use, if it has an allowance
        self._refused_flops = self._refused_entries = 0.0  # limits that the factor and the LU are known to pass
        self._factor: Factorised | None = None  # once it has handed over
        self._use(self._first_rung())

    def update(self, X: Floats, Z: Floats) -> None:
        self._X, self._Z = X, Z
        self._solver.update(X, Z)

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy, warm: bool = False) -> bool:
        accurate = self._solver.solve(g, rp, dx, dy, required, warm)
        while not accurate and self._climb(required):
            accurate = self._solver.solve(g, rp, dx, dy, required, warm=True)
        self.reusable_factor = self._solver.reusable_factor
        return accurate

    def _first_rung(self) -> NewtonSolver:
        A, At, context, typical = self._A, self._At, self._context, self._flops_of(TYPICAL_STEPS)
        could_fill = A.m**3 / 3 > typical and not any(a.serves(A, None) for a in context.earlier)
        if context.method.weighted and (could_fill or self._only_lsqr):
            if levels := slack_levels(A, At):
                if not self._only_lsqr and (factor := self._factor_within(typical)):
                    return factor
                from sparselp.newton.stable.matrix_free import MatrixFree

                self._on_trial = MatrixFree(A, At, context, "triangular", levels, TRIAL_STEPS)
                return self._on_trial
        return self._whatever_fits()

    def _climb(self, required: Accuracy) -> bool:
        """After an inaccurate direction, find a better way to it, if there is any."""
        solver, trial = self._solver, self._on_trial
        if self._factor is not None:  # its error is in the primal equation, where it does less harm than LSQR's
            back = f"LSQR stalled too: back to {self._factor.name}"
            return solver is not self._factor and self._switch(self._factor, back)
        if isinstance(solver, Factorised) and solver.shortfall > LOST_ACCURACY and required.primal < LATE:
            self._factor, stable = solver, self._with_block_chol(solver.schur)
            return self._switch(stable, "the factor's directions lost accuracy: handed over to lsqr")
        if trial is not solver:
            return False
        steps, more = trial.max_steps, TRIAL_GROWTH * trial.max_steps
        higher = self._factor_within(self._flops_of(steps)) or self._basis_within(steps)
        higher = higher or self._factor_within(self._flops_of(more))
        if higher is None and trial.out_of_steps and more > MAX_LSQR_STEPS:
            higher = self._whatever_fits()
        if higher is not None:
            return self._switch(higher, f"LSQR stalled with {trial.precond}: now {higher.precond or higher.name}")
        if trial.out_of_steps:
            trial.max_steps = more
        return trial.out_of_steps

    def _use(self, solver: NewtonSolver) -> None:
        self._solver, self.name, self.precond = solver, solver.name, solver.precond
        self.errs_in_primal, self.reusable_factor = solver.errs_in_primal, solver.reusable_factor
        self.update_cost = solver.update_cost

    def _switch(self, solver: NewtonSolver, event: str) -> bool:
        self._context.note(event)
        if solver is not self._on_trial:
            self._on_trial = None
        self._use(solver)
        solver.update(self._X, self._Z)
        return True

    def _flops_of(self, steps: int) -> float:
        return SMALL_FLOPS + FLOPS_PER_STEP_AND_ENTRY * steps * self._entries

    def _factor_within(self, flops: float) -> NewtonSolver | None:
        if flops <= self._refused_flops:
            return None
        try:
            schur = cheapest_system(self._A, self._At, self._context, flops)
        except (TooMuchFill, MemoryError):
            self._refused_flops = flops
            return None
        return self._with_block_chol(schur) if self._only_lsqr else Factorised(self._A, schur, self._context)

    def _basis_within(self, steps: int) -> NewtonSolver | None:
        from sparselp.linalg.lu.basis import choose_basis
        from sparselp.newton.lsqr_solvers import with_basis

        entries = min(self._entries * steps / BASIS_STEPS, available_bytes() / LU_ENTRY_BYTES)
        if self.precond != "triangular" or entries <= self._refused_entries:
            return None
        try:
            first = choose_basis(self._A, self._At, np.sqrt(self._X / self._Z), self._context.clock, entries)
        except TooMuchFill:
            self._refused_entries = entries
            return None
        self._on_trial = with_basis(self._A, self._At, self._context, first)
        self._on_trial.max_steps = steps
        return self._on_trial

    def _whatever_fits(self) -> NewtonSolver:
        if factor := self._factor_within(min(largest_flops(self._A.m), MAX_FLOPS if self._only_lsqr else inf)):
            return factor
        from sparselp.newton.lsqr_solvers import with_basis

        self._context.note("no factor fits in memory")
        return with_basis(self._A, self._At, self._context)

    def _with_block_chol(self, schur: SchurSystem) -> NewtonSolver:
        from sparselp.newton.lsqr_solvers import with_block_chol

        return with_block_chol(self._A, self._At, self._context, schur)
