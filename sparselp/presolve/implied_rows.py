"""Rows that are redundant given the bounds that other rows imply on their columns.

This mirrors `dominated`. The implied bounds are used and forgotten: the rows that set them stay in
the LP, so a restored x satisfies the dropped row without any undo.
"""

from __future__ import annotations

from math import inf

from sparselp.presolve.activity import at_most, others
from sparselp.presolve.bounds import note_sources, offer, usable
from sparselp.presolve.removal import remove_row
from sparselp.presolve.tape import REPRICE, push
from sparselp.presolve.tolerances import MAX_MAGNIFICATION
from sparselp.presolve.workspace import NONE, Node, Records, Step, Workspace, scaled, span
from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel


@kernel(inner=True)
def has_one_sided_row(work: Workspace) -> bool:
    for i in range(work.tally.m):
        row = work.nodes[i]
        if row.alive and row.upper - row.lower == inf:
            return True
    return False


@kernel(inner=True)
def bound_columns(work: Workspace, bounds: Records, first: int, last: int) -> None:
    """Collect the bounds that these rows imply, where they are tighter than the columns' own."""
    for i in range(first, last):
        row, activity = work.nodes[i], work.activities[i]
        if not (row.alive and row.measured):
            continue
        if not ((row.upper < inf and activity.low > -inf) or (row.lower > -inf and activity.high < inf)):
            continue
        for p in span(row):
            a, column = work.entries[p].value, work.nodes[work.entries[p].node]
            if column.tightened or abs(a) * MAX_MAGNIFICATION < activity.largest:
                continue
            least, most = scaled(a, column.lower, column.upper)
            low, high = others(activity, least, most)
            if row.upper - low < most:
                offer(bounds, column.id, a, (row.upper - low) / abs(a), row, a)
            if row.lower - high > least:
                offer(bounds, column.id, -a, (high - row.lower) / abs(a), row, a)


@kernel(inner=True)
def remove_implied_rows(work: Workspace, bounds: Records, first: int, last: int) -> None:
    """Drop those of these one-sided rows that the bounds make redundant."""
    for i in range(first, last):
        row = work.nodes[i]
        if row.alive and (row.lower == -inf or row.upper == inf):
            sign, limit = (1.0, row.upper) if row.upper < inf else (-1.0, -row.lower)
            if at_most(_greatest(work, bounds, row, sign), limit, 0.0):
                note_sources(work, push(work, REPRICE, row), bounds, row, sign)
                remove_row(work, row)


@kernel(inner=True)
def _greatest(work: Workspace, bounds: Records, row: Node, sign: float) -> float:
    """The greatest sign * activity."""
    total = 0.0
    for p in span(row):
        column = work.nodes[work.entries[p].node]
        a = sign * work.entries[p].value
        k = usable(work.nodes, bounds, row, column.id, a)
        if k != NONE:
            total += abs(a) * bounds[k].limit
        else:
            total += a * (column.upper if a > 0 else column.lower)
        if total == inf:
            break
    return total


@kernel(inner=True)
def redo_reprice(step: Step, saved: Records, dual: Floats) -> None:
    """If the row was tight, its dual passes to the rows that implied it."""
    for p in range(step.start, step.stop):
        dual[saved[p].node] += saved[p].value * dual[step.node]
