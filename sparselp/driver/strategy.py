"""What is tried, and in which order, until a status can be claimed."""

from contextlib import suppress

import numpy as np

from sparselp.context import Context
from sparselp.driver.barrier import BarrierProblem
from sparselp.driver.crossover import affordable_vertex, pivot_from, refine
from sparselp.driver.diagnosis import Diagnosis
from sparselp.driver.orthogonal import OrthogonalAttempt
from sparselp.driver.pivots import barrier_seconds
from sparselp.driver.solution import ReducedPoint, Solution
from sparselp.ipm.loop import Ending
from sparselp.model.dust import without_dust
from sparselp.model.lp import LP
from sparselp.model.penalties import without_penalties
from sparselp.model.tails import without_tails
from sparselp.options import Preference
from sparselp.presolve import Reduction, presolve
from sparselp.result import Status
from sparselp.runtime.arrays import Floats
from sparselp.runtime.clock import OutOfTime
from sparselp.verify.best import BestPoint
from sparselp.verify.certificates import crossed_bound

# An LP whose residuals fell this far before a stall is likely to have an optimum, so a certificate is sought last.
NEARLY_FEASIBLE = 1e-6


def decide(solution: Solution, guess: tuple[Floats, Floats] | None, context: Context) -> Status:
    """Make the attempts in turn, until one proves a status."""
    attempts = Attempts(solution, guess, context)
    for attempt in (
        attempts.crossed_bounds,
        attempts.the_guess_itself,
        attempts.without_penalties,
        attempts.interior_point,
        attempts.orthogonal_equations,
        attempts.refinement,
        attempts.certificate,
    ):
        if status := attempt():
            return status
    return Status.numerical_error


class Attempts:
    """Each public method is one attempt, and returns the status that it has proved, or None.

    An attempt may solve a simpler LP: presolved, without the negligible entries of A (`model/dust.py`) and of the
    right-hand side (`model/tails.py`), or without the columns of huge cost (`model/penalties.py`). Its points are
    always checked on the LP as given.
    """

    def __init__(self, solution: Solution, guess: tuple[Floats, Floats] | None, context: Context) -> None:
        self._solution = solution
        self._best = solution.best
        self._guess = guess
        self._context = context
        self._presolving = context.options.presolve
        lp = solution.best.lp
        self._lp = lp
        if self._presolving:
            self._lp = without_tails(lp._replace(A=without_dust(lp.A)), solution.best.units.rows)
        self._orthogonal = OrthogonalAttempt(solution.best, context)
        self._diagnosis = Diagnosis(solution, context)
        if context.log is not None:
            dust = len(lp.A.val) - len(self._lp.A.val)
            note = f", {dust} of them negligible in both their row and their column" if dust else ""
            context.say(f"Problem:   {_size(lp)}{note}")

    def crossed_bounds(self) -> Status | None:
        if crossed_bound(self._best.lp) is None:
            return None
        self._solution.certificate = np.zeros(self._lp.A.m)
        return Status.infeasible

    def the_guess_itself(self) -> Status | None:
        if self._guess is None or not self._best.offer(*self._guess):
            return None
        return self._optimum()

    def without_penalties(self) -> Status | None:
        """Fix the columns of huge cost at zero, and solve the rest. If that is not optimal, fix fewer of them."""
        for part in without_penalties(self._lp) if self._presolving else ():
            if self._best.is_final:
                break
            if not (reduction := self._presolved(part)).verdict:
                self._solve_part(part, reduction)
            if not self._best.is_final:
                self._context.note("some penalties are paid: again with them")
        return self._optimum()

    def interior_point(self) -> Status | None:
        """Follow the central path to an optimum, or towards a certificate."""
        if self._best.is_final:
            return None
        reduction = self._presolved(self._lp) if self._presolving else None
        if reduction is not None and reduction.verdict:
            if status := self._diagnosis.confirm(reduction):
                return status
            # Presolve's verdict could not be proved, so its reductions are not trusted either.
            barrier = BarrierProblem(self._best.lp, None, self._context, self._best.offer)
        else:
            barrier = BarrierProblem(self._lp, reduction, self._context, self._best.offer, self._orthogonal.solve)
        self._solution.barrier = barrier
        ending = barrier.solve(self._guess)
        if ending is Ending.diverging or (ending is Ending.stalled and barrier.least_infeasibility() > NEARLY_FEASIBLE):
            if status := self._diagnosis.prove(barrier.rays()):
                return status
        if ending is Ending.diverging:
            barrier.resume()
        return self._optimum()

    def orthogonal_equations(self) -> Status | None:
        """Nearly dependent equations may be why the point is no answer, even if no direction has fallen short."""
        return self._optimum() if self._orthogonal.solve() else None

    def refinement(self) -> Status | None:
        """Pivot from the best point, if the iterations stalled or it passes only by the allowance for rounding."""
        self._solution.take_best_iterate()
        return refine(self._solution, self._context)

    def certificate(self) -> Status | None:
        return self._diagnosis.prove([])

    def _optimum(self) -> Status | None:
        """If the best point is an answer, claim it, or go on to the vertex that was asked for."""
        solution, best = self._solution, self._best
        if not best.is_answer:
            return None
        if not self._context.options.vertex:
            return Status.optimal
        if self._context.options.vertex is not Preference.if_affordable:
            return pivot_from(self._sharpened(), solution, self._context) or Status.numerical_error
        with suppress(OutOfTime):
            affordable_vertex(self._sharpened(), solution, self._context, barrier_seconds(best.lp, self._context))
        return Status.optimal

    def _sharpened(self) -> ReducedPoint:
        """The point from which pivots go to a vertex."""
        barrier = self._solution.barrier
        return (barrier and barrier.sharpened()) or self._solution.crossover_start()

    def _solve_part(self, part: LP, reduction: Reduction) -> None:
        """Iterate on the LP without penalties, until a point is optimal for the whole LP or for that part alone."""
        whole = self._best
        # The part's tolerance is tighter, so that it ends the iterations only after the whole LP has had its chance.
        own = BestPoint(part, self._best.tol / 100)

        def passes(x: Floats, y: Floats) -> bool:
            return whole.offer(x, y) or own.offer(x, y)

        self._solution.barrier = BarrierProblem(part, reduction, self._context, passes)
        self._solution.barrier.solve(self._guess)

    def _presolved(self, lp: LP) -> Reduction:
        with self._context.timing("presolve"):
            reduction = presolve(lp, self._context.clock, self._context.log)
        if self._context.log is not None:
            self._context.say(f"Presolved: {_size(reduction.lp)}")
        return reduction


def _size(lp: LP) -> str:
    return f"{lp.A.m} rows, {lp.A.n} columns, {len(lp.A.val)} nonzeros"
