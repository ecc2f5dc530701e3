"""Implied bounds: those that a row sets on x_j, and those that a column sets on y_i.

They never enter the LP. Each remembers its source, and holds as long as the source is there.
"""

from __future__ import annotations

import numpy as np

from sparselp.presolve.tolerances import MAX_MAGNIFICATION
from sparselp.presolve.workspace import NONE, Node, Records, Step, Workspace, record, signed, span
from sparselp.runtime.jit import kernel

# Element 2k + 1 limits the variable of node k from above, and element 2k limits its negative.
# The pivot is the entry at which the source crosses the node, and zero where there is no bound.
BOUND = record(limit=float, pivot=float, source=np.uint32)


@kernel(inner=True)
def forget(bounds: Records) -> None:
    for k in range(len(bounds)):
        bounds[k].pivot = 0.0


@kernel(inner=True)
def offer(bounds: Records, node: np.uint32, side: float, limit: float, source: Node, pivot: float) -> None:
    """Keep sign(side) * variable <= limit if it is the best bound so far."""
    bound = bounds[2 * node + (side > 0)]
    if bound.pivot == 0 or limit < bound.limit:
        bound.limit, bound.pivot, bound.source = limit, pivot, source.id


@kernel(inner=True)
def usable(nodes: Records, bounds: Records, user: Node, node: np.uint32, a: float) -> int:
    """Which bound limits a * variable from above, or NONE. No node may use a bound that it set itself."""
    k = 2 * signed(node) + (a > 0)
    bound = bounds[k]
    sound = abs(a) <= MAX_MAGNIFICATION * abs(bound.pivot) and bound.source != user.id
    return k if sound and nodes[bound.source].alive else NONE


@kernel(inner=True)
def note_sources(work: Workspace, step: Step, bounds: Records, user: Node, sign: float) -> None:
    """Save the sources whose bounds limit sign * user, each with the multiple of it that stands in for the user."""
    for p in span(user):
        a = work.entries[p].value
        k = usable(work.nodes, bounds, user, work.entries[p].node, sign * a)
        if k != NONE:
            work.saved[step.stop].node, work.saved[step.stop].value = bounds[k].source, a / bounds[k].pivot
            step.stop += 1
    work.tally.saved = step.stop
