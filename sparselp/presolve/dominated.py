"""Columns whose reduced cost has one sign for every feasible y.

A column k that is unbounded in a direction, and has a single lock a_ik there, bounds y_i by
c_k / a_ik. If these bounds and the signs of y give z_j >= 0, then x_j can rest on its lower bound.
The columns that set the bounds stay in the LP, so a restored z_j has its sign without any undo.
"""

from __future__ import annotations

from math import inf

from sparselp.model.magnitudes import HUGE_BOUND
from sparselp.presolve.bounds import note_sources, offer, usable
from sparselp.presolve.columns import sole_lock
from sparselp.presolve.removal import remove_column
from sparselp.presolve.tape import TRADE, push
from sparselp.presolve.tolerances import CONFLICT, EQUAL
from sparselp.presolve.workspace import NONE, Node, Records, Step, Workspace, span
from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel


@kernel(inner=True)
def remove_dominated(work: Workspace, bounds: Records, first: int, last: int) -> None:
    """Collect the bounds on y that these columns give, then fix those of them that the bounds so far dominate."""
    for k in range(first, last):
        if work.nodes[k].alive:
            for direction in (-1.0, 1.0):
                _bound_dual(work, bounds, work.nodes[k], direction)
    for k in range(first, last):
        column = work.nodes[k]
        for sign in (1.0, -1.0):
            bound = column.lower if sign > 0 else column.upper
            if not column.alive or abs(bound) >= HUGE_BOUND:
                continue
            least, scale = _least_reduced_cost(work, bounds, column, sign)
            if least > -inf and least >= -EQUAL * scale:
                if least <= CONFLICT * scale:
                    step = push(work, TRADE, column)
                    step.lower = step.upper = bound
                    note_sources(work, step, bounds, column, sign)
                remove_column(work, column, bound, bound)


@kernel(inner=True)
def _bound_dual(work: Workspace, bounds: Records, column: Node, direction: float) -> None:
    """If the column is unbounded in this direction and has a single lock there, offer its bound on that row's dual."""
    if abs(column.upper if direction > 0 else column.lower) < inf:
        return
    lock = sole_lock(work.nodes, work.entries, column, direction)
    if lock >= 0:
        a = work.entries[lock].value
        offer(bounds, work.entries[lock].node, direction * a, direction * column.cost / abs(a), column, a)


@kernel(inner=True)
def _least_reduced_cost(work: Workspace, bounds: Records, column: Node, sign: float) -> tuple[float, float]:
    """The least sign * z_j, and the size of its terms."""
    least = sign * column.cost
    scale = abs(column.cost)
    for p in span(column):
        row = work.nodes[work.entries[p].node]
        a = sign * work.entries[p].value
        k = usable(work.nodes, bounds, column, row.id, a)
        if k != NONE:
            least -= abs(a) * bounds[k].limit
            scale += abs(a * bounds[k].limit)
        elif (row.lower > -inf) if a > 0 else (row.upper < inf):  # y_i may have the sign that lowers it without limit
            return -inf, 0.0
    return least, scale


@kernel(inner=True)
def redo_trade(step: Step, saved: Records, value: Floats) -> None:
    """In a tie an optimal x_j may be off its bound. The columns that dominate it take over its work."""
    for p in range(step.start, step.stop):
        value[saved[p].node] += saved[p].value * (value[step.node] - step.lower)
