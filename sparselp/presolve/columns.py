"""Rules that look at one column: fixed, empty and slack columns, and dual fixing.

A row *locks* a column in a direction if moving the column that way can violate the row.
"""

from __future__ import annotations

from math import inf

from sparselp.model.magnitudes import HUGE_BOUND
from sparselp.presolve.removal import remove_column
from sparselp.presolve.tolerances import CONFLICT
from sparselp.presolve.workspace import (
    NONE,
    Node,
    Records,
    Workspace,
    refute,
    signed,
    span,
    touch,
    touch_crossing,
)
from sparselp.runtime.jit import kernel

SEVERAL = -2


@kernel(inner=True)
def sole_lock(nodes: Records, entries: Records, column: Node, direction: float) -> int:
    """The position of the one entry whose row locks the column; or NONE, or SEVERAL."""
    found = NONE
    for p in span(column):
        row = nodes[entries[p].node]
        locks = row.upper < inf if direction * entries[p].value > 0 else row.lower > -inf
        if locks:
            if found != NONE:
                return SEVERAL
            found = signed(p)
    return found


@kernel(inner=True)
def visit_column(work: Workspace, column: Node) -> None:
    if column.tightened:
        column.tightened = False
        touch_crossing(work, column)
    column.promising = True
    lower, upper = _destination(work, column)
    if lower <= upper:
        remove_column(work, column, lower, upper)


@kernel(inner=True)
def _destination(work: Workspace, column: Node) -> tuple[float, float]:
    """The interval that the column can be left in when it is removed. It is empty if the column must stay."""
    if column.lower == column.upper or (column.cost == 0 and column.count <= 1):
        return column.lower, column.upper
    for direction in (-1.0, 1.0):
        gain = -direction * column.cost
        bound = column.upper if direction > 0 else column.lower
        if gain < 0:
            continue
        lock = sole_lock(work.nodes, work.entries, column, direction)
        gains = gain > CONFLICT * column.scale
        if lock == NONE and abs(bound) < (inf if gains else HUGE_BOUND):
            return bound, bound
        if lock == NONE and (abs(bound) == inf or column.count == 0):
            if not gains:
                column.cost = 0.0
                return column.lower, column.upper
            refute(work.tally, column, direction)
        elif lock >= 0 and gains and abs(bound) == inf:
            entry = work.entries[lock]
            _make_equation(work, work.nodes[entry.node], direction * entry.value)
    return inf, -inf


@kernel(inner=True)
def _make_equation(work: Workspace, row: Node, pressure: float) -> None:
    """Make the row tight: it alone stops a column from lowering the cost without limit. Nothing needs undoing.

    The sign of `pressure` says whether that column pushes the row's activity up or down.
    """
    if row.lower < row.upper:
        row.lower = row.upper = row.upper if pressure > 0 else row.lower
        touch(work.nodes, work.tally, row)
        touch_crossing(work, row)
