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

# The kinds of step, and the functions that write them:
#
#   ROW, COLUMN   `remove_row` and `remove_column`
#   RELAX         `visit_row`, when it drops a redundant side of a row
#   TRANSFER      `transfer_bounds`, which moves bounds from one row or column to another
#   FORCE         `visit_row`, when a row forces all its columns onto bounds
#   ABSORB        `absorb`, when a column that goes must later bring a row or column within its bounds
#   SUBSTITUTE    `substitute`
#   MERGE         `merge_duplicates`, for two parallel columns
#   TRADE         `remove_dominated`, for a column that is only weakly dominated
#   REPRICE       `remove_implied_rows`
#
# They are NumPy scalars, so that a kernel is not compiled anew for each.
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
    fixes=bool,  # whether a transfer has moved one bound of its target onto the other
)


def most_steps(m: int, n: int) -> int:
    """An upper bound on the length of the tape.

    A row takes four steps: RELAX; ABSORB; one of TRANSFER, FORCE and REPRICE; and ROW. Its transfer can let another row
    be relaxed twice more. A column takes two, ABSORB and its removal, and a slack column can let its row be relaxed
    once more.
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
