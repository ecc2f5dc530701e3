"""What is tried, and in which order, until a status can be claimed."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sparselp.context import Context
from sparselp.driver.barrier import BarrierProblem
from sparselp.driver.diagnosis import Diagnosis
from sparselp.driver.pivots import pivot_from, rescue_by_pivots
from sparselp.ipm.loop import Ending
from sparselp.model.dust import dust_mask, without_dust
from sparselp.model.lp import LP
from sparselp.model.penalties import without_penalties
from sparselp.options import Method
from sparselp.presolve import Reduction, presolve
from sparselp.result import Basis, Status
from sparselp.runtime.arrays import Floats
from sparselp.verify.best import BestPoint
from sparselp.verify.certificates import crossed_bound

if TYPE_CHECKING:
    from sparselp.finish.vertex import Vertex

LIKELY_SOLVABLE = 1e-5  # an LP that got this far before a stall is diagnosed only when all else has failed
NO_MORE_DIGITS = 1e-14  # and one that got this far has no more digits to give


@dataclass
class Solution:
    """What is known so far. It outlives an interruption."""

    best: BestPoint
    diagnosis: Diagnosis
    basis: Basis | None = None
    barrier: BarrierProblem | None = None

    def take_vertex(self, vertex: "Vertex | None") -> bool:
        if vertex is not None:
            self.best.keep(vertex.x, vertex.y)
            self.basis = vertex.basis
        return vertex is not None

    def take_best_iterate(self) -> None:
        """Without an answer, check the best iterate, or failing that the origin."""
        if self.barrier is not None:
            self.barrier.offer_best()
        if max(self.best.errors) == np.inf:
            self.best.keep(self.best.x, self.best.y)


def decide(solution: Solution, guess: tuple[Floats, Floats] | None, context: Context) -> Status:
    best, diagnosis, options = solution.best, solution.diagnosis, context.options
    if crossed_bound(best.lp) is not None:
        diagnosis.certificate = np.zeros(best.lp.A.m)
        return Status.infeasible
    if guess is not None and best.offer(*guess):
        status = Status.optimal
    else:
        status = _interior_point(solution, guess, context) or _rescue(solution, context)
    if status is Status.unbounded and diagnosis.feasible is not None:
        best.keep(diagnosis.feasible, np.zeros(best.lp.A.m))
    if status is Status.optimal and options.vertex and solution.basis is None:
        x, y = (solution.barrier and solution.barrier.sharpened()) or (best.x, best.y)
        if not solution.take_vertex(pivot_from(best.lp, x, y, options.tol, context)):
            return Status.numerical_error
    return status


def _interior_point(solution: Solution, guess: tuple[Floats, Floats] | None, context: Context) -> Status | None:
    """Dust and unpaid penalties are left out of what is solved, but never of what is checked."""
    lp = solution.best.lp
    if context.log is not None:
        context.say(_description(lp))
    if not context.options.presolve:
        return _optimum_or_proof(solution, lp, None, guess, context)
    if (clean := without_dust(lp.A)) is not lp.A:
        lp = lp._replace(A=clean)
    for restricted in without_penalties(lp):
        if _solve_restriction(solution, restricted, guess, context):
            return Status.optimal
        context.note("some penalties are paid: again with them")
    reduction = _presolved(lp, context)
    if reduction.verdict:
        status = solution.diagnosis.confirm(reduction)
        return status or _optimum_or_proof(solution, solution.best.lp, None, guess, context)
    return _optimum_or_proof(solution, lp, reduction, guess, context)


def _optimum_or_proof(
    solution: Solution, lp: LP, reduction: Reduction | None, guess: tuple[Floats, Floats] | None, context: Context
) -> Status | None:
    # If presolve has come nowhere near an answer, the dust that it left out may be what matters.
    dust_counts = context.options.presolve and reduction is None and max(solution.best.errors) > LIKELY_SOLVABLE
    solution.barrier = barrier = BarrierProblem(lp, reduction, context, solution.best.offer, dust_counts)
    ending = barrier.solve(guess)
    if ending is not Ending.converged and barrier.best_error() > LIKELY_SOLVABLE:
        if status := solution.diagnosis.prove(barrier.rays()):
            return status
    if ending is Ending.diverging:
        ending = barrier.resume()
    return Status.optimal if ending is Ending.converged else None


def _solve_restriction(solution: Solution, part: LP, guess: tuple[Floats, Floats] | None, context: Context) -> bool:
    """Solve a restriction of the LP, until a point is optimal for the whole, or well within `tol` for it alone.

    Returns whether the whole is solved.
    """
    best, reduction, own = solution.best, _presolved(part, context), BestPoint(part, context.options.tol / 100)
    if not reduction.verdict:
        solution.barrier = BarrierProblem(part, reduction, context, lambda x, y: best.offer(x, y) or own.offer(x, y))
        solution.barrier.solve(guess)
    return max(best.errors) <= best.tol


def _presolved(lp: LP, context: Context) -> Reduction:
    reduction = presolve(lp, context.clock)
    if context.log is not None:
        context.say(f"Presolved: {_size(reduction.lp)}")
    return reduction


def _rescue(solution: Solution, context: Context) -> Status:
    """After a stall. The solvers and methods that are there for study stand on their own."""
    best, options = solution.best, context.options
    if max(best.errors) < NO_MORE_DIGITS or options.method != Method():
        return Status.numerical_error
    if options.linsolve in ("auto", "lsqr") and options.precond in ("auto", "block_chol"):
        if options.presolve and _differs_as_given(solution):
            context.note("stalled: again without presolve")
            if status := _optimum_or_proof(solution, best.lp, None, None, context):
                return status
        if solution.take_vertex(rescue_by_pivots(best, options.tol, context)):
            solution.basis = solution.basis if options.vertex else None
            return Status.optimal
    return solution.diagnosis.prove([]) or Status.numerical_error


def _differs_as_given(solution: Solution) -> bool:
    """Whether the iterations left anything out. If not, a second solve would only repeat them."""
    return solution.barrier is None or solution.barrier.presolved or bool(dust_mask(solution.best.lp.A).any())


def _description(lp: LP) -> str:
    dust = np.count_nonzero(dust_mask(lp.A))
    return f"Problem:   {_size(lp)}" + f", {dust} of them negligible in both their row and their column" * bool(dust)


def _size(lp: LP) -> str:
    return f"{lp.A.m} rows, {lp.A.n} columns, {len(lp.A.val)} nonzeros"
