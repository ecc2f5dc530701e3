"""The panels as a list of tasks, which threads take in turn.

A task is a small subtree, or one panel above those. It comes after all that it needs, so a thread
waits only for work that another has begun. A panel applies its updates in a fixed order whoever
computes it, and so the factor does not depend on the number of threads.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.arrays import Floats, Ints, unsigned
from sparselp.jit import kernel
from sparselp.linalg.ldl.assembly import Operands
from sparselp.linalg.ldl.panels import Layout
from sparselp.linalg.ldl.supernodes import BLOCK, ENTRY, FLOP, SCATTER

PRODUCT, ROW_ENTRY = 7e-10, 4e-9  # seconds in assembly, for a term of A Theta A' and for an entry of A
THREADED_SECONDS = 1e-3  # shorter work does not repay waking a thread
PIECE_SECONDS = 0.25  # of work between two looks at the clock
TASKS = 64  # no subtree task is more than one part in this many of the work


class Schedule(NamedTuple):
    tasks: Ints  # pairs: the first panel, and the one after the last
    pieces: list[int]  # the tasks at which pieces begin, and their number
    threaded: bool


def serial_schedule(layout: Layout) -> Schedule:
    return Schedule(np.array([0, len(layout.panels)], np.int32), [0, 1], False)


def plan_tasks(layout: Layout, operands: Operands, dense_columns: int) -> Schedule:
    count = len(layout.panels)
    seconds, parent = np.zeros(count + 1), np.full(count, count, np.int32)
    _weigh(layout, operands, dense_columns, seconds[1:], parent)
    elapsed = np.cumsum(seconds)
    tasks, on_top = np.empty((count, 2), np.int32), np.zeros(count, np.bool_)
    found = _split(parent, elapsed, min(elapsed[-1] / TASKS, PIECE_SECONDS / 8), tasks.ravel(), on_top)
    tasks = tasks[:found][np.argsort(on_top[tasks[:found, 0]], kind="stable")]
    piece = np.cumsum(elapsed[tasks[:, 1]] - elapsed[tasks[:, 0]]) // PIECE_SECONDS
    return Schedule(tasks.ravel(), [0, *(np.diff(piece).nonzero()[0] + 1).tolist(), found], True)


@kernel
def _weigh(layout: Layout, operands: Operands, dense_columns: int, seconds: Floats, parent: Ints) -> None:
    """The time that each panel takes, and the first panel that it updates."""
    for t in range(len(parent) - 1, -1, -1):
        panel = layout.panels[t]
        entries = float(panel.width) * (panel.head + panel.below)
        total = BLOCK + entries * (ENTRY + FLOP * (panel.head + 2 * dense_columns))
        total += 2 * ROW_ENTRY * (operands.by_row[panel.first + panel.width] - operands.by_row[panel.first])
        for u in range(layout.update_ptr[t], layout.update_ptr[t + 1]):
            update = layout.updates[u]
            source = layout.panels[unsigned(update.source)]
            total += float(source.below - update.skip) * update.columns * (SCATTER + 2 * FLOP * source.width)
            parent[unsigned(update.source)] = t
        seconds[t] = total


@kernel
def _split(parent: Ints, elapsed: Floats, most: float, tasks: Ints, on_top: np.ndarray) -> int:
    """Write runs of panels that take about `most` seconds and need no panel outside, and the single panels above."""
    count, found = len(parent), 0
    first = 0
    for t in range(count):
        if on_top[t] or elapsed[t + 1] - elapsed[first] > most or t == count - 1 or on_top[t + 1]:
            for s in range(first, t + 1):
                if t < parent[s] < count:
                    on_top[parent[s]] = True
            tasks[2 * found], tasks[2 * found + 1] = first, t + 1
            first, found = t + 1, found + 1
    return found
