"""Elimination of a column by an equation, as one step of Gaussian elimination.

With the pivot a_ij, x_j = (b_i - sum of a_ik x_k) / a_ij goes into the cost and the other rows.
"""

from __future__ import annotations

from sparselp.model.magnitudes import ROUNDING
from sparselp.presolve.removal import difference, take_out
from sparselp.presolve.tape import SUBSTITUTE, push, save
from sparselp.presolve.workspace import NONE, Node, Records, Step, Workspace, delete, signed, span, unlink
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.jit import kernel

# An updated coefficient below this share of the old one is zero but for rounding.
ZERO_UPDATE_SHARE = 1e-13
# One between that share and this has lost too many digits to be trusted, so the substitution is refused.
DOUBTFUL_UPDATE_SHARE = 1e-4


@kernel(inner=True)
def _find(entries: Records, row: Node, column: Node) -> int:
    """The position of a_ij in its row or in its column, whichever is shorter, or NONE."""
    short, long = (row, column) if row.count < column.count else (column, row)
    for p in span(short):
        if entries[p].node == long.id:
            return signed(p)
    return NONE


@kernel(inner=True)
def can_substitute(work: Workspace, row: Node, column: Node, pivot: float, most_fill: int) -> bool:
    """Whether elimination is accurate and creates at most `most_fill` nonzeros. If so, it makes room for them."""
    nodes, entries = work.nodes, work.entries
    most_fill = min(most_fill, work.tally.fill_left)
    fill = 0
    for p in span(column):
        if entries[p].node == row.id:
            continue
        multiplier = entries[p].value / pivot
        for q in span(row):
            if entries[q].node == column.id:
                continue
            at = _find(entries, nodes[entries[p].node], nodes[entries[q].node])
            if at == NONE:
                fill += 1
            elif ZERO_UPDATE_SHARE < abs(1 - multiplier * entries[q].value / entries[at].value) < DOUBTFUL_UPDATE_SHARE:
                return False
        if fill > most_fill:
            return False
    for node, growth in ((row, column.count - 2), (column, row.count - 2)):
        for p in span(node):
            crossing = nodes[entries[p].node]
            if crossing.id != row.id and crossing.id != column.id and not _reserve(work, crossing, growth):
                return False
    return True


@kernel(inner=True)
def _reserve(work: Workspace, node: Node, growth: int) -> bool:
    """Let the node grow, by moving it to the end of the entries if need be."""
    entries = work.entries
    start = work.tally.used
    room = 2 * (node.count + growth)
    if node.count + growth <= node.room:
        return True
    if start + room > len(entries):
        return False
    for p in span(node):
        q = unsigned(start + signed(p) - node.start)
        entries[q] = entries[p]
        entries[entries[q].twin].twin = q
    node.start, node.room = start, room
    work.tally.used += room
    return True


@kernel(inner=True)
def substitute(work: Workspace, row: Node, column: Node, pivot: float) -> Step:
    """Remove the equation and the column, whose bounds are forgotten. `can_substitute` comes first."""
    delete(work, row)
    delete(work, column)
    step = push(work, SUBSTITUTE, column)
    step.other, step.ratio = row.id, pivot
    step.lower = step.upper = row.lower
    for q in span(row):
        if work.entries[q].node == column.id:
            work.entries[q] = work.entries[row.start + row.count - 1]
    row.count -= 1
    save(work, step, row)
    step.middle = step.stop
    save(work, step, column)

    price = column.cost / pivot
    work.tally.offset += price * row.lower
    for q in span(row):
        other = work.nodes[work.entries[q].node]
        term = price * work.entries[q].value
        other.cost = difference(other.cost, term)
        other.scale = max(other.scale, abs(term))
    for p in span(column):
        target = work.nodes[work.entries[p].node]
        multiplier = work.entries[p].value / pivot
        take_out(target, multiplier * row.lower, multiplier * row.lower)
        for q in span(row):
            _add(work, target, work.nodes[work.entries[q].node], -multiplier * work.entries[q].value)
    return step


@kernel(inner=True)
def _add(work: Workspace, row: Node, column: Node, term: float) -> None:
    """a_ij += term."""
    entries = work.entries
    at = _find(entries, row, column)
    if at == NONE:
        p, q = row.start + row.count, column.start + column.count
        entries[p].node, entries[p].twin, entries[p].value = column.id, q, term
        entries[q].node, entries[q].twin, entries[q].value = row.id, p, term
        row.count += 1
        column.count += 1
        work.tally.fill_left -= 1
    elif abs(1 + term / entries[at].value) > ZERO_UPDATE_SHARE:
        entries[at].value += term
        entries[entries[at].twin].value = entries[at].value
    else:
        twin = entries[at].twin
        here, there = (row, column) if entries[at].node == column.id else (column, row)
        unlink(entries, here, unsigned(at))
        unlink(entries, there, twin)


@kernel(inner=True)
def _remainder(whole: float, part: float, saved: Records, start: int, stop: int, vector: Floats) -> float:
    """whole - part - the product of the entries with the vector, or zero if that has no correct digit.

    The rounding error of an equation with large terms would otherwise pass for a real value in one with small terms.
    """
    total = whole - part
    terms = abs(whole) + abs(part)
    for p in range(start, stop):
        term = saved[p].value * vector[saved[p].node]
        total -= term
        terms += abs(term)
    return 0.0 if abs(total) < ROUNDING * terms else total


@kernel(inner=True)
def undo_substitute(step: Step, saved: Records, value: Floats, dual: Floats) -> None:
    """x_j satisfies the equation, and y_i gives z_j the value it has: zero, unless its bounds were transferred."""
    b, pivot = step.lower, step.ratio
    value[step.node] = _remainder(b, 0.0, saved, step.start, step.middle, value) / pivot
    dual[step.other] = _remainder(step.cost, dual[step.node], saved, step.middle, step.stop, dual) / pivot
    value[step.other] = b
    for p in range(step.middle, step.stop):
        value[saved[p].node] += saved[p].value / pivot * b


@kernel(inner=True)
def redo_substitute(step: Step, saved: Records, dual: Floats) -> None:
    """The dual of a forgotten bound passes to the row that implied it."""
    z = _remainder(step.cost, step.ratio * dual[step.other], saved, step.middle, step.stop, dual)
    row = step.lower_from if z > 0 else step.upper_from
    for p in range(step.middle, step.stop):
        if saved[p].node == row:
            dual[row] += z / saved[p].value
