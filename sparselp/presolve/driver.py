"""The order in which the rules are applied."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from sparselp.clock import Clock
from sparselp.jit import kernel
from sparselp.lp import LP
from sparselp.presolve.bounds import no_bounds
from sparselp.presolve.columns import visit_column
from sparselp.presolve.convert import load
from sparselp.presolve.dominated import remove_dominated
from sparselp.presolve.duplicates import hash_table, merge_duplicates
from sparselp.presolve.free_columns import substitute_columns
from sparselp.presolve.implied_rows import bound_columns, remove_implied_rows
from sparselp.presolve.reduction import Reduction, conclude, unreduced
from sparselp.presolve.rows import visit_row
from sparselp.presolve.workspace import NONE, Workspace, enqueue

# The nonzeros that a kernel works through between two looks at the clock.
PIECE = 2_000_000
# Sweeps are repeated while they remove this share of the lines that are left, which bounds their number.
PROGRESS = 0.01
MOST_ROUNDS = 20


def presolve(lp: LP, clock: Clock) -> Reduction:
    """Reduce the LP until the rules find little more, or find that it has no optimum."""
    if (lp.col_lower > lp.col_upper).any() or (lp.row_lower > lp.row_upper).any():
        return unreduced(lp, "infeasible")
    work = load(lp)
    m, lines, tally = lp.A.m, len(work.lines), work.tally
    piece = max(1, lines * PIECE // (len(lp.A.val) + lines + 1))

    def settle() -> None:
        while _visit_changed(work):
            clock.check()

    def sweep(rule: Callable[..., None], among: range, *scratch: Any) -> None:
        removed = tally["removed"]
        for start in among[::piece] if tally["witness"] == NONE else ():
            clock.check()
            rule(work, *scratch, start, min(start + piece, among.stop))
        if tally["removed"] > removed:
            settle()

    rows, columns = range(m), range(m, lines)
    settle()
    for _ in range(MOST_ROUNDS):
        settle()  # for long lines, whose few changes did not bring them back to the queue
        before = int(tally["removed"])
        sweep(substitute_columns, columns)
        bounds = no_bounds(lines)
        sweep(bound_columns, rows, bounds)
        sweep(remove_implied_rows, rows, bounds)
        sweep(remove_dominated, columns, bounds)
        sweep(merge_duplicates, range(lines), hash_table(lines - before), np.zeros(lines))
        if tally["removed"] - before <= PROGRESS * (lines - before):
            break
    return conclude(lp, work)


@kernel
def _visit_changed(work: Workspace) -> bool:
    """Apply the rules for single lines to all that changed, and to all that this changes. True if there are more."""
    lines, tally = work.lines, work.tally
    for k in range(len(lines)):
        if lines[k].alive and lines[k].changes > 0:
            enqueue(lines, tally, lines[k])
    effort = 0
    while tally.head != NONE and tally.witness == NONE:
        if effort > PIECE:
            return True
        line = lines[tally.head]
        tally.head, line.queued, line.changes = line.next, False, 0
        effort += 1 + line.count
        if line.alive and line.id < tally.m:
            visit_row(work, line)
        elif line.alive:
            visit_column(work, line)
    return False
