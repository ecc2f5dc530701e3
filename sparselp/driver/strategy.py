"""What is tried, and in which order, until a status can be claimed."""

from dataclasses import dataclass

import numpy as np

from sparselp.context import Context
from sparselp.driver.barrier import BarrierProblem
from sparselp.driver.diagnosis import Diagnosis
from sparselp.driver.pivots import pivot_from, rescue_by_pivots
from sparselp.ipm.loop import Ending
from sparselp.model.lp import LP
from sparselp.options import Method
from sparselp.presolve import presolve
from sparselp.result import Basis, Status
from sparselp.runtime.arrays import Floats
from sparselp.verify.best import BestPoint
from sparselp.verify.certificates import crossed_bound

LIKELY_SOLVABLE = 1e-5  # an LP that got this far before a stall is diagnosed only when all else has failed
NO_MORE_DIGITS = 1e-14  # and one that got this far has no more digits to give


@dataclass
class Solution:
    """What is known so far. It outlives an interruption."""

    best: BestPoint
    diagnosis: Diagnosis
    basis: Basis | None = None
    barrier: BarrierProblem | None = None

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
    status = _interior_point(solution, guess, options.presolve, context) or _rescue(solution, context)
    if status is Status.unbounded and diagnosis.feasible is not None:
        best.keep(diagnosis.feasible, np.zeros(best.lp.A.m))
    if status is Status.optimal and options.vertex and solution.basis is None:
        if vertex := pivot_from(best, options.tol, context):
            best.keep(vertex.x, vertex.y)
            solution.basis = vertex.basis
    return status


def _interior_point(
    solution: Solution, guess: tuple[Floats, Floats] | None, presolving: bool, context: Context
) -> Status | None:
    best, diagnosis = solution.best, solution.diagnosis
    if guess is not None and best.offer(*guess):
        return Status.optimal
    reduction = presolve(best.lp, context.clock) if presolving else None
    if reduction is not None and reduction.verdict:
        if status := diagnosis.confirm(reduction):
            return status
        reduction = None
    if context.log is not None:
        context.say(f"Problem:   {_size(best.lp)}\nPresolved: {_size(reduction.lp if reduction else best.lp)}")
    solution.barrier = barrier = BarrierProblem(best.lp, reduction, context, best.offer)
    if guess is not None and barrier.solve_warm(*guess):
        return Status.optimal
    ending = barrier.solve_cold()
    if ending is not Ending.converged and barrier.best_error() > LIKELY_SOLVABLE:
        if status := diagnosis.prove(barrier.rays()):
            return status
    if ending is Ending.diverging:
        ending = barrier.resume()
    return Status.optimal if ending is Ending.converged or best.settle() else None


def _rescue(solution: Solution, context: Context) -> Status:
    """After a stall. A solver or method that the user named stands on its own."""
    best, options = solution.best, context.options
    if max(best.errors) < NO_MORE_DIGITS or options.method != Method():
        return Status.numerical_error
    if options.linsolve == options.precond == "auto":
        if options.presolve:
            context.note("stalled: again without presolve")
            if status := _interior_point(solution, None, False, context):
                return status
        if vertex := rescue_by_pivots(best, options.tol, context):
            best.keep(vertex.x, vertex.y)
            solution.basis = vertex.basis if options.vertex else None
            return Status.optimal
    return solution.diagnosis.prove([]) or Status.numerical_error


def _size(lp: LP) -> str:
    return f"{lp.A.m} rows, {lp.A.n} columns, {len(lp.A.val)} nonzeros"
