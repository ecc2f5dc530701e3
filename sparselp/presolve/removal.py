"""The steps that rules are made of: remove a row or a column, and move bounds from one to another."""

from __future__ import annotations

from math import inf

from sparselp.presolve.activity import at_most
from sparselp.presolve.tape import ABSORB, COLUMN, ROW, TRANSFER, push, save
from sparselp.presolve.tolerances import CONFLICT, EQUAL
from sparselp.presolve.workspace import (
    NONE,
    Node,
    Records,
    Step,
    Workspace,
    delete,
    divided,
    enqueue,
    scaled,
    span,
    touch,
)
from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel

# The rounding of a dual above this size can show in the duality gap.
LARGE_DUAL = 1e6
# Such a dual is enlarged by this share: far more than its rounding, and too little to add up along a chain.
DUAL_MARGIN = 1e-9


@kernel(inner=True)
def remove_row(work: Workspace, row: Node) -> None:
    """Drop a row that the rest of the LP implies."""
    save(work, push(work, ROW, row), row)
    delete(work, row)


@kernel(inner=True)
def undo_row(step: Step, saved: Records, value: Floats) -> None:
    for p in range(step.start, step.stop):
        value[step.node] += saved[p].value * value[saved[p].node]


@kernel(inner=True)
def difference(left: float, right: float) -> float:
    """left - right, or zero where only rounding would remain."""
    return 0.0 if abs(left - right) <= EQUAL * abs(right) < inf else left - right


@kernel(inner=True)
def take_out(row: Node, least: float, most: float) -> None:
    """Move a term that lies in [least, most] from the row into its bounds."""
    row.lower = difference(row.lower, most)
    row.upper = difference(row.upper, least)
    row.scale = max(row.scale, least, -most)


@kernel(inner=True)
def remove_column(work: Workspace, column: Node, lower: float, upper: float) -> None:
    """Drop a column that will lie in [lower, upper]. That is one point, unless the column costs nothing."""
    step = push(work, COLUMN, column)
    step.lower, step.upper = lower, upper
    save(work, step, column)
    for p in span(column):
        row, a = work.nodes[work.entries[p].node], work.entries[p].value
        if lower < upper:
            absorb(work, column, row, a)
        least, most = scaled(a, lower, upper)
        take_out(row, least, most)
        if row.lower == -inf and row.upper == inf:
            enqueue(work.nodes, work.tally, row)
    if column.cost != 0:
        work.tally.offset += column.cost * lower
    delete(work, column)


@kernel(inner=True)
def undo_column(step: Step, saved: Records, value: Floats, dual: Floats) -> None:
    x = min(max(value[step.node], step.lower), step.upper)
    z = step.cost
    for p in range(step.start, step.stop):
        value[saved[p].node] += saved[p].value * x
        z -= saved[p].value * dual[saved[p].node]
    value[step.node], dual[step.node] = x, z


@kernel(inner=True)
def absorb(work: Workspace, column: Node, node: Node, a: float) -> None:
    """Note that the column, about to be removed, must bring node + a * column within the node's bounds."""
    if node.lower > -inf or node.upper < inf:
        step = push(work, ABSORB, node)
        step.other, step.ratio = column.id, a


@kernel(inner=True)
def undo_absorb(step: Step, value: Floats) -> None:
    """Move the column no further than the node needs."""
    lower, upper = divided(step.lower - value[step.node], step.upper - value[step.node], step.ratio)
    value[step.other] = min(max(value[step.other], lower), upper)


@kernel(inner=True)
def conflict(source: Node, target: Node, ratio: float, shift: float) -> float:
    """For source = ratio * target + shift: 1 if it cannot reach its lower bound, -1 if not its upper, else 0."""
    least, most = scaled(ratio, target.lower, target.upper)
    scale = 1 + source.scale + abs(shift)
    if source.lower - shift - most > CONFLICT * (scale + abs(most)):
        return 1.0
    if least + shift - source.upper > CONFLICT * (scale + abs(least)):
        return -1.0
    return 0.0


@kernel(inner=True)
def transfer_bounds(work: Workspace, source: Node, target: Node, ratio: float, shift: float) -> None:
    """Make the target's bounds imply those of source = ratio * target + shift, which must not conflict."""
    step = push(work, TRANSFER, source)
    step.other, step.ratio = target.id, ratio
    step.lower, step.upper = target.lower, target.upper
    lower, upper = divided(difference(source.lower, shift), difference(source.upper, shift), ratio)
    if not at_most(lower, target.lower, 0.0):
        step.lower_from = source.id
        target.lower = target.upper if at_most(target.upper, lower, 0.0) else lower
    if not at_most(target.upper, upper, 0.0):
        step.upper_from = source.id
        target.upper = target.lower if at_most(upper, target.lower, 0.0) else upper
    step.fixes = target.lower == target.upper and (step.lower_from == NONE or step.upper_from == NONE)
    if step.lower_from != NONE or step.upper_from != NONE:
        target.tightened = True
        touch(work.nodes, work.tally, target)
        if target.lower == target.upper:
            enqueue(work.nodes, work.tally, target)


@kernel(inner=True)
def undo_transfer(step: Step, dual: Floats) -> None:
    """If the target's dual prices a bound that came from the source, it goes back to the source."""
    if (step.lower_from if dual[step.other] > 0 else step.upper_from) != NONE:
        returned = with_margin(dual[step.other]) if step.fixes else dual[step.other]
        dual[step.node] = returned / step.ratio
        dual[step.other] -= returned


@kernel(inner=True)
def with_margin(dual: float) -> float:
    """The dual of a node that fixes columns, enlarged a little if it is large. Any larger dual is optimal too.

    The least dual leaves some z_j at zero. Along a chain of such nodes the duals can grow by dozens of digits,
    and then the rounding of c - A'y would give z_j the wrong sign and a size that swamps the objective.
    """
    return dual * (1 + DUAL_MARGIN) if abs(dual) > LARGE_DUAL else dual


@kernel(inner=True)
def redo_transfer(step: Step, dual: Floats) -> None:
    dual[step.other] += step.ratio * dual[step.node]
