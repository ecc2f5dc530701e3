"""The two uses of simplex pivots: for a vertex that was asked for, and as the last resort after a stall."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sparselp.context import Context
from sparselp.verify.best import BestPoint

if TYPE_CHECKING:
    from sparselp.finish.vertex import Vertex

RESCUE_ROWS = 100_000  # pivots are no quick rescue past this size


def pivot_from(best: BestPoint, tol: float, context: Context) -> Vertex | None:
    """An optimal vertex of the LP, from the best point so far."""
    from sparselp.finish.vertex import find_vertex  # most solves never load it

    vertex = find_vertex(best.lp, best.x, best.y, tol, context.clock)
    if vertex is not None:
        context.note(f"vertex after {vertex.pivots} pivots")
    return vertex


def rescue_by_pivots(best: BestPoint, tol: float, context: Context) -> Vertex | None:
    if best.lp.A.m > RESCUE_ROWS:
        return None
    context.note("stalled: simplex pivots from the best point")
    return pivot_from(best, tol, context)
