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
WIDTH = 192
# A supernode is cut into this many panels even so, if they can be this wide: threads then share its updates.
FEW_PANELS, NARROW = 4, 64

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
# The rows of panel `source` from its `skip`th below the head, of which `columns` are columns of the target.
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
    row_ptr, panels = np.zeros(count + 1, np.int64), records(count + size // NARROW, PANEL)
    used, entries = _cut(supernodes, place, row_ptr, panels, panel_of)
    panels, rows = panels[:used], np.empty(row_ptr[-1], np.int32)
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
        pieces = max((end - first + WIDTH - 1) // WIDTH, min((end - first) // NARROW, FEW_PANELS))
        step = ((end - first + pieces - 1) // max(pieces, 1) + 7) // 8 * 8  # even widths, in whole vector registers
        for piece in range(pieces):
            panel = panels[t]
            panel.start, panel.first = entries, first + piece * step
            panel.width = min(step, end - panel.first)
            stop = panel.first + panel.width
            if supernodes.flat[s]:
                panel.head, panel.below, panel.rows = 1, supernodes.below[s], row_ptr[supernodes.parent[s]]
            else:
                panel.head, panel.below = panel.width, supernodes.below[s] + end - stop
                panel.rows = row_ptr[s] + stop - first
            for j in range(panel.first, stop):
                owner[j], place[supernodes.order[j]] = t, j
            entries += panel.width * (panel.head + panel.below)
            t += 1
    return t, entries


@kernel(fixed=True)
def _list_updates(panels: Any, all_rows: Ints, owner: Ints, cursor: Longs, updates: Any) -> int:
    """Record each update at cursor[target], and advance that.

    With no room for updates, the cursors are zero, and become where each target's will end. The last is returned.
    """
    for source in range(len(panels)):
        panel = panels[source]
        rows, skip = tail(all_rows, panel.rows), 0
        while skip < panel.below:
            target, stop = unsigned(owner[unsigned(rows[skip])]), skip + 1
            while stop < panel.below and owner[unsigned(rows[stop])] == target:
                stop += 1
            if len(updates):
                update = updates[cursor[target]]
                update.source, update.skip, update.columns = source, skip, stop - skip
            cursor[target] += 1
            skip = stop
    total = 0
    for target in range(0 if len(updates) else len(panels)):
        cursor[target] = total = total + cursor[target]
    return total


@kernel(fixed=True)
def block_totals(supernodes: Supernodes) -> tuple[float, float, float, float, float]:
    """Over all blocks: the rows below the heads, their squares, the entries used, those stored, and the flops."""
    rows = squares = used = stored = flops = 0.0
    for s in range(len(supernodes.below)):
        width, below = float(supernodes.first[s + 1] - supernodes.first[s]), float(supernodes.below[s])
        head = 1.0 if supernodes.flat[s] else width
        rows, squares = rows + below, squares + below * below
        used += width * (below + head / 2)
        stored += width * (below + (head + min(head, WIDTH)) / 2)
        flops += width * (below * (below + head) + head * head / 3)
    return rows, squares, used, stored, flops
