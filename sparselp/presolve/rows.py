"""Rules that look at one row: empty, singleton, redundant, forcing and infeasible rows."""

from __future__ import annotations

from math import inf

import numpy as np

from sparselp.presolve.activity import at_most, measure
from sparselp.presolve.removal import remove_row, transfer_bounds, with_margin
from sparselp.presolve.tape import FORCE, RELAX, push
from sparselp.presolve.tolerances import CONFLICT
from sparselp.presolve.workspace import Node, Records, Step, Workspace, enqueue, refute, span, touch_crossing
from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel


@kernel(inner=True)
def visit_row(work: Workspace, row: Node) -> None:
    measure(work, row)
    activity = work.activities[row.id]
    scale = float(np.float64(row.scale))
    low = activity.low + activity.low_peak
    high = activity.high + activity.high_peak
    low_scale = scale + abs(activity.low_peak)
    high_scale = scale + abs(activity.high_peak)
    lower_holds = at_most(row.lower, low, scale)
    upper_holds = at_most(high, row.upper, scale)

    if row.lower - high > CONFLICT * (1 + high_scale):
        refute(work.tally, row, 1.0)
    elif low - row.upper > CONFLICT * (1 + low_scale):
        refute(work.tally, row, -1.0)
    elif row.count == 0 or (lower_holds and upper_holds):
        remove_row(work, row)
    elif row.count == 1:
        entry = work.entries[row.start]
        transfer_bounds(work, row, work.nodes[entry.node], entry.value, 0.0)
        remove_row(work, row)
    elif high < inf and at_most(high, row.lower, high_scale):
        _force(work, row, 1.0, high - row.lower)
    elif low > -inf and at_most(row.upper, low, low_scale):
        _force(work, row, -1.0, row.upper - low)
    elif (lower_holds or upper_holds) and -inf < row.lower < row.upper < inf:
        if lower_holds:
            row.lower = -inf
        else:
            row.upper = inf
        push(work, RELAX, row)
        touch_crossing(work, row)


@kernel(inner=True)
def redo_relax(step: Step, dual: Floats) -> None:
    """The dual of a dropped side passes to the column bounds that implied it."""
    if abs(step.lower if dual[step.node] > 0 else step.upper) == inf:
        dual[step.node] = 0.0


@kernel(inner=True)
def _force(work: Workspace, row: Node, sign: float, slack: float) -> None:
    """Fix every column where it makes sign * activity greatest, as only that satisfies the row."""
    for p in span(row):
        if slack > CONFLICT * abs(work.entries[p].value):
            return  # the slack is only rounding for the row, but would let a column with so small an entry move
    step = push(work, FORCE, row)
    step.ratio = sign
    _save_columns(work, step, row, False)
    step.middle = step.stop
    _save_columns(work, step, row, True)
    for p in span(row):
        column = work.nodes[work.entries[p].node]
        column.lower = column.upper = column.upper if sign * work.entries[p].value > 0 else column.lower
        enqueue(work.nodes, work.tally, column)
    remove_row(work, row)


@kernel(inner=True)
def _save_columns(work: Workspace, step: Step, row: Node, fixed: bool) -> None:
    """Add to the latest step those of the row's entries whose columns are fixed already, or those of the others."""
    for p in span(row):
        column = work.nodes[work.entries[p].node]
        if (column.lower == column.upper) == fixed:
            work.saved[step.stop] = work.entries[p]
            step.stop += 1
    work.tally.saved = step.stop


@kernel(inner=True)
def undo_force(step: Step, saved: Records, dual: Floats) -> None:
    """The least dual of the row's sign that makes each z_j price the bound that x_j was put on.

    The columns from `middle` on were fixed before, so their z may have either sign.
    """
    sign = step.ratio
    size = 0.0
    for p in range(step.start, step.middle):
        size = max(size, sign * dual[saved[p].node] / saved[p].value)
    size = with_margin(size)
    dual[step.node] = sign * size
    for p in range(step.start, step.stop):
        dual[saved[p].node] -= saved[p].value * sign * size
