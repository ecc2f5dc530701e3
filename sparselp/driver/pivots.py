"""When and for how long simplex pivots run: for a vertex, in place of a costly factor, and after a stall."""

from __future__ import annotations

from math import inf

from sparselp.context import Context
from sparselp.finish.vertex import Vertex, find_vertex
from sparselp.model.lp import LP
from sparselp.newton.direct.analysis import iteration_seconds
from sparselp.options import Method, Options
from sparselp.runtime.arrays import Floats
from sparselp.simplex.budget import Budget
from sparselp.verify.best import BestPoint

# The interior-point method apart from its factors, in the seconds of their cost model: per iteration; per
# nonzero, row and column in an iteration, and in an LSQR step; and the iterations that its set-up is worth.
ITERATION, ENTRY, LSQR_ENTRY, SET_UP = 1e-4, 3e-8, 4e-9, 8
USUAL_ITERATIONS = 20
# The rescue may do this many times the work of the iterations that failed, and at least so many seconds' worth.
RESCUE_SHARE, RESCUE_SECONDS = 10.0, 20.0
# A factor is costly if it takes this long, and this many times the rest of an iteration. A basis does not fill in
# as it does, so the simplex method gets the time of one iteration first.
COSTLY_SECONDS, COSTLY_RATIO = 0.1, 100.0
_USUAL_METHOD = Method()


def may_pivot(options: Options) -> bool:
    """A solver or method that the user named is the one that runs."""
    return options.linsolve == options.precond == "auto" and options.method == _USUAL_METHOD


def trial_seconds(lp: LP, context: Context) -> float:
    """How long pivots may try the LP first: the model's seconds for an iteration if that is costly, or else 0."""
    seconds = iteration_seconds(context.analyses[0].system) if context.analyses else 0.0
    costly = seconds > max(COSTLY_SECONDS, COSTLY_RATIO * ENTRY * (len(lp.A.val) + lp.A.m + lp.A.n))
    return seconds if costly and may_pivot(context.options) else 0.0


def barrier_seconds(lp: LP, context: Context) -> float:
    """A model of what the iterations of this solve took; before any, of the least that a cold solve is likely to."""
    size, steps = len(lp.A.val) + lp.A.m + lp.A.n, sum(row.lsqr_steps for row in context.history)
    iterations = max(len(context.history), USUAL_ITERATIONS)
    factor = iteration_seconds(context.analyses[0].system) if context.analyses else 0.0
    return (SET_UP + iterations) * (ITERATION + ENTRY * size) + iterations * factor + steps * LSQR_ENTRY * size


def pivot_from(lp: LP, x: Floats, y: Floats, tol: float, context: Context, seconds: float = inf) -> Vertex | None:
    """An optimal vertex of the LP, from x and y, within the work of so many seconds."""
    vertex = find_vertex(lp, x, y, tol, Budget(context.clock, seconds, say=context.say))
    context.note("no vertex found" if vertex is None else f"vertex after {vertex.simplex.pivots} pivots")
    return vertex


def rescue_by_pivots(best: BestPoint, tol: float, context: Context) -> Vertex | None:
    context.note("stalled: simplex pivots from the best point")
    seconds = max(RESCUE_SHARE * barrier_seconds(best.lp, context), RESCUE_SECONDS)
    context.say(f"Stalled at an error of {max(best.errors):.1e}. Pivoting from the best point.")
    return pivot_from(best.lp, best.x, best.y, tol, context, seconds)


def record_pivots(count: int, best: BestPoint, began: float, context: Context) -> None:
    """Close a run of pivots, which reached this point, as one record of the history."""
    context.note(f"{count} pivots")
    row = context.new_record()
    row.objective, row.mu = context.sense * float(best.lp.c @ best.x + best.lp.offset), 0.0
    row.primal_residual, row.dual_residual, row.gap = best.errors
    row.primal_step = row.dual_step = 1.0
    row.solver, row.precond = "simplex", None
    row.precond_time, row.direction_time = 0.0, row.time - began
    context.end_iteration(row)
