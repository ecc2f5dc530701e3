"""The order in which the rules are applied."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.presolve.bounds import BOUND, forget
from sparselp.presolve.columns import visit_column
from sparselp.presolve.convert import load
from sparselp.presolve.dominated import remove_dominated
from sparselp.presolve.duplicates import SLOT, clear_table, merge_duplicates
from sparselp.presolve.free_columns import substitute_columns
from sparselp.presolve.hashing import table_size
from sparselp.presolve.implied_rows import bound_columns, has_one_sided_row, remove_implied_rows
from sparselp.presolve.postsolve import conclude
from sparselp.presolve.progress import Progress
from sparselp.presolve.reduction import Reduction
from sparselp.presolve.rows import visit_row
from sparselp.presolve.workspace import NONE, Records, Workspace, enqueue
from sparselp.runtime.arrays import Floats, records
from sparselp.runtime.jit import kernel

# The nonzeros that a sweep, or the queue, works through between two looks at the clock.
SWEEP_PIECE = QUEUE_PIECE = 2_000_000
# Sweeps are repeated while they remove this share of the nodes that are left, which bounds their number.
PROGRESS = 0.04
MOST_ROUNDS = 20
IDLE = 0.002  # a sweep that removes no more than this share of them is left out of the later rounds
# Where every column fills this share of at least so many rows, the rules cost more than they can find.
FULL_SHARE, FULL_ROWS = 0.9, 20

# A round is these sweeps in turn. After each, the rules for single nodes are applied to all that has changed.
OPEN, SUBSTITUTE, BOUND_COLUMNS, IMPLIED_ROWS, DOMINATED, PARALLEL_ROWS, PARALLEL_COLUMNS = range(7)
SWEEPS = 7


class Notes(NamedTuple):
    """What the sweeps of one round have seen."""

    bounds: Records  # BOUND
    table: Records  # SLOT
    scatter: Floats  # over the nodes


def apply_rules(reduction: Reduction, progress: Progress) -> Reduction:
    """Reduce its LP further, until the rules find little more, or find that it has no optimum."""
    A, full = reduction.lp.A, FULL_SHARE * reduction.lp.A.m
    if A.m >= FULL_ROWS and len(A.val) > full * A.n and np.diff(A.ptr).min() > full:
        return reduction
    work, nodes = load(reduction.lp), A.m + A.n
    notes = Notes(records(2 * nodes, BOUND), records(table_size(nodes), SLOT), np.zeros(nodes))
    piece = max(1, nodes * SWEEP_PIECE // (len(A.val) + nodes + 1))
    progress.check("Presolving")
    while _advance(work, notes, piece):
        progress.check(f"Presolving: {work.tally['removed']} rows and columns removed")
    del notes  # before the reduced LP takes its memory
    return conclude(reduction, work)


@kernel(fixed=True)
def _advance(work: Workspace, notes: Notes, piece: int) -> bool:
    """Go on with the rounds until a piece of so many nodes has been swept. True if there is more to do."""
    tally, nodes, swept = work.tally, len(work.nodes), 0
    while swept < piece:
        if tally.position == 0 and tally.head != NONE and _visit_changed(work):
            return True
        sweep = tally.sweeps % SWEEPS
        if tally.witness != NONE or (sweep == OPEN and not _open_round(work, notes)):
            return False
        on_rows = BOUND_COLUMNS <= sweep <= IMPLIED_ROWS or sweep == PARALLEL_ROWS
        first, end = (tally.position, tally.m) if on_rows else (tally.m + tally.position, nodes)
        if tally.position == 0:
            tally.removed_before = tally.removed
        if tally.position == 0 and _is_needless(work, sweep):
            first = end
        last = min(first + piece, end)
        _sweep(work, notes, sweep, first, last)
        swept += last - first
        tally.position += last - first
        if last == end:
            tally.idle |= (tally.removed - tally.removed_before <= IDLE * tally.left_before) << sweep
            tally.sweeps, tally.position = tally.sweeps + 1, 0
    return True


@kernel(inner=True)
def _is_needless(work: Workspace, sweep: int) -> bool:
    """The bounds on the columns serve only the implied rows. Substitutions look at the promising columns alone."""
    served = IMPLIED_ROWS if sweep == BOUND_COLUMNS else sweep
    idle = served > SUBSTITUTE and work.tally.idle >> served & 1 == 1
    return sweep == OPEN or idle or (served == IMPLIED_ROWS and not has_one_sided_row(work))


@kernel(inner=True)
def _open_round(work: Workspace, notes: Notes) -> bool:
    """False if the last round has removed too little for another to pay."""
    tally, left = work.tally, len(work.nodes) - work.tally.removed
    if tally.sweeps > 0 and (left >= (1 - PROGRESS) * tally.left_before or tally.sweeps == MOST_ROUNDS * SWEEPS):
        return False
    tally.left_before = left
    forget(notes.bounds)
    tally.slots = clear_table(notes.table, left)
    _enqueue_changed(work)  # the long nodes, whose few changes did not bring them back to the queue
    return True


@kernel(inner=True)
def _sweep(work: Workspace, notes: Notes, sweep: int, first: int, last: int) -> None:
    if sweep == SUBSTITUTE:
        substitute_columns(work, first, last)
    elif sweep == BOUND_COLUMNS:
        bound_columns(work, notes.bounds, first, last)
    elif sweep == IMPLIED_ROWS:
        remove_implied_rows(work, notes.bounds, first, last)
    elif sweep == DOMINATED:
        remove_dominated(work, notes.bounds, first, last)
    elif sweep >= PARALLEL_ROWS:
        merge_duplicates(work, notes.table, notes.scatter, first, last)


@kernel(inner=True)
def _enqueue_changed(work: Workspace) -> None:
    for k in range(len(work.nodes)):
        if work.nodes[k].alive and work.nodes[k].changes > 0:
            enqueue(work.nodes, work.tally, work.nodes[k])


@kernel(inner=True)
def _visit_changed(work: Workspace) -> bool:
    """Apply the rules for single nodes to all that changed, and to all that this changes. True if there are more."""
    nodes, tally = work.nodes, work.tally
    _enqueue_changed(work)
    effort = 0
    while tally.head != NONE and tally.witness == NONE:
        if effort > QUEUE_PIECE:
            return True
        node = nodes[tally.head]
        tally.head, node.queued, node.changes = node.next, False, 0
        effort += 1 + node.count
        if node.alive and node.id < tally.m:
            visit_row(work, node)
        elif node.alive:
            visit_column(work, node)
    return False
