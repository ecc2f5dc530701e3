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

# The nonzeros that a sweep works through between two checks of the clock.
SWEEP_NONZEROS_PER_CALL = 2_000_000
# The same for the queue of changed rows and columns.
QUEUE_NONZEROS_PER_CALL = 2_000_000
# Rounds are repeated while each removes this share of the rows and columns that are left.
MIN_ROUND_PROGRESS = 0.04
MAX_RULE_ROUNDS = 20
# A sweep that removes no more than this share of them is left out of the later rounds.
IDLE_SWEEP_SHARE = 0.002
# If every column has entries in more than this share of the rows, the rules cost more than they can find.
FULL_COLUMN_SHARE = 0.9
# That holds only from this many rows on.
MIN_FULL_ROWS = 20

# A round is these sweeps in turn. After each, the rules for single rows and columns are applied to all that changed.
OPEN, SUBSTITUTE, BOUND_COLUMNS, IMPLIED_ROWS, DOMINATED, PARALLEL_ROWS, PARALLEL_COLUMNS = range(7)
SWEEPS = 7


class Notes(NamedTuple):
    """What the sweeps of one round have seen."""

    bounds: Records  # BOUND
    table: Records  # SLOT
    scatter: Floats  # over the nodes


def apply_rules(reduction: Reduction, progress: Progress) -> Reduction:
    """Reduce its LP further, until the rules find little more, or find that it has no optimum."""
    A = reduction.lp.A
    full = FULL_COLUMN_SHARE * A.m
    if A.m >= MIN_FULL_ROWS and len(A.val) > full * A.n and np.diff(A.ptr).min() > full:
        return reduction
    work = load(reduction.lp)
    nodes = A.m + A.n
    notes = Notes(records(2 * nodes, BOUND), records(table_size(nodes), SLOT), np.zeros(nodes))
    piece = max(1, nodes * SWEEP_NONZEROS_PER_CALL // (len(A.val) + nodes + 1))
    progress.check("Presolving")
    while _advance(work, notes, piece):
        progress.check(f"Presolving: {work.tally['removed']} rows and columns removed")
    del notes  # before the reduced LP takes its memory
    return conclude(reduction, work)


@kernel(fixed=True)
def _advance(work: Workspace, notes: Notes, piece: int) -> bool:
    """Go on with the rounds until `piece` nodes have been swept. True if there is more to do."""
    tally = work.tally
    nodes = len(work.nodes)
    swept = 0
    while swept < piece:
        if tally.position == 0 and tally.head != NONE and _visit_changed(work):
            return True
        sweep = tally.sweeps % SWEEPS
        if tally.witness != NONE or (sweep == OPEN and not _open_round(work, notes)):
            return False
        on_rows = sweep == BOUND_COLUMNS or sweep == IMPLIED_ROWS or sweep == PARALLEL_ROWS
        first, end = (tally.position, tally.m) if on_rows else (tally.m + tally.position, nodes)
        if tally.position == 0:
            tally.removed_before = tally.removed
            if _is_needless(work, sweep):
                first = end
        last = min(first + piece, end)
        _sweep(work, notes, sweep, first, last)
        swept += last - first
        tally.position += last - first
        if last == end:
            if tally.removed - tally.removed_before <= IDLE_SWEEP_SHARE * tally.left_before:
                tally.idle |= 1 << sweep
            tally.sweeps += 1
            tally.position = 0
    return True


@kernel(inner=True)
def _is_needless(work: Workspace, sweep: int) -> bool:
    """Whether to skip the sweep.

    BOUND_COLUMNS only serves IMPLIED_ROWS, and is skipped with it. SUBSTITUTE is never idle, as it is cheap: it looks
    only at the promising columns.
    """
    served = IMPLIED_ROWS if sweep == BOUND_COLUMNS else sweep
    idle = served > SUBSTITUTE and (work.tally.idle >> served) & 1 == 1
    return sweep == OPEN or idle or (served == IMPLIED_ROWS and not has_one_sided_row(work))


@kernel(inner=True)
def _open_round(work: Workspace, notes: Notes) -> bool:
    """Begin a round. Returns False if the last one has removed too little for another to pay."""
    tally = work.tally
    left = len(work.nodes) - tally.removed
    if tally.sweeps > 0 and (
        left >= (1 - MIN_ROUND_PROGRESS) * tally.left_before or tally.sweeps == MAX_RULE_ROUNDS * SWEEPS
    ):
        return False
    tally.left_before = left
    forget(notes.bounds)
    tally.slots = clear_table(notes.table, left)
    _enqueue_changed(work)  # these are the long rows and columns, whose few changes did not requeue them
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
    """Apply the rules for single rows and columns until the queue is empty. True if it had to pause before that."""
    nodes, tally = work.nodes, work.tally
    _enqueue_changed(work)
    effort = 0
    while tally.head != NONE and tally.witness == NONE:
        if effort > QUEUE_NONZEROS_PER_CALL:
            return True
        node = nodes[tally.head]
        tally.head = node.next
        node.queued = False
        node.changes = 0
        effort += 1 + node.count
        if node.alive and node.id < tally.m:
            visit_row(work, node)
        elif node.alive:
            visit_column(work, node)
    return False
