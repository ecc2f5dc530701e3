"""A solve by pivots alone, from a basis or a point that is likely to be near the answer."""

from __future__ import annotations

from sparselp.context import Context
from sparselp.driver.pivots import record_pivots
from sparselp.driver.strategy import Solution
from sparselp.result import Status
from sparselp.simplex.budget import Budget
from sparselp.simplex.optimise import Pivoting
from sparselp.simplex.places import basis_of, places_of
from sparselp.simplex.tableau import Simplex
from sparselp.verify.certificates import crossed_bound

# A cold simplex method takes a few pivots per row, and is seldom more than 30 times slower than the
# interior-point method. So this many are worth trying even where the cost of that method is not known.
PIVOTS_PER_ROW = 0.1


def hot_start(simplex: Simplex, pushes: bool, seconds: float, solution: Solution, context: Context) -> Status | None:
    """Pivot within the work of so many seconds. A claim is a record of the history, and None leaves a note."""
    best, lp, began = solution.best, solution.best.lp, context.clock.elapsed()
    if crossed_bound(lp) is not None:
        return None
    budget = Budget(context.clock, seconds, int(PIVOTS_PER_ROW * lp.A.m), context.say)
    pivoting = Pivoting(best, simplex, budget)
    try:
        context.begin_iteration()
        status = pivoting.run(pushes)
    except BaseException:
        best.keep(*pivoting.point())
        raise
    if status is None:
        context.note(f"left the simplex method after {simplex.pivots} pivots")
        return None
    if status is Status.optimal:
        solution.basis = basis_of(places_of(simplex), lp.A.n)
    else:
        solution.diagnosis.certificate = pivoting.certificate
    if status is Status.infeasible:
        best.keep(*pivoting.point())
    record_pivots(simplex.pivots, best, began, context)
    return status
