"""When simplex pivots solve an LP alone, and for how long: from a warm start, or in place of a costly factor.

The seconds here are those of a cost model, which counts work and reads no clock. So a solve takes the same path on
every run.
"""

from __future__ import annotations

from sparselp.context import Context
from sparselp.driver.solution import Solution
from sparselp.model.lp import LP
from sparselp.result import Status
from sparselp.runtime.arrays import Floats
from sparselp.simplex.basis_status import basis_of, statuses_of
from sparselp.simplex.budget import Budget
from sparselp.simplex.form import pivoting_form
from sparselp.simplex.optimise import Pivoting
from sparselp.simplex.start import on_slacks
from sparselp.simplex.tableau import Simplex
from sparselp.verify.best import BestPoint
from sparselp.verify.certificates import crossed_bound

# An interior-point iteration takes this long even on the smallest LP.
ITERATION_SECONDS = 1e-4
# Apart from its factor, it takes this much more for each nonzero, row and column.
ENTRY_SECONDS = 3e-8
# An LSQR step takes this long for each nonzero, row and column.
LSQR_ENTRY_SECONDS = 4e-9
# Presolve and the analysis take as long as this many iterations without their factors.
SET_UP_ITERATIONS = 8
# A cold solve is taken to need at least this many iterations.
USUAL_ITERATIONS = 20
# A factor is costly only if it takes this long. The LU factors of a basis fill in far less, so the simplex method
# then gets the time of one iteration first.
COSTLY_SECONDS = 0.1
# A costly factor also takes this many times the rest of an iteration, which shows that fill is the cause.
COSTLY_RATIO = 10.0
# A cold simplex method takes a few pivots per row, and is seldom more than 30 times slower than the
# interior-point method. So this many are worth trying even where the cost of that method is not known.
PIVOTS_PER_ROW = 0.1


def barrier_seconds(lp: LP, context: Context) -> float:
    """The modelled time of this solve's iterations. Before there are any, it is a low estimate for a cold solve."""
    size = _entries(lp)
    iterations = max(len(context.history), USUAL_ITERATIONS)
    lsqr_steps = sum(row.lsqr_steps for row in context.history)
    vector_work = (SET_UP_ITERATIONS + iterations) * (ITERATION_SECONDS + ENTRY_SECONDS * size)
    factor_work = iterations * _factor_seconds(context)
    lsqr_work = lsqr_steps * LSQR_ENTRY_SECONDS * size
    return vector_work + factor_work + lsqr_work


def trial_seconds(lp: LP, context: Context) -> float:
    """How long pivots may try the LP first: the model's seconds for an iteration if that is costly, or else 0."""
    seconds = _factor_seconds(context)
    costly = seconds > max(COSTLY_SECONDS, COSTLY_RATIO * ENTRY_SECONDS * _entries(lp))
    return seconds if costly and not context.options.names_a_method else 0.0


def cold_start(lp: LP, seconds: float, context: Context) -> tuple[Floats, Floats] | None:
    """An optimal x and y by pivots from the basis of slacks, or None if the work of so many seconds is too little."""
    simplex = on_slacks(pivoting_form(lp), context.clock)
    best = BestPoint(lp, context.options.tol)
    began = context.clock.elapsed()
    context.begin_iteration()
    with context.timing("pivots"):
        status = Pivoting(best, simplex, Budget(context.clock, seconds, say=context.say, trial=True)).run()
    if status is not Status.optimal:
        context.note(f"left the simplex method after {simplex.pivots} pivots")
        return None
    _record(simplex.pivots, best, began, context)
    return best.x, best.y


def hot_start(simplex: Simplex, pushes: bool, seconds: float, solution: Solution, context: Context) -> Status | None:
    """Solve by pivots alone, within the work of so many seconds. If they prove a status, they count as an iteration."""
    best = solution.best
    lp = best.lp
    began = context.clock.elapsed()
    if crossed_bound(lp) is not None:
        return None
    budget = Budget(context.clock, seconds, int(PIVOTS_PER_ROW * lp.A.m), context.say)
    pivoting = Pivoting(best.blank(), simplex, budget)
    try:
        context.begin_iteration()
        with context.timing("pivots"):
            status = pivoting.run(pushes)
    except BaseException:
        best.keep(*pivoting.point())  # a limit or an interruption reports the point that the pivots have reached
        raise
    if status is None:
        context.note(f"left the simplex method after {simplex.pivots} pivots")
        return None
    take_proof(status, pivoting, solution, context)
    _record(simplex.pivots, best, began, context)
    return status


def take_proof(status: Status, pivoting: Pivoting, solution: Solution, context: Context) -> None:
    """Keep what the pivots have proved."""
    if pivoting.refined:
        context.note("refined in double-double")
    if status is Status.infeasible:
        solution.best.keep(*pivoting.point())
    else:
        solution.best.adopt(pivoting.best)
    if status is Status.optimal:
        solution.basis = basis_of(statuses_of(pivoting.simplex), solution.best.lp.A.n)
        solution.simplex = pivoting.simplex
    else:
        solution.certificate = pivoting.certificate


def _record(pivots: int, best: BestPoint, began: float, context: Context) -> None:
    """Add one record to the history for a whole run of pivots, which reached the point in `best`."""
    context.note(f"{pivots} pivots")
    row = context.new_record()
    row.objective = context.sense * (best.claim.objective + best.lp.offset)
    row.primal_residual, row.dual_residual, row.gap = best.errors
    row.mu = row.precond_time = 0.0
    row.primal_step = row.dual_step = 1.0
    row.solver, row.precond = "simplex", None
    row.direction_time = row.time - began
    context.end_iteration(row)


def _entries(lp: LP) -> int:
    return len(lp.A.val) + lp.A.m + lp.A.n


def _factor_seconds(context: Context) -> float:
    return context.analyses[0].system.iteration_seconds if context.analyses else 0.0
