"""A solve by pivots alone, from a basis or a point that is likely to be near the answer."""

from __future__ import annotations

from sparselp.context import Context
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
    context.note(f"{simplex.pivots} pivots")
    context.end_iteration(
        objective=context.sense * float(lp.c @ best.x + lp.offset),
        mu=0.0,
        primal_residual=best.errors.primal,
        dual_residual=best.errors.dual,
        gap=best.errors.gap,
        primal_step=1.0,
        dual_step=1.0,
        solver="simplex",
        precond=None,
        precond_time=0.0,
        direction_time=context.clock.elapsed() - began,
    )
    return status
