"""From a point to a vertex and its basis.

"Pushes" are the steps of crossover, which move the nonbasic variables of a point onto their bounds. If the presolved LP
is much smaller, they are made there. Postsolve then carries the basis back, and the LP as given needs only one
factorisation to confirm it. A folding leaves some pushes for that LP too, as it does not turn a vertex into a vertex.

As in `pivots.py`, seconds are those of a cost model.
"""

from __future__ import annotations

from math import inf

import numpy as np

from sparselp.context import Context
from sparselp.driver.pivots import COSTLY_SECONDS, barrier_seconds, take_proof
from sparselp.driver.solution import ReducedPoint, Solution
from sparselp.model.magnitudes import DEFAULT_TOL
from sparselp.presolve import Reduction, presolve_by_rules
from sparselp.result import Status
from sparselp.runtime.arrays import Floats, Mask
from sparselp.simplex.basis_status import basis_of, statuses_at
from sparselp.simplex.budget import SECONDS_PER_WORK, Budget
from sparselp.simplex.optimise import Pivoting
from sparselp.simplex.start import on_slacks, simplex_at
from sparselp.simplex.tableau import Simplex
from sparselp.verify.best import BestPoint

# Refinement may do this many times the work of the iterations before it, since the solve has no answer without it.
REFINEMENT_WORK_RATIO = 10.0
# It gets at least this long, so that a small but hard LP is not cut short.
MIN_REFINEMENT_SECONDS = 20.0
# A vertex that is preferred, but not required, may cost this many times the work of the solve.
VERTEX_WORK_RATIO = 5.0
# The search for it gets at least this long, so that a small LP gets its vertex.
MIN_VERTEX_SECONDS = 1.0
# The dual simplex method gets this share of the pushes' time. Where it is faster at all, it is mostly far faster.
SLACKS_SHARE = 0.125
# A dual of this many times the largest cost comes from a chain of rows that force each other. The basis of such a chain
# is too ill-conditioned to factor.
MAX_FACTORED_DUAL = 1e9


def pivot_from(
    point: ReducedPoint, solution: Solution, context: Context, seconds: float = inf, to_vertex: bool = True
) -> Status | None:
    """From the point to an optimal vertex or a certificate, within the work of so many seconds.

    Any point will do, but the further it is from optimal, the more pivots it takes.
    """
    crossover = _Crossover(solution, context, seconds, to_vertex)
    with context.timing("pivots"):
        status = crossover.run(point)
    if status is None:
        context.note("no vertex found")
    else:
        context.note(f"{'vertex' if status is Status.optimal else 'certificate'} after {crossover.pivots} pivots")
    return status


def affordable_vertex(point: ReducedPoint, solution: Solution, context: Context, solve_seconds: float) -> bool:
    """Replace the optimum by a vertex, if pivots from the point find one for a few times the work of the solve."""
    trial = Solution(solution.best.blank())
    seconds = max(VERTEX_WORK_RATIO * solve_seconds, MIN_VERTEX_SECONDS)
    if pivot_from(point, trial, context, seconds) is not Status.optimal:
        return False
    solution.best.adopt(trial.best)
    solution.basis, solution.simplex = trial.basis, trial.simplex
    return True


def refine(solution: Solution, context: Context) -> Status | None:
    """Go from the best point to a basis, on which pivots refine it. The basis is reported only if it was asked for."""
    best = solution.best
    if best.is_final:
        context.note("the answer rests on rounding: refining")
    else:
        context.note("stalled: simplex pivots from the best point")
        context.say(f"Stalled at an error of {max(best.errors):.1e}. Pivoting from the best point.")
    seconds = max(REFINEMENT_WORK_RATIO * barrier_seconds(best.lp, context), MIN_REFINEMENT_SECONDS)
    status = pivot_from(ReducedPoint(best.x, best.y), solution, context, seconds, context.options.vertex)
    if not context.options.vertex:
        solution.basis = None
    return status


class _Crossover:
    """The runs of pivots that lead to one vertex. They share `seconds`, and `pivots` counts all their pivots."""

    def __init__(self, solution: Solution, context: Context, seconds: float, to_vertex: bool) -> None:
        self._solution = solution
        self._context = context
        self._seconds = seconds
        self._to_vertex = to_vertex
        self.pivots = 0

    def run(self, point: ReducedPoint) -> Status | None:
        """What is proved is written to the solution."""
        x, y, reduction = point
        best = self._solution.best
        basic = None
        if reduction is not None and reduction.steps:
            chained = np.abs(best.y).max(initial=0.0) > MAX_FACTORED_DUAL * np.abs(best.lp.c).max(initial=0.0) > 0
            if chained and self._without_factoring(*reduction.restore(x, y)):
                return Status.optimal
            vertex = self._on_presolved(x, y, reduction) if reduction.is_much_smaller_than(best.lp) else None
            if self._seconds == 0:
                return None
            x, y, basic = vertex or (*reduction.restore(x, y), None)
        status, pivoting = self._cheaper_way(x, y, basic, best)
        if status is not None:
            take_proof(status, pivoting, self._solution, self._context)
        return status

    def _on_presolved(self, x: Floats, y: Floats, reduction: Reduction) -> tuple[Floats, Floats, Mask] | None:
        """A vertex of the presolved LP, as x, y and the basic variables of the LP as given. None if none is found."""
        status, pivoting = self._cheaper_way(x, y, None, BestPoint(reduction.lp, self._solution.best.tol))
        if status is not Status.optimal:
            return None
        return reduction.restore_vertex(*pivoting.point(), pivoting.simplex.state.slot >= 0)

    def _without_factoring(self, x: Floats, y: Floats) -> bool:
        """Take the vertex as postsolve gives it, if it passes the check. Only the rules are used, as they keep a basis.

        Postsolve solves along a chain of forcing rows in the one order that loses no digits.
        """
        solution = self._solution
        trial = solution.best.blank()
        reduction = presolve_by_rules(trial.lp, self._context.clock)
        vertex = None if reduction.verdict else self._on_presolved(*reduction.reduce(x, y), reduction)
        if vertex is None:
            return False
        trial.keep(*vertex[:2])
        statuses = statuses_at(trial.lp, trial.x, trial.y, vertex[2], DEFAULT_TOL)
        if statuses is None or not trial.is_answer:
            return False
        self._context.note("the basis is too ill-conditioned to factor: taken from postsolve")
        solution.best.adopt(trial)
        solution.basis = basis_of(statuses, len(x))
        return True

    def _cheaper_way(self, x: Floats, y: Floats, basic: Mask | None, best: BestPoint) -> tuple[Status | None, Pivoting]:
        """Pushes from x and y of `best.lp` take turns with the dual simplex method from the basis of slacks.

        On a huge optimal face the pushes are many, while some vertex may be only a few pivots from the slacks. The
        pushes first get as long as the solve took, and that doubles in each round. Whenever they stop, the dual simplex
        method gets a share of the time that they are forecast to need. So the whole cost is within a constant factor of
        that of the cheaper way.
        """
        context = self._context

        def pivoting_on(simplex: Simplex) -> Pivoting:
            return Pivoting(best.blank(), simplex, Budget(context.clock, say=context.say), self._to_vertex)

        pushes = pivoting_on(simplex_at(best.lp, x, y, context.clock, basic))
        from_slacks: Pivoting | None = None
        allowed = min(max(barrier_seconds(best.lp, context), COSTLY_SECONDS), self._seconds)
        while True:
            pushes.budget.extend(allowed)
            status = pushes.run(pushes=True)
            if status is not None or not pushes.budget.spent or allowed == self._seconds:
                return status, self._counted(pushes)
            if from_slacks is None or from_slacks.budget.spent:  # one that stopped with time to spare has failed
                from_slacks = from_slacks or pivoting_on(on_slacks(pushes.simplex.form, context.clock))
                from_slacks.budget.extend(SLACKS_SHARE * min(pushes.budget.needed, self._seconds))
                if status := from_slacks.run():
                    context.note("the pushes were slower than pivots from the slacks")
                    return status, self._counted(from_slacks)
            allowed = min(2 * allowed, self._seconds)

    def _counted(self, pivoting: Pivoting) -> Pivoting:
        self.pivots += pivoting.simplex.pivots
        left = max(self._seconds - SECONDS_PER_WORK * pivoting.simplex.work, 0.0)
        self._seconds = 0.0 if pivoting.budget.spent else left
        return pivoting
