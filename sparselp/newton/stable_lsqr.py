"""The stable Newton solver: LSQR on J = [ZN  -XA'], and the choice of its preconditioner."""

from __future__ import annotations

from typing import Any

from sparselp.arrays import Floats
from sparselp.linalg.schur import SchurSystem, TooMuchFill
from sparselp.linalg.sparse import Sparse
from sparselp.newton import preconditioners
from sparselp.newton.analysis import cheapest_system
from sparselp.newton.bases import Bases
from sparselp.newton.block_factor import BlockFactor, CompleteFactor, Factor
from sparselp.newton.incomplete import IncompleteBlocks, IncompleteFactor
from sparselp.newton.interface import Accuracy, Context, NewtonSolver
from sparselp.newton.jacobian import NullSpace
from sparselp.newton.matrix_free import MatrixFree
from sparselp.newton.preconditioned import Preconditioned
from sparselp.newton.slack_basis import Level, basic_columns, null_space, slack_levels

# The most steps for one direction. With a complete factor, more would only chase rounding.
FACTORED_STEPS = 300
MAX_STEPS = 10_000
# `auto` first allows this many matrix-free steps for a direction. Then it takes a factor if that
# costs no more than the next allowance, which is so many times larger.
TRIAL_STEPS = 100
TRIAL_GROWTH = 4
# One matrix-free step costs as much as this many flops of a factorisation, per entry of A.
FLOPS_PER_STEP_AND_ENTRY = 120
# `auto` takes no factor that needs more flops: minutes an iteration, and gigabytes.
MAX_FLOPS = 1e13
# The largest entries of W = D_B^-1 B^-1 E D_E that a basis may leave. They set the number of steps,
# except with a complete factor, which only needs W small enough for rounding.
PLAIN_BOUND = 10.0
FACTORED_BOUND = 1e3
# With `block_chol`, choosing a basis takes as long as this many directions, each of so many substitutions.
BASIS_COST, SUBSTITUTIONS = 2.0, 8


class StableLSQR(NewtonSolver):
    """A named preconditioner runs throughout. `auto` starts with the cheapest and escalates when LSQR stalls.

    precond: A name, or the user's function.
    schur: An analysis of A D^2 A' that is already at hand, for `block_chol`.
    """

    name = "lsqr"

    def __init__(self, A: Sparse, At: Sparse, context: Context, precond: Any, schur: SchurSystem | None = None) -> None:
        self._A, self._At, self._context, self._schur = A, At, context, schur
        self._automatic, self._too_few_flops = precond == "auto", 0.0
        likes_slacks = precond == "ilu" or (precond in ("auto", "diag") and context.method.weighted and schur is None)
        levels = slack_levels(A, At) if likes_slacks else None
        if levels is None:
            self._use(self._with_basis(self._strongest() if self._automatic else precond))
        else:
            self._use(self._with_slack_basis(precond, levels))

    def update(self, X: Floats, Z: Floats) -> None:
        self._X, self._Z = X, Z
        self._solver.update(X, Z)

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, owed: Accuracy, warm: bool = False) -> bool:
        accurate = self._solver.solve(g, rp, dx, dy, owed, warm)
        while not accurate and self._automatic and self._escalate():
            accurate = self._solver.solve(g, rp, dx, dy, owed, warm=True)
        return accurate

    def _use(self, solver: MatrixFree | Preconditioned) -> None:
        self._solver, self.precond, self.update_cost = solver, solver.precond, solver.update_cost

    def _escalate(self) -> bool:
        """After a matrix-free direction fell short, find a way to go on with it, if there is any."""
        solver = self._solver
        if not isinstance(solver, MatrixFree):
            return False
        allowance = TRIAL_GROWTH * solver.max_steps
        if self._factor_fits(FLOPS_PER_STEP_AND_ENTRY * allowance * (len(self._A.val) + self._A.m + self._A.n)):
            stronger = "block_chol"
        elif not solver.out_of_steps:
            return False
        elif allowance <= MAX_STEPS:
            solver.max_steps = allowance
            return True
        else:
            stronger = self._strongest()
        self._context.events.append(f"LSQR stalled with {self.precond}: now {stronger}")
        self._use(self._with_basis(stronger))
        self._solver.update(self._X, self._Z)
        return True

    def _strongest(self) -> str:
        return "block_chol" if self._factor_fits(MAX_FLOPS) else "basis"

    def _factor_fits(self, flop_limit: float) -> bool:
        flop_limit = min(flop_limit, MAX_FLOPS)
        if self._schur is None and flop_limit > self._too_few_flops:
            try:
                self._schur = cheapest_system(self._A, self._At, self._context, flop_limit)
            except TooMuchFill:
                self._too_few_flops = flop_limit
        return self._schur is not None

    def _with_basis(self, precond: Any) -> Preconditioned:
        A, At, context = self._A, self._At, self._context
        if precond in ("block_chol", "ilu"):
            return self._with_factor(precond)
        name = "user" if callable(precond) else precond
        preconditioner = preconditioners.Users(precond) if callable(precond) else getattr(preconditioners, precond)
        return Preconditioned(At, context, name, preconditioner, Bases(A, At, context, PLAIN_BOUND).at, MAX_STEPS)

    def _with_factor(self, precond: str) -> Preconditioned:
        """The unweighted Jacobian needs a factor for each block."""
        A, At, context = self._A, self._At, self._context
        bases = Bases(A, At, context, PLAIN_BOUND if precond == "ilu" else FACTORED_BOUND)
        weighted = context.method.weighted
        if precond == "ilu":
            dual: Factor = IncompleteFactor(A, At, context)
            primal = dual if weighted else IncompleteFactor(A, At, context)
            return Preconditioned(At, context, precond, BlockFactor(primal, dual, bases.heaviest), bases.at, MAX_STEPS)
        schur = self._schur or cheapest_system(A, At, context)
        dual = CompleteFactor(schur, context)
        primal = dual if weighted else CompleteFactor(schur.renewed(A, At, context.clock, context.team), context)
        blocks = BlockFactor(primal, dual, bases.heaviest)
        solver = Preconditioned(At, context, precond, blocks, bases.at, FACTORED_STEPS)
        solver.update_cost = BASIS_COST + schur.factor_seconds / (SUBSTITUTIONS * schur.solve_seconds)
        return solver

    def _with_slack_basis(self, precond: str, levels: list[Level]) -> MatrixFree | Preconditioned:
        A, At, context = self._A, self._At, self._context
        if precond == "auto":
            return MatrixFree(A, At, context, "triangular", levels, TRIAL_STEPS)
        if precond == "diag":
            return MatrixFree(A, At, context, "diag", levels, MAX_STEPS)
        null = NullSpace(A, basic_columns(levels), context.clock)
        blocks = IncompleteBlocks(A, At, null_space(At, levels), context)
        return Preconditioned(At, context, precond, blocks, lambda D: null, MAX_STEPS)
