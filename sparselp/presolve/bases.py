"""What undoing a step does to a basis.

A removed row comes back basic and a removed column nonbasic, except that a substitution brings back a basic column and
a nonbasic row. Where the undoing then moves a nonbasic node off its bounds, or takes its dual away, that node changes
places with the one that has taken over its bound. So the number of basic nodes is always that of the rows.

The decisions rest on rounded values. A wrong one costs crossover a push, and does no other harm. So does a column
without a cost, which postsolve may leave between its bounds.
"""

from __future__ import annotations

from sparselp.presolve.tape import ABSORB, COLUMN, FORCE, MERGE, SUBSTITUTE, TRANSFER
from sparselp.presolve.tolerances import CONFLICT
from sparselp.presolve.workspace import NONE, Records, Step
from sparselp.runtime.arrays import Floats, Ints, Mask
from sparselp.runtime.jit import kernel


@kernel(inner=True)
def undo_on_basis(step: Step, saved: Records, value: Floats, dual: Floats, basic: Mask, holder: Ints) -> None:
    """Update `basic`, which is True on nodes not yet restored. It is called just before the step itself is undone.

    holder: for a column that is about to be restored, the node whose bound has fixed its value, or NONE.
    """
    if step.kind == SUBSTITUTE:
        basic[step.other] = False
    elif step.kind == ABSORB:
        if not step.lower <= value[step.node] + step.ratio * value[step.other] <= step.upper:
            holder[step.other] = step.node
    elif step.kind == COLUMN or step.kind == MERGE:
        basic[step.node] = False
        if holder[step.node] != NONE and _is_inside(step, value[step.node]):
            _exchange(basic, step.node, holder[step.node])
    elif step.kind == TRANSFER and (step.lower_from != NONE or step.upper_from != NONE):
        from_source = step.lower_from if dual[step.other] > 0 else step.upper_from
        loses_its_dual = from_source != NONE and abs(dual[step.other]) > CONFLICT
        if loses_its_dual or _is_inside(step, value[step.other]):
            _exchange(basic, step.other, step.node)
    elif step.kind == FORCE:
        _release_forced_column(step, saved, dual, basic)


@kernel(inner=True)
def _is_inside(step: Step, value: float) -> bool:
    """Whether the value lies between the step's bounds, by more than rounding."""
    margin = CONFLICT * (1 + abs(value))
    return bool(step.lower + margin < value < step.upper - margin)


@kernel(inner=True)
def _exchange(basic: Mask, entering: int, leaving: int) -> None:
    if basic[leaving] and not basic[entering]:
        basic[entering] = True
        basic[leaving] = False


@kernel(inner=True)
def _release_forced_column(step: Step, saved: Records, dual: Floats, basic: Mask) -> None:
    """If a forcing row needs a dual, the column that sets it ends with z = 0, and is basic in the row's place."""
    size = 0.0
    setter = step.node
    for p in range(step.start, step.middle):
        needed = step.ratio * dual[saved[p].node] / saved[p].value
        if needed > size and not basic[saved[p].node]:
            size = needed
            setter = saved[p].node
    _exchange(basic, setter, step.node)
