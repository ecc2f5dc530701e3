"""Implied bounds: those that a row sets on x_j, and those that a column sets on y_i.

They never enter the LP. Each remembers its source, and holds as long as the source is there.
"""

from __future__ import annotations

import numpy as np

from sparselp.presolve.tolerances import MAX_MAGNIFICATION
from sparselp.presolve.workspace import NONE, Node, Records, Step, Workspace, record, signed, span
from sparselp.runtime.jit import kernel

# The variable of a node is x_j for a column, and y_i for a row. Element 2k + 1 is an upper bound on the variable of
# node k, and element 2k one on its negative. The pivot is the entry that the source shares with the node, or zero
# where there is no bound.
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
        bound.limit, bound.pivot = limit, pivot
        bound.source = source.id


@kernel(inner=True)
def usable(nodes: Records, bounds: Records, user: Node, node: np.uint32, a: float) -> int:
    """The index of the bound that limits a * variable from above, or NONE. A `user` may not rely on its own bound."""
    k = 2 * signed(node) + (a > 0)
    bound = bounds[k]
    sound = abs(a) <= MAX_MAGNIFICATION * abs(bound.pivot) and bound.source != user.id
    return k if sound and nodes[bound.source].alive else NONE


@kernel(inner=True)
def note_sources(work: Workspace, step: Step, bounds: Records, user: Node, sign: float) -> None:
    """Save the sources of the bounds that limit sign * user, each with the multiple of it that replaces the user."""
    for p in span(user):
        a = work.entries[p].value
        k = usable(work.nodes, bounds, user, work.entries[p].node, sign * a)
        if k != NONE:
            work.saved[step.stop].node = bounds[k].source
            work.saved[step.stop].value = a / bounds[k].pivot
            step.stop += 1
    work.tally.saved = step.stop
