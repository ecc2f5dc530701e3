"""The two uses of simplex pivots: for a vertex that was asked for, and as the last resort after a stall."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sparselp.job import Job
from sparselp.judge import Judge

if TYPE_CHECKING:
    from sparselp.finish.vertex import Vertex

RESCUE_ROWS = 100_000  # pivots are no quick rescue past this size


def pivot_from(judge: Judge, tol: float, job: Job) -> Vertex | None:
    """An optimal vertex of the judge's LP, from the best point that it has seen."""
    from sparselp.finish.vertex import find_vertex  # most solves never load it

    vertex = find_vertex(judge.lp, judge.x, judge.y, tol, job.context.clock)
    if vertex is not None:
        job.note(f"vertex after {vertex.pivots} pivots")
    return vertex


def rescue_by_pivots(judge: Judge, tol: float, job: Job) -> Vertex | None:
    if judge.lp.A.m > RESCUE_ROWS:
        return None
    job.note("stalled: simplex pivots from the best point")
    return pivot_from(judge, tol, job)
