"""The order in which the rules are applied."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from sparselp.model.lp import LP
from sparselp.presolve.bounds import no_bounds
from sparselp.presolve.columns import visit_column
from sparselp.presolve.convert import load
from sparselp.presolve.dominated import remove_dominated
from sparselp.presolve.duplicates import hash_table, merge_duplicates
from sparselp.presolve.free_columns import substitute_columns
from sparselp.presolve.implied_rows import bound_columns, has_one_sided_row, remove_implied_rows
from sparselp.presolve.reduction import Reduction, conclude, unreduced
from sparselp.presolve.rows import visit_row
from sparselp.presolve.workspace import NONE, Workspace, enqueue
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel

# The nonzeros that a sweep, or the queue, works through between two looks at the clock.
SWEEP_PIECE = QUEUE_PIECE = 2_000_000
# Sweeps are repeated while they remove this share of the lines that are left, which bounds their number.
PROGRESS = 0.04
MOST_ROUNDS = 20
# Where every column fills this share of at least so many rows, the rules cost more than they can find.
FULL_SHARE, FULL_ROWS = 0.9, 20


def presolve(lp: LP, clock: Clock) -> Reduction:
    """Reduce the LP until the rules find little more, or find that it has no optimum."""
    if (lp.col_lower > lp.col_upper).any() or (lp.row_lower > lp.row_upper).any():
        return unreduced(lp, "infeasible")
    if lp.A.m >= FULL_ROWS and np.diff(lp.A.ptr).min(initial=lp.A.m) > FULL_SHARE * lp.A.m and lp.A.n:
        return unreduced(lp)
    work = load(lp)
    sweeper = _Sweeper(work, len(lp.A.val), clock)
    sweeper.settle()
    for _ in range(MOST_ROUNDS):
        before = sweeper.lines_left()
        sweeper.round()
        if sweeper.lines_left() >= (1 - PROGRESS) * before:
            break
    return conclude(lp, work)


class _Sweeper:
    """Runs the rules that look at several lines over the whole LP, in pieces."""

    def __init__(self, work: Workspace, nonzeros: int, clock: Clock) -> None:
        m, lines = len(work.activities), len(work.lines)
        self._work, self._clock = work, clock
        self._rows, self._columns = range(m), range(m, lines)
        self._piece = max(1, lines * SWEEP_PIECE // (nonzeros + lines + 1))

    def lines_left(self) -> int:
        return len(self._work.lines) - int(self._work.tally["removed"])

    def settle(self) -> None:
        while _visit_changed(self._work):
            self._clock.check()

    def round(self) -> None:
        lines = len(self._work.lines)
        self.settle()  # for long lines, whose few changes did not bring them back to the queue
        self._sweep(substitute_columns, self._columns)
        bounds = no_bounds(lines)
        if has_one_sided_row(self._work):
            self._sweep(bound_columns, self._rows, bounds)
            self._sweep(remove_implied_rows, self._rows, bounds)
        self._sweep(remove_dominated, self._columns, bounds)
        table, scatter = hash_table(self.lines_left()), np.zeros(lines)
        self._sweep(merge_duplicates, self._rows, table, scatter)
        self._sweep(merge_duplicates, self._columns, table, scatter)

    def _sweep(self, rule: Callable[..., None], among: range, *scratch: Any) -> None:
        tally = self._work.tally
        if tally["witness"] != NONE:
            return
        for start in among[:: self._piece]:
            self._clock.check()
            rule(self._work, *scratch, start, min(start + self._piece, among.stop))
        if tally["head"] != NONE:
            self.settle()


@kernel
def _visit_changed(work: Workspace) -> bool:
    """Apply the rules for single lines to all that changed, and to all that this changes. True if there are more."""
    lines, tally = work.lines, work.tally
    for k in range(len(lines)):
        if lines[k].alive and lines[k].changes > 0:
            enqueue(lines, tally, lines[k])
    effort = 0
    while tally.head != NONE and tally.witness == NONE:
        if effort > QUEUE_PIECE:
            return True
        line = lines[tally.head]
        tally.head, line.queued, line.changes = line.next, False, 0
        effort += 1 + line.count
        if line.alive and line.id < tally.m:
            visit_row(work, line)
        elif line.alive:
            visit_column(work, line)
    return False
