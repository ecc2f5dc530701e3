"""Which columns to substitute: those whose bounds are not needed.

A column's bounds are not needed if they are infinite, if its rows imply them, or if it shares a
doubleton equation with a column that can take them over.
"""

from __future__ import annotations

from math import inf

from sparselp.jit import kernel
from sparselp.presolve.activity import implies, measure
from sparselp.presolve.columns import sole_lock
from sparselp.presolve.removal import conflict, transfer_bounds
from sparselp.presolve.substitution import can_substitute, substitute
from sparselp.presolve.tolerances import HUGE, MAX_MAGNIFICATION
from sparselp.presolve.workspace import NONE, Line, Workspace, signed, span

# A pivot is at least this share of the largest entry in its row.
PIVOT_SHARE = 1e-2
# Longer rows are not added to others, nor measured again in the middle of a sweep.
LONG_ROW = 64
# The nonzeros that a substitution may create beyond those it removes.
EXTRA_FILL = 2
# The entries that it may add to A A', by an estimate from above. A doubleton is exempt: it only joins two columns.
NORMAL_FILL = 200


@kernel
def substitute_columns(work: Workspace, first: int, last: int) -> None:
    """Try the promising columns among these lines."""
    for k in range(first, last):
        column = work.lines[k]
        if column.alive and column.promising:
            column.promising = False
            _try_column(work, column)


@kernel(inner=True)
def _try_column(work: Workspace, column: Line) -> None:
    p, b, lower_from, upper_from = _choose_pivot(work, column)
    if p == NONE:
        return
    row, pivot, twin = work.lines[work.entries[p].line], work.entries[p].value, work.entries[p].twin
    doubleton = row.count == 2 and row.lower == row.upper
    beside = work.entries[2 * row.start + 1 - twin if doubleton else twin]
    partner, ratio = work.lines[beside.line], -beside.value / pivot
    if doubleton and (conflict(column, partner, ratio, b / pivot) != 0 or _is_better(partner, column, ratio)):
        return
    if not doubleton and _normal_fill(work, row, column) > NORMAL_FILL:
        return
    if can_substitute(work, row, column, pivot, row.count + column.count - 1 + EXTRA_FILL):
        row.lower = row.upper = b
        step = substitute(work, row, column, pivot)
        if doubleton:
            transfer_bounds(work, column, partner, ratio, b / pivot)
        else:
            step.lower_from, step.upper_from = lower_from, upper_from


@kernel(inner=True)
def _is_better(partner: Line, column: Line, ratio: float) -> bool:
    """Whether a doubleton should rather lose the partner. Moving the shorter column keeps the work linear."""
    return 2 * partner.count < column.count and abs(ratio) >= PIVOT_SHARE


@kernel(inner=True)
def _choose_pivot(work: Workspace, column: Line) -> tuple[int, float, int, int]:
    """The pivot's position or NONE, the right-hand side, and the rows that imply the lower and upper bound.

    The row is the shortest safe one that is an equation or can be made one. A row can be made one
    if it is the column's only lock in a direction that does not raise the cost.
    """
    direction = 1.0 if column.cost < 0 else -1.0
    lock = sole_lock(work.lines, work.entries, column, direction)
    if lock < 0 and column.cost == 0:
        direction = 1.0
        lock = sole_lock(work.lines, work.entries, column, direction)
    best, best_count, best_b = NONE, len(work.lines), 0.0
    lower_from = upper_from = NONE
    for p in span(column):
        row, a = work.lines[work.entries[p].line], work.entries[p].value
        if not row.measured and row.count > LONG_ROW:
            continue
        if not row.measured:
            measure(work, row)
        activity = work.activities[row.id]
        b = row.upper if direction * a > 0 else row.lower
        lower, upper = (b, b) if signed(p) == lock else (row.lower, row.upper)
        if abs(a) * MAX_MAGNIFICATION >= activity.largest and not column.tightened:
            above, below = implies(activity, lower, upper, a, column)
            lower_from = row.id if above else lower_from
            upper_from = row.id if below else upper_from
        safe = abs(a) >= PIVOT_SHARE * activity.largest and abs(b) < HUGE * abs(a)
        short = 1 < row.count < best_count and (row.count <= LONG_ROW or column.count == 1)
        if lower == upper and safe and short:
            best, best_count, best_b = signed(p), row.count, b
    if best == NONE:
        return NONE, 0.0, NONE, NONE
    row = work.lines[work.entries[best].line]
    free = (lower_from != NONE or column.lower == -inf) and (upper_from != NONE or column.upper == inf)
    doubleton = row.count == 2 and row.lower == row.upper
    if lock >= 0 and best != lock and not doubleton:  # the bounds may rest on the lock being tight
        locking = work.lines[work.entries[lock].line]
        free = free and (locking.lower == locking.upper or (lower_from != locking.id and upper_from != locking.id))
    return best if free or doubleton else NONE, best_b, lower_from, upper_from


@kernel(inner=True)
def _normal_fill(work: Workspace, row: Line, column: Line) -> int:
    """In A A', the column's other rows each gain the neighbours of the pivot row, which itself goes."""
    neighbours = 0
    for p in span(row):
        neighbours += work.lines[work.entries[p].line].count - 1
    return (column.count - 2) * (neighbours - (column.count - 1))
