"""Which Newton solver runs when.

A solver that the user names runs throughout. `linsolve="auto"` and `precond="auto"` instead climb a ladder of solvers,
from those that are cheap in the early iterations to the one whose cost never changes. Its rungs, lowest first:

    heavy rows    LSQR with a factor of the nearly active rows, for an LP with many more rows than columns
    triangular    matrix-free LSQR, for another LP that has a slack basis; it takes more steps as D spreads
    basis         LSQR through the LU of a basis; it takes fewer steps as D spreads
    the factor    a factorised system, or for `linsolve="lsqr"` stable LSQR on the same factor

The lower rungs have an allowance of work for an iteration. When it is used up it doubles, and a higher rung takes
over if it can do an iteration within the new allowance. So no finished iteration on a lower rung costs more than the
factor's would, and the one that is broken off wastes less than one of those. Work is counted and never timed, so the
same input always takes the same path.

The rarer solvers are imported only when they are asked for, which keeps the start-up short.
"""

from __future__ import annotations

from contextlib import suppress
from math import inf

import numpy as np

from sparselp.context import Context
from sparselp.linalg.ldl import cost
from sparselp.linalg.sparse import Sparse, transpose
from sparselp.newton.allowance import ALLOWANCE_GROWTH, Allowance, Outgrown, step_seconds
from sparselp.newton.direct.analysis import Analyser, cheapest_system, is_tall, no_room
from sparselp.newton.direct.factorised import Factorised
from sparselp.newton.direct.single import single_factor
from sparselp.newton.interface import Accuracy, NewtonSolver
from sparselp.newton.stable.slack_basis import Level, slack_levels
from sparselp.runtime.arrays import Floats
from sparselp.runtime.memory import available_bytes

# The first allowance pays for this many LSQR steps, which is what an iteration takes on a well-conditioned LP.
FIRST_ALLOWANCE_STEPS = 50
# An iteration with `basis` costs about as much as this many of its LSQR steps, with the work of updating the basis.
BASIS_ITERATION_STEPS = 200
# An entry of the LU of a basis takes this much memory, with the workspaces and the copies for column exchanges.
LU_ENTRY_BYTES = 100


def newton_solver(A: Sparse, At: Sparse, context: Context) -> NewtonSolver:
    """The solver that the options ask for, set up for A."""
    linsolve = context.options.linsolve
    precond = context.options.precond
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
        allowance = Allowance(FIRST_ALLOWANCE_STEPS * step_seconds(A), rungs.higher)
        first = rungs.first(allowance)
        return first if rungs.at_top else Ladder(first, rungs, allowance, context)
    return Factorised(A, cheapest_system(A, At, context, keep_all=linsolve == "augmented"), context)


def face_solver(solver: NewtonSolver, context: Context, A_B: Sparse) -> NewtonSolver:
    """A solver for the columns A_B of an optimal face, of the same kind as the `solver` that found the face."""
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
        self._rungs = rungs
        self._allowance = allowance
        self._context = context
        self._use(first)

    def update(self, X: Floats, Z: Floats) -> None:
        self._rungs.diagonals = X, Z
        self._allowance.renew()
        try:
            self._solver.update(X, Z)
        except Outgrown as outgrown:
            self._climb(outgrown.successor)

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> bool:
        """A direction that falls short counts as having used up the allowance."""
        while True:
            try:
                accurate = self._solver.solve(g, rp, dx, dy, required)
                if not accurate and not self._rungs.at_top:
                    self._allowance.grow()
            except Outgrown as outgrown:
                self._climb(outgrown.successor)
            else:
                self.errs_in_primal = self._solver.errs_in_primal
                return accurate

    def _climb(self, successor: NewtonSolver) -> None:
        """Change to the successor, and set it up for the iteration under way."""
        if self.precond == "block_chol":
            self._context.note(f"the heavy rows' factor fell behind: now {_name(successor)}")
        else:
            self._context.note(f"LSQR stalled with {self.precond}: now {successor.precond or successor.name}")
        self._use(successor)
        self.update(*self._rungs.diagonals)

    def _use(self, solver: NewtonSolver) -> None:
        self._solver = solver
        self.name = solver.name
        self.precond = solver.precond
        self.errs_in_primal = solver.errs_in_primal
        self.reusable_factor = solver.reusable_factor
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
        self._A = A
        self._At = At
        self._context = context
        self._analyser = Analyser(A, At, context)
        self._only_factors = context.options.precond == "block_chol"
        self._only_lsqr = self._only_factors or context.options.linsolve == "lsqr"
        self.at_top = False
        self._basis_is_next = False

    def first(self, allowance: Allowance) -> NewtonSolver:
        """The rung on which to begin."""
        A = self._A
        context = self._context
        method = self._context.method
        if method.factor == "heavy_rows" and self._has_heavy_rows():
            return self._lowest(None, allowance)
        # A factor is taken at once if even a dense one, at m^3 / 3 flops, is cheap, or if an earlier solve used one.
        analysed = any(earlier.serves(A, None) for earlier in context.earlier)
        factor_may_be_costly = cost.FLOP * A.m**3 / 3 > allowance.seconds and not analysed
        prefers_no_factor = self._only_lsqr and not self._only_factors
        if method.factor == "auto" and method.weighted and (factor_may_be_costly or prefers_no_factor):
            tall = factor_may_be_costly and self._has_heavy_rows()
            levels = None if self._only_factors else slack_levels(A, self._At)
            try_factor_first = tall or (levels and not prefers_no_factor)
            if try_factor_first and (factor := self._factor_within(allowance.seconds)):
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

        The factor comes first, with one exception. If `triangular` finished the last iteration, D has begun to spread
        and `basis` is likely to get cheaper. Then the factor comes first only if it fits the allowance as it was before
        it grew.
        """
        seconds = allowance.seconds
        spent = allowance.total + allowance.seconds
        basis_is_promising = bool(self._context.history) and self._context.history[-1].precond == "triangular"
        factor = self._factor_within(seconds / ALLOWANCE_GROWTH if basis_is_promising else seconds, spent)
        return factor or self._basis_within(allowance) or self._factor_within(seconds, spent)

    def _factor_within(self, seconds: float, spent: float = 0.0) -> NewtonSolver | None:
        """The top rung, if an iteration on it takes at most `seconds`. `spent` is as in `Analyser.within`."""
        schur = self._analyser.within(seconds, spent)
        if schur is None:
            return None
        self.at_top = True
        if not self._only_lsqr:
            return Factorised(self._A, schur, self._context, single_factor(schur, self._context))
        from sparselp.newton.lsqr_solvers import with_block_chol

        return with_block_chol(self._A, self._At, self._context, schur)

    def _basis_within(self, allowance: Allowance) -> NewtonSolver | None:
        """The `basis` rung, if it is the next and a basis is found whose LU is sparse enough for the allowance."""
        from sparselp.linalg.lu.basis import choose_basis
        from sparselp.linalg.lu.eliminate import TooMuchFill
        from sparselp.newton.lsqr_solvers import with_basis

        A, At = self._A, self._At
        context = self._context
        X, Z = self.diagonals
        # What a step may cost beyond its products with A is left for its solves with the LU.
        lu_seconds_per_step = allowance.seconds / BASIS_ITERATION_STEPS - step_seconds(A)
        entries = lu_seconds_per_step / cost.MATVEC_ENTRY
        if not self._basis_is_next or entries < A.m:
            return None
        context.say(f"Choosing a basis whose factors have at most {entries:.1e} nonzeros")
        with suppress(TooMuchFill):
            first = choose_basis(A, At, np.sqrt(X / Z), context.clock, min(entries, available_bytes() / LU_ENTRY_BYTES))
            self._basis_is_next = False
            return with_basis(A, At, context, allowance, first)
        return None

    def _without_factor(self) -> NewtonSolver:
        """The last resort, when no Cholesky factor fits in memory: `basis`, with no limit on its work."""
        if self._only_factors:
            raise no_room()
        from sparselp.newton.lsqr_solvers import with_basis

        self.at_top = True
        self._context.note("no factor fits in memory")
        return with_basis(self._A, self._At, self._context, Allowance())
