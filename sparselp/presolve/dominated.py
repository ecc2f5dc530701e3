"""Columns whose reduced cost has one sign for every feasible y.

A column k that is unbounded in a direction, and has a single lock a_ik there, bounds y_i by
c_k / a_ik. If these bounds and the signs of y give z_j >= 0, then x_j can rest on its lower bound.
The columns that set the bounds stay in the LP, so a restored z_j has its sign without any undo.
"""

from __future__ import annotations

from math import inf

from sparselp.arrays import Floats
from sparselp.jit import kernel
from sparselp.presolve.columns import sole_lock
from sparselp.presolve.removal import remove_column
from sparselp.presolve.tape import TRADE, push
from sparselp.presolve.tolerances import CONFLICT, HUGE, MAX_MAGNIFICATION, ROUNDING
from sparselp.presolve.workspace import Line, Records, Step, Workspace, record, span

# Element 2i bounds -y_i from above and element 2i + 1 bounds y_i. A zero pivot means no bound.
DUAL_BOUND = record(limit=float, pivot=float, column=int)


@kernel
def remove_dominated(work: Workspace, bounds: Records, first: int, last: int) -> None:
    """Collect the bounds on y that these columns give, then fix those of them that the bounds so far dominate."""
    for k in range(first, last):
        if work.lines[k].alive:
            for direction in (-1.0, 1.0):
                _bound_dual(work, bounds, work.lines[k], direction)
    for k in range(first, last):
        column = work.lines[k]
        for sign in (1.0, -1.0):
            bound = column.lower if sign > 0 else column.upper
            if not column.alive or abs(bound) >= HUGE:
                continue
            least, scale = _least_reduced_cost(work, bounds, column, sign)
            if least > -inf and least >= -ROUNDING * scale:
                if least <= CONFLICT * scale:
                    _note_trade(work, bounds, column, sign)
                remove_column(work, column, bound, bound)


@kernel(inner=True)
def _bound_dual(work: Workspace, bounds: Records, column: Line, direction: float) -> None:
    if abs(column.upper if direction > 0 else column.lower) < inf:
        return
    lock = sole_lock(work.lines, work.entries, column, direction)
    if lock >= 0:
        a = work.entries[lock].value
        bound, limit = bounds[2 * work.entries[lock].line + (direction * a > 0)], direction * column.cost / abs(a)
        if bound.pivot == 0 or limit < bound.limit:
            bound.limit, bound.pivot, bound.column = limit, a, column.id


@kernel(inner=True)
def _usable_bound(lines: Records, bounds: Records, column: Line, row: Line, a: float) -> int:
    """Which bound limits a * y_i from above, as set by another column that is still there; or -1."""
    k = 2 * row.id + (a > 0)
    bound = bounds[k]
    usable = abs(a) <= MAX_MAGNIFICATION * abs(bound.pivot) and bound.column != column.id
    return k if usable and lines[bound.column].alive else -1


@kernel(inner=True)
def _least_reduced_cost(work: Workspace, bounds: Records, column: Line, sign: float) -> tuple[float, float]:
    """The least sign * z_j, and the size of its terms."""
    least, scale = sign * column.cost, abs(column.cost)
    for p in span(column):
        row, a = work.lines[work.entries[p].line], sign * work.entries[p].value
        k = _usable_bound(work.lines, bounds, column, row, a)
        if k >= 0:
            least -= abs(a) * bounds[k].limit
            scale += abs(a * bounds[k].limit)
        elif row.lower > -inf if a > 0 else row.upper < inf:
            return -inf, 0.0
    return least, scale


@kernel(inner=True)
def _note_trade(work: Workspace, bounds: Records, column: Line, sign: float) -> None:
    """In a tie an optimal x_j may be off its bound. Note which columns can do its work, and at what rate."""
    step = push(work, TRADE, column)
    step.lower = step.upper = column.lower if sign > 0 else column.upper
    for p in span(column):
        a = work.entries[p].value
        k = _usable_bound(work.lines, bounds, column, work.lines[work.entries[p].line], sign * a)
        if k >= 0:
            work.saved[step.stop].line, work.saved[step.stop].value = bounds[k].column, a / bounds[k].pivot
            step.stop += 1
    work.tally.saved = step.stop


@kernel(inner=True)
def redo_trade(step: Step, saved: Records, value: Floats) -> None:
    for p in range(step.start, step.stop):
        value[saved[p].line] += saved[p].value * (value[step.line] - step.lower)
