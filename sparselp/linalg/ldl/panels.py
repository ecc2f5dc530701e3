"""Where L is stored: supernodes cut into panels, their rows, and who updates whom."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sparselp.linalg.ldl.graph import Graph
from sparselp.linalg.ldl.supernodes import Supernodes
from sparselp.runtime.arrays import Ints, Longs, records, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import tail

# The widest panel. Wider ones make better matrix products, but fewer tasks for threads and more unused storage.
MAX_PANEL_WIDTH = 192
# A supernode is cut into at least this many panels, so that threads can share its updates.
MIN_PANELS = 4
# It is cut into fewer if they would be narrower than this.
MIN_PANEL_WIDTH = 64

Panel: TypeAlias = Any
Update: TypeAlias = Any
# A panel is a column-major block of `head + below` rows. The head is its diagonal block, of which the
# lower triangle counts, or one row for the diagonal of a flat panel.
PANEL = np.dtype(
    [
        ("start", np.int64),  # in the storage of L
        ("rows", np.int64),  # where Layout.rows lists those below the head
        ("first", np.int32),  # column
        ("width", np.int32),
        ("head", np.int32),
        ("below", np.int32),
    ],
    align=True,
)
# An update comes from the rows of panel `source` below its head, less the first `skip`. The first `columns` of those
# rows are columns of the target.
UPDATE = np.dtype([("source", np.int32), ("skip", np.int32), ("columns", np.int32)], align=True)
_NO_UPDATES = np.empty(0, UPDATE)


class Layout(NamedTuple):
    panels: Any  # of PANEL
    rows: Ints  # ascending for each panel
    update_ptr: Longs  # panel t gets updates[update_ptr[t]:update_ptr[t + 1]]
    updates: Any  # of UPDATE


class Plan(NamedTuple):
    supernodes: Supernodes
    place: Ints  # the column of L of each node: the inverse of the supernodes' order
    layout: Layout
    entries: int  # stored in L


def lay_out(graph: Graph, supernodes: Supernodes) -> Plan:
    size, count = len(supernodes.order), len(supernodes.parent)
    place, owner, panel_of = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int32)
    row_ptr = np.zeros(count + 1, np.int64)
    panels = records(count + size // MIN_PANEL_WIDTH, PANEL)
    used, entries = _cut(supernodes, place, row_ptr, panels, panel_of)
    panels = panels[:used]
    rows = np.empty(row_ptr[-1], np.int32)
    _list_rows(graph, supernodes, place, row_ptr, rows, owner, np.empty(count, np.int32))

    update_ptr = np.zeros(used + 2, np.int64)
    updates = records(_list_updates(panels, rows, panel_of, update_ptr[2:], _NO_UPDATES), UPDATE)
    _list_updates(panels, rows, panel_of, update_ptr[1:], updates)
    return Plan(supernodes, place, Layout(panels, rows, update_ptr[:-1], updates), entries)


def regrouped(supernodes: Supernodes, layout: Layout) -> Supernodes:
    """The same supernodes, with the columns of each sorted so that the tallest updates land on runs of rows."""
    last_panels = layout.panels[np.searchsorted(layout.panels["first"], supernodes.first[1:]) - 1]
    key = np.zeros(len(supernodes.order), np.int64)
    for bit, panel in enumerate(last_panels[np.argsort(supernodes.below, kind="stable")[-62:]]):
        key[layout.rows[panel["rows"] :][: panel["below"]]] |= 1 << bit
    owner = np.repeat(np.arange(len(last_panels)), np.diff(supernodes.first))
    return supernodes._replace(order=supernodes.order[np.lexsort((key, owner))])


@kernel(fixed=True)
def _list_rows(
    graph: Graph, supernodes: Supernodes, column: Ints, end: Longs, rows: Ints, owner: Ints, last_row: Ints
) -> None:
    """List each supernode's own columns, then its rows: row i is in those on the paths up from its neighbours."""
    first, parent, neighbours = supernodes.first, supernodes.parent, tail(graph.idx, 0)
    for s in range(len(parent)):
        for i in range(first[s], first[s + 1]):
            owner[i] = parent[s] if supernodes.flat[s] else s
            if supernodes.flat[s]:
                continue
            rows[end[s]], last_row[s] = i, i
            end[s] += 1
            if len(parent) == 1:
                continue
            node = supernodes.order[i]
            for p in range(graph.ptr[node], graph.ptr[node + 1]):
                t = unsigned(owner[unsigned(min(column[unsigned(neighbours[p])], i))])
                while last_row[t] != i:
                    rows[end[t]], last_row[t] = i, i
                    end[t] += 1
                    t = unsigned(parent[t])


@kernel(fixed=True)
def _cut(supernodes: Supernodes, place: Ints, row_ptr: Longs, panels: Any, owner: Ints) -> tuple[int, int]:
    """Cut the supernodes into panels, and note each column's panel in `owner`. Returns the panels and their storage."""
    for s in range(len(supernodes.parent)):
        height = supernodes.first[s + 1] - supernodes.first[s] + supernodes.below[s]
        row_ptr[s + 1] = row_ptr[s] + (0 if supernodes.flat[s] else height)
    t, entries = 0, 0
    for s in range(len(supernodes.parent)):
        first, end = supernodes.first[s], supernodes.first[s + 1]
        width = end - first
        pieces = max((width + MAX_PANEL_WIDTH - 1) // MAX_PANEL_WIDTH, min(width // MIN_PANEL_WIDTH, MIN_PANELS))
        step = (width + pieces - 1) // max(pieces, 1)
        step = (step + 7) // 8 * 8  # a whole number of vector registers
        for piece in range(pieces):
            panel = panels[t]
            panel.start, panel.first = entries, first + piece * step
            panel.width = min(step, end - panel.first)
            stop = panel.first + panel.width
            if supernodes.flat[s]:
                panel.head, panel.below = 1, supernodes.below[s]
                panel.rows = row_ptr[supernodes.parent[s]]
            else:
                panel.head, panel.below = panel.width, supernodes.below[s] + end - stop
                panel.rows = row_ptr[s] + stop - first
            for j in range(panel.first, stop):
                owner[j] = t
                place[supernodes.order[j]] = j
            entries += panel.width * (panel.head + panel.below)
            t += 1
    return t, entries


@kernel(fixed=True)
def _list_updates(panels: Any, all_rows: Ints, owner: Ints, cursor: Longs, updates: Any) -> int:
    """Record each update at cursor[target], and advance that cursor.

    If `updates` is empty, they are only counted. The cursors must then be zero, and become the end of each target's
    updates. The total is returned.
    """
    for source in range(len(panels)):
        panel = panels[source]
        rows = tail(all_rows, panel.rows)
        skip = 0
        while skip < panel.below:
            target = unsigned(owner[unsigned(rows[skip])])
            stop = skip + 1
            while stop < panel.below and owner[unsigned(rows[stop])] == target:
                stop += 1
            if len(updates):
                update = updates[cursor[target]]
                update.source, update.skip, update.columns = source, skip, stop - skip
            cursor[target] += 1
            skip = stop
    total = 0
    if not len(updates):
        for target in range(len(panels)):
            total += cursor[target]
            cursor[target] = total
    return total


@kernel(fixed=True)
def block_totals(supernodes: Supernodes) -> tuple[float, float, float, float, float]:
    """Over all blocks: the rows below the heads, their squares, the entries used, those stored, and the flops."""
    rows = squares = used = stored = flops = 0.0
    for s in range(len(supernodes.below)):
        width, below = float(supernodes.first[s + 1] - supernodes.first[s]), float(supernodes.below[s])
        head = 1.0 if supernodes.flat[s] else width
        rows += below
        squares += below * below
        used += width * (below + head / 2)
        stored += width * (below + (head + min(head, MAX_PANEL_WIDTH)) / 2)
        flops += width * (below * (below + head) + head * head / 3)
    return rows, squares, used, stored, flops
