"""Which columns to substitute: those whose bounds are not needed.

A column's bounds are not needed if they are infinite, if its rows imply them, or if it shares a
doubleton equation with a column that can take them over.
"""

from __future__ import annotations

from math import inf

from sparselp.model.magnitudes import HUGE_BOUND
from sparselp.presolve.activity import implies, measure
from sparselp.presolve.columns import sole_lock
from sparselp.presolve.removal import conflict, transfer_bounds
from sparselp.presolve.substitution import can_substitute, substitute
from sparselp.presolve.tolerances import MAX_MAGNIFICATION
from sparselp.presolve.workspace import NONE, Line, Workspace, signed, span
from sparselp.runtime.jit import kernel

# A pivot is at least this share of the largest entry in its row.
PIVOT_SHARE = 1e-2
# Longer rows are not added to others, nor measured again in the middle of a sweep.
LONG_ROW = 64
# The nonzeros that a substitution may create beyond those it removes.
EXTRA_FILL = 2
# The entries that it may add to A A', by an estimate from above. A doubleton is exempt: it only joins two columns.
NORMAL_FILL = 200


@kernel(inner=True)
def substitute_columns(work: Workspace, first: int, last: int) -> None:
    """Try the promising columns among these lines."""
    for k in range(first, last):
        column = work.lines[k]
        if column.alive and column.promising:
            column.promising = False
            _try_column(work, column)


@kernel(inner=True)
def _try_column(work: Workspace, column: Line) -> None:
    p, b = _choose_pivot(work, column)
    if p == NONE:
        return
    row, pivot, twin = work.lines[work.entries[p].line], work.entries[p].value, work.entries[p].twin
    doubleton = row.count == 2 and row.lower == row.upper
    beside = work.entries[2 * row.start + 1 - twin if doubleton else twin]
    partner, ratio = work.lines[beside.line], -beside.value / pivot
    lower_from = upper_from = NONE
    if doubleton:
        # Moving the shorter of the two columns keeps the work linear.
        rather_partner = 2 * partner.count < column.count and abs(ratio) >= PIVOT_SHARE
        if rather_partner or conflict(column, partner, ratio, b / pivot) != 0:
            return
    else:
        free, lower_from, upper_from = _implied_free(work, column, row, b)
        if not free or _normal_fill(work, row, column) > NORMAL_FILL:
            return
    if can_substitute(work, row, column, pivot, row.count + column.count - 1 + EXTRA_FILL):
        row.lower = row.upper = b
        step = substitute(work, row, column, pivot)
        step.lower_from, step.upper_from = lower_from, upper_from
        if doubleton:
            transfer_bounds(work, column, partner, ratio, b / pivot)


@kernel(inner=True)
def _choose_pivot(work: Workspace, column: Line) -> tuple[int, float]:
    """The position of the pivot, or NONE, and its row's right-hand side.

    The row is the shortest safe one that is an equation or can be made one. A row can be made one
    if it is the column's only lock in a direction that does not raise the cost.
    """
    direction = 1.0 if column.cost < 0 else -1.0
    lock = sole_lock(work.lines, work.entries, column, direction)
    if lock < 0 and column.cost == 0:
        direction = 1.0
        lock = sole_lock(work.lines, work.entries, column, direction)
    best, best_b, limit = NONE, 0.0, len(work.lines) if column.count == 1 else LONG_ROW + 1
    for p in span(column):
        row, a = work.lines[work.entries[p].line], work.entries[p].value
        if 1 < row.count < limit and (row.lower == row.upper or signed(p) == lock) and _measured(work, row):
            b = row.upper if direction * a > 0 else row.lower
            if abs(a) >= PIVOT_SHARE * work.activities[row.id].largest and abs(b) < HUGE_BOUND * abs(a):
                best, best_b, limit = signed(p), b, row.count
    return best, best_b


@kernel(inner=True)
def _measured(work: Workspace, row: Line) -> bool:
    """Whether the row's activity is up to date, once a short row has been measured again."""
    if not row.measured and row.count <= LONG_ROW:
        measure(work, row)
    return row.measured


@kernel(inner=True)
def _implied_free(work: Workspace, column: Line, pivot_row: Line, b: float) -> tuple[bool, int, int]:
    """Whether the column needs no bounds if the pivot row equals b, and which rows imply the lower and upper one."""
    lower_from = upper_from = NONE
    needs_lower, needs_upper = column.lower > -inf, column.upper < inf
    for p in span(column):
        if column.tightened or not (needs_lower or needs_upper):
            break
        row, a = work.lines[work.entries[p].line], work.entries[p].value
        activity = work.activities[row.id]
        if _measured(work, row) and abs(a) * MAX_MAGNIFICATION >= activity.largest:
            lower, upper = (b, b) if row.id == pivot_row.id else (row.lower, row.upper)
            above, below = implies(activity, lower, upper, a, column)
            if above and needs_lower:
                needs_lower, lower_from = False, row.id
            if below and needs_upper:
                needs_upper, upper_from = False, row.id
    return not (needs_lower or needs_upper), lower_from, upper_from


@kernel(inner=True)
def _normal_fill(work: Workspace, row: Line, column: Line) -> int:
    """In A A', the column's other rows each gain the neighbours of the pivot row, which itself goes."""
    neighbours = 0
    for p in span(row):
        neighbours += work.lines[work.entries[p].line].count - 1
    return (column.count - 2) * (neighbours - (column.count - 1))
