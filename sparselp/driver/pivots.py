"""Simplex pivots after the interior-point method: for a vertex, and as the last resort after a stall."""

from __future__ import annotations

from math import inf

from sparselp.context import Context
from sparselp.finish.vertex import Vertex, find_vertex
from sparselp.model.lp import LP
from sparselp.newton.direct.analysis import iteration_seconds
from sparselp.simplex.budget import Budget
from sparselp.verify.best import BestPoint

# The interior-point method apart from its factors, in the seconds of their cost model: per iteration; per
# nonzero, row and column in an iteration, and in an LSQR step; and the iterations that its set-up is worth.
ITERATION, ENTRY, LSQR_ENTRY, SET_UP = 1e-4, 3e-8, 4e-9, 8
USUAL_ITERATIONS = 20
# The rescue may do this many times the work of the iterations that failed, and at least so many seconds' worth.
RESCUE_SHARE, RESCUE_SECONDS = 10.0, 20.0


def barrier_seconds(lp: LP, context: Context) -> float:
    """A model of what the iterations of this solve took; before any, of the least that a cold solve is likely to."""
    size, steps = len(lp.A.val) + lp.A.m + lp.A.n, sum(row.lsqr_steps for row in context.history)
    iterations = max(len(context.history), USUAL_ITERATIONS)
    factor = iteration_seconds(context.analyses[0].system) if context.analyses else 0.0
    return (SET_UP + iterations) * (ITERATION + ENTRY * size) + iterations * factor + steps * LSQR_ENTRY * size


def pivot_from(best: BestPoint, tol: float, context: Context, seconds: float = inf) -> Vertex | None:
    """An optimal vertex of the LP, from the best point so far, within the work of so many seconds."""
    vertex = find_vertex(best.lp, best.x, best.y, tol, Budget(context.clock, seconds, say=context.say))
    context.note("no vertex found" if vertex is None else f"vertex after {vertex.simplex.pivots} pivots")
    return vertex


def rescue_by_pivots(best: BestPoint, tol: float, context: Context) -> Vertex | None:
    context.note("stalled: simplex pivots from the best point")
    seconds = max(RESCUE_SHARE * barrier_seconds(best.lp, context), RESCUE_SECONDS)
    context.say(f"Stalled at an error of {max(best.errors):.1e}. Pivoting from the best point.")
    return pivot_from(best, tol, context, seconds)
