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
from sparselp.presolve.workspace import NONE, Node, Workspace, signed, span
from sparselp.runtime.jit import kernel

# A pivot is at least this share of the largest entry in its row.
MIN_PIVOT_SHARE = 1e-2
# It may be as small as this share in a column that defines a total, if it is the largest entry of that column.
MIN_TOTAL_PIVOT_SHARE = 1e-5
# A row with more entries than this is measured again only within a budget, and is not added to more than one other.
LONG_ROW = 64
# A column with two entries joins its rows, which adds no nonzero and no fill. This limit only bounds the work.
LONGEST_JOINED_ROW = 4096
# The nonzeros that a substitution may create beyond those it removes.
EXTRA_FILL = 2
# The entries that it may add to A A', by an upper estimate. A doubleton equation is exempt: it only joins two columns.
MAX_NORMAL_FILL = 200


@kernel(inner=True)
def substitute_columns(work: Workspace, first: int, last: int) -> None:
    """Try the promising columns among these nodes."""
    for k in range(first, last):
        column = work.nodes[k]
        if column.alive and column.promising:
            column.promising = False
            _try_column(work, column)


@kernel(inner=True)
def _try_column(work: Workspace, column: Node) -> None:
    p, b = _choose_pivot(work, column)
    if p == NONE:
        return
    row = work.nodes[work.entries[p].node]
    pivot, twin = work.entries[p].value, work.entries[p].twin
    doubleton = row.count == 2 and row.lower == row.upper
    # In a doubleton equation, column = ratio * partner + b / pivot, where the partner has the row's other entry.
    beside = work.entries[2 * row.start + 1 - twin if doubleton else twin]
    partner = work.nodes[beside.node]
    ratio = -beside.value / pivot
    lower_from = upper_from = NONE
    if doubleton:
        # Moving the shorter of the two columns keeps the work linear.
        rather_partner = 2 * partner.count < column.count and abs(ratio) >= MIN_PIVOT_SHARE
        if rather_partner or conflict(column, partner, ratio, b / pivot) != 0:
            return
    else:
        free, lower_from, upper_from = _implied_free(work, column, row, b)
        if not free or (column.count > 2 and _normal_fill(work, row, column) > MAX_NORMAL_FILL):
            return
    if can_substitute(work, row, column, pivot, row.count + column.count - 1 + EXTRA_FILL):
        row.lower = row.upper = b
        step = substitute(work, row, column, pivot)
        step.lower_from, step.upper_from = lower_from, upper_from
        if doubleton:
            transfer_bounds(work, column, partner, ratio, b / pivot)


@kernel(inner=True)
def _choose_pivot(work: Workspace, column: Node) -> tuple[int, float]:
    """The position of the pivot, or NONE, and its row's right-hand side.

    The row is the shortest safe one that is an equation or can be made one. A row can be made one
    if it is the column's only lock in a direction that does not raise the cost.
    """
    direction = 1.0 if column.cost < 0 else -1.0
    lock = sole_lock(work.nodes, work.entries, column, direction)
    if lock < 0 and column.cost == 0:
        direction = 1.0
        lock = sole_lock(work.nodes, work.entries, column, direction)
    best, best_b = NONE, 0.0
    limit = LONG_ROW + 1  # the pivot's row must be shorter than this
    largest = 0.0
    if column.count <= 2:
        limit = len(work.nodes) if column.count == 1 else LONGEST_JOINED_ROW + 1
    for p in span(column):
        largest = max(largest, abs(work.entries[p].value))
    for p in span(column):
        row, a = work.nodes[work.entries[p].node], work.entries[p].value
        if 1 < row.count < limit and (row.lower == row.upper or signed(p) == lock) and _measured(work, row):
            b = row.upper if direction * a > 0 else row.lower
            share = MIN_TOTAL_PIVOT_SHARE if abs(a) == largest and _is_total(column, row) else MIN_PIVOT_SHARE
            if abs(a) >= share * work.activities[row.id].largest and abs(b) < HUGE_BOUND * abs(a):
                best, best_b, limit = signed(p), b, row.count
    return best, best_b


@kernel(inner=True)
def _is_total(column: Node, row: Node) -> bool:
    """Whether the column looks like a total, such as a sum of costs: it is in this row alone, or the row is long.

    A small entry is then a matter of units. In a short row it more likely stands beside a big M or a rate of growth.
    """
    return column.count == 1 or row.count > LONG_ROW


@kernel(inner=True)
def _measured(work: Workspace, row: Node) -> bool:
    """Measure the row again if it needs that and the budget allows. Returns whether its activity is up to date."""
    if not row.measured and row.count <= max(LONG_ROW, work.tally.measuring_left):
        work.tally.measuring_left -= row.count if row.count > LONG_ROW else 0
        measure(work, row)
    return row.measured


@kernel(inner=True)
def _implied_free(work: Workspace, column: Node, pivot_row: Node, b: float) -> tuple[bool, int, int]:
    """Whether the column needs no bounds if the pivot row equals b, and which rows imply the lower and upper one."""
    lower_from = upper_from = NONE
    needs_lower, needs_upper = column.lower > -inf, column.upper < inf
    for p in span(column):
        if column.tightened or not (needs_lower or needs_upper):
            break
        row, a = work.nodes[work.entries[p].node], work.entries[p].value
        activity = work.activities[row.id]
        share = MIN_TOTAL_PIVOT_SHARE if _is_total(column, row) else 1 / MAX_MAGNIFICATION
        if _measured(work, row) and abs(a) >= share * activity.largest:
            lower, upper = (b, b) if row.id == pivot_row.id else (row.lower, row.upper)
            above, below = implies(activity, lower, upper, a, column)
            if above and needs_lower:
                needs_lower = False
                lower_from = row.id
            if below and needs_upper:
                needs_upper = False
                upper_from = row.id
    return not (needs_lower or needs_upper), lower_from, upper_from


@kernel(inner=True)
def _normal_fill(work: Workspace, row: Node, column: Node) -> int:
    """An upper estimate of the fill in A A': the column's other rows each gain the neighbours of the pivot row."""
    neighbours = 0
    for p in span(row):
        neighbours += work.nodes[work.entries[p].node].count - 1
    return (column.count - 2) * (neighbours - (column.count - 1))
