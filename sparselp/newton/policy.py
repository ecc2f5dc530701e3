"""Which Newton solver runs when. One that the user names runs throughout; the rarer are imported when asked for.

`linsolve="auto"` and `precond="auto"` climb one ladder:

    heavy rows    on a tall LP, LSQR with a factor of the nearly active rows
    triangular    on another with slacks, matrix-free LSQR, whose steps grow as D spreads
    basis         LSQR through the LU of a basis, whose steps fall as D spreads
    the factor    a factorised system, or for `linsolve="lsqr"` stable LSQR on the same factor

The lower rungs have an allowance of work for an iteration. When it is used up it doubles, and a higher rung takes
over if it can do with that much. So no finished iteration on a lower rung costs more than the factor's would, and
the one that is broken off wastes less than one of those. Work is counted and never timed, so the same input always
takes the same path.
"""

from __future__ import annotations

from contextlib import suppress
from math import inf

import numpy as np

from sparselp.context import Context
from sparselp.linalg.ldl import cost
from sparselp.linalg.sparse import Sparse, transpose
from sparselp.newton.allowance import GROWTH, Allowance, Outgrown, step_seconds
from sparselp.newton.direct.analysis import Analyser, cheapest_system, is_tall, no_room
from sparselp.newton.direct.factorised import Factorised
from sparselp.newton.direct.single import single_factor
from sparselp.newton.interface import Accuracy, NewtonSolver
from sparselp.newton.stable.slack_basis import Level, slack_levels
from sparselp.runtime.arrays import Floats
from sparselp.runtime.memory import available_bytes

FIRST_STEPS = 50  # the first allowance: the LSQR steps of an iteration on a well-conditioned LP
BASIS_STEPS = 200  # what an iteration with `basis` costs, in its steps and in moving the basis
LU_ENTRY_BYTES = 100  # with the workspaces and the copies for exchanges


def newton_solver(A: Sparse, At: Sparse, context: Context) -> NewtonSolver:
    linsolve, precond = context.options.linsolve, context.options.precond
    if precond not in ("auto", "block_chol"):
        from sparselp.newton.lsqr_solvers import named_lsqr

        return named_lsqr(A, At, context, precond)
    if linsolve == "stable_direct":
        from sparselp.newton.direct.stable_direct import StableDirect

        return StableDirect(A, At, context)
    if linsolve == "full":
        from sparselp.newton.direct.full import FullSystem

        return FullSystem(A, At, context)
    if linsolve in ("auto", "lsqr"):
        rungs = Rungs(A, At, context)
        allowance = Allowance(FIRST_STEPS * step_seconds(A), rungs.higher)
        first = rungs.first(allowance)
        return first if rungs.at_top else Ladder(first, rungs, allowance, context)
    return Factorised(A, cheapest_system(A, At, context, keep_all=linsolve == "augmented"), context)


def face_solver(solver: NewtonSolver, context: Context, A_B: Sparse) -> NewtonSolver:
    """For the columns of a face, a solver of the kind that found it."""
    At = transpose(A_B)
    if solver.name == "lsqr":
        from sparselp.newton.lsqr_solvers import on_face

        return on_face(A_B, At, context, solver.precond)
    if context.options.linsolve == "auto":
        return Factorised(A_B, cheapest_system(A_B, At, context), context)
    return newton_solver(A_B, At, context)


class Ladder(NewtonSolver):
    """Runs a lower rung until it has outgrown its allowance, and then the one that takes over."""

    def __init__(self, first: NewtonSolver, rungs: Rungs, allowance: Allowance, context: Context) -> None:
        self._rungs, self._allowance, self._context = rungs, allowance, context
        self._use(first)

    def update(self, X: Floats, Z: Floats) -> None:
        self._rungs.diagonals = X, Z
        self._allowance.renew()
        try:
            self._solver.update(X, Z)
        except Outgrown as outgrown:
            self._climb(outgrown.successor)

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy, warm: bool = False) -> bool:
        """A direction that falls short counts as having used up the allowance."""
        while True:
            try:
                accurate = self._solver.solve(g, rp, dx, dy, required, warm)
                if not accurate and not self._rungs.at_top:
                    self._allowance.grow()
            except Outgrown as outgrown:
                self._climb(outgrown.successor)
            else:
                self.errs_in_primal = self._solver.errs_in_primal
                return accurate

    def _climb(self, successor: NewtonSolver) -> None:
        if self.precond == "block_chol":
            self._context.note(f"the heavy rows' factor fell behind: now {_name(successor)}")
        else:
            self._context.note(f"LSQR stalled with {self.precond}: now {successor.precond or successor.name}")
        self._use(successor)
        self.update(*self._rungs.diagonals)

    def _use(self, solver: NewtonSolver) -> None:
        self._solver, self.name, self.precond = solver, solver.name, solver.precond
        self.errs_in_primal, self.reusable_factor = solver.errs_in_primal, solver.reusable_factor
        self.update_cost = solver.update_cost


def _name(solver: NewtonSolver) -> str:
    return "the whole factor" if solver.precond == "block_chol" else solver.precond or solver.name


class Rungs:
    """Sets up the rungs for one matrix. `precond="block_chol"` has only the two with a Cholesky factor.

    Attributes:
        diagonals: X and Z of the iteration under way.
        at_top: Whether there is nothing above the last rung that was set up.
    """

    diagonals: tuple[Floats, Floats]

    def __init__(self, A: Sparse, At: Sparse, context: Context) -> None:
        self._A, self._At, self._context, self._analyser = A, At, context, Analyser(A, At, context)
        self._only_factors = context.options.precond == "block_chol"
        self._only_lsqr = self._only_factors or context.options.linsolve == "lsqr"
        self.at_top, self._basis_is_next = False, False

    def first(self, allowance: Allowance) -> NewtonSolver:
        """The rung on which to begin."""
        A, context, method = self._A, self._context, self._context.method
        if method.factor == "heavy_rows" and self._has_heavy_rows():
            return self._lowest(None, allowance)
        analysed = any(earlier.serves(A, None) for earlier in context.earlier)
        could_fill = cost.FLOP * A.m**3 / 3 > allowance.seconds and not analysed
        matrix_free = self._only_lsqr and not self._only_factors
        if method.factor == "auto" and method.weighted and (could_fill or matrix_free):
            tall = could_fill and self._has_heavy_rows()
            levels = None if self._only_factors else slack_levels(A, self._At)
            if (tall or (levels and not matrix_free)) and (factor := self._factor_within(allowance.seconds)):
                return factor
            if tall or levels:
                self._basis_is_next = bool(levels)
                return self._lowest(None if tall else levels, allowance)
        return self._factor_within(inf) or self._without_factor()

    def _has_heavy_rows(self) -> bool:
        method = self._context.method
        return is_tall(self._A) and method.weighted and not method.fixed_basis

    def _lowest(self, levels: list[Level] | None, allowance: Allowance) -> NewtonSolver:
        """`triangular` on the levels of a slack basis, or without them the factor of the heavy rows."""
        from sparselp.newton.lsqr_solvers import with_heavy_rows, with_slack_basis

        if levels is None:
            return with_heavy_rows(self._A, self._At, self._context, allowance)
        return with_slack_basis(self._A, self._At, self._context, "triangular", levels, allowance)

    def higher(self, allowance: Allowance) -> NewtonSolver | None:
        """A rung above the one in use that can do an iteration within the allowance.

        Where `triangular` has served for some iterations, D has begun to spread and the steps of `basis` will fall.
        It then goes before a factor that needs all of the new allowance.
        """
        seconds, spent = allowance.seconds, allowance.total + allowance.seconds
        promising = bool(self._context.history) and self._context.history[-1].precond == "triangular"
        factor = self._factor_within(seconds / GROWTH if promising else seconds, spent)
        return factor or self._basis_within(allowance) or self._factor_within(seconds, spent)

    def _factor_within(self, seconds: float, spent: float = 0.0) -> NewtonSolver | None:
        schur = self._analyser.within(seconds, spent)
        if schur is None:
            return None
        self.at_top = True
        if not self._only_lsqr:
            return Factorised(self._A, schur, self._context, single_factor(schur, self._context))
        from sparselp.newton.lsqr_solvers import with_block_chol

        return with_block_chol(self._A, self._At, self._context, schur)

    def _basis_within(self, allowance: Allowance) -> NewtonSolver | None:
        from sparselp.linalg.lu.basis import choose_basis
        from sparselp.linalg.lu.eliminate import TooMuchFill
        from sparselp.newton.lsqr_solvers import with_basis

        A, At, context, (X, Z) = self._A, self._At, self._context, self.diagonals
        entries = (allowance.seconds / BASIS_STEPS - step_seconds(A)) / cost.MATVEC_ENTRY
        if not self._basis_is_next or entries < A.m:
            return None
        context.say(f"Choosing a basis whose factors have at most {entries:.1e} nonzeros")
        with suppress(TooMuchFill):
            first = choose_basis(A, At, np.sqrt(X / Z), context.clock, min(entries, available_bytes() / LU_ENTRY_BYTES))
            self._basis_is_next = False
            return with_basis(A, At, context, allowance, first)
        return None

    def _without_factor(self) -> NewtonSolver:
        if self._only_factors:
            raise no_room()
        from sparselp.newton.lsqr_solvers import with_basis

        self.at_top = True
        self._context.note("no factor fits in memory")
        return with_basis(self._A, self._At, self._context, Allowance())
