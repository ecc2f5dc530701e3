"""The record of what presolve did.

A step is undone on two vectors over the nodes: `value` is (Ax, x) and `dual` is (y, z), both zero on
nodes not yet restored. An undo decides by the signs of duals, never by whether a value is on a
bound, so it serves interior points as well as vertices. Only `cost`, `lower` and `upper` hold the
LP's costs and bounds: with those made zero, the same undo restores certificates.
"""

from __future__ import annotations

import numpy as np

from sparselp.presolve.workspace import NONE, Node, Step, Workspace, record, span
from sparselp.runtime.jit import kernel

# As NumPy scalars, so that a kernel is not compiled anew for each.
ROW, COLUMN, RELAX, TRANSFER, FORCE, ABSORB, SUBSTITUTE, MERGE, TRADE, REPRICE = np.arange(10, dtype=np.uint8)

STEP = record(
    cost=float,
    lower=float,
    upper=float,
    ratio=float,
    node=np.uint32,
    other=np.uint32,
    start=np.uint32,  # its entries are saved[start:stop]
    middle=np.uint32,
    stop=np.uint32,
    lower_from=np.int32,  # the node that a bound came from, or NONE
    upper_from=np.int32,
    kind=np.uint8,
    fixes=bool,  # whether a transfer lends one bound, which meets the other
)


def most_steps(m: int, n: int) -> int:
    """A row is relaxed; absorbed; transferred, forced or repriced; and removed. A column is absorbed and removed.

    A transfer lets another row be relaxed twice more, and a slack column lets its row be relaxed once more.
    """
    return 6 * m + 3 * n


@kernel(inner=True)
def push(work: Workspace, kind: np.uint8, node: Node) -> Step:
    """A new step, which holds the node's present cost and bounds."""
    step = work.steps[work.tally.steps]
    work.tally.steps += 1
    step.kind, step.node = kind, node.id
    step.cost, step.lower, step.upper = node.cost, node.lower, node.upper
    step.start = step.stop = work.tally.saved
    step.lower_from = step.upper_from = NONE
    return step


@kernel(inner=True)
def save(work: Workspace, step: Step, node: Node) -> None:
    """Add the node's entries to the latest step."""
    for p in span(node):
        work.saved[step.stop] = work.entries[p]
        step.stop += 1
    work.tally.saved = step.stop
