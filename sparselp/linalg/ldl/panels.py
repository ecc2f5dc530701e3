"""Where L is stored: supernodes cut into panels, their rows, and who updates whom."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sparselp.linalg.ldl.graph import Graph
from sparselp.linalg.ldl.supernodes import Supernodes
from sparselp.runtime.arrays import Ints, Longs, unsigned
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
    size, width = len(supernodes.order), supernodes.first[1:] - supernodes.first[:-1]
    place = np.empty(size, np.int32)
    place[supernodes.order] = np.arange(size)
    row_ptr = np.zeros(len(width) + 1, np.int64)
    np.cumsum((width + supernodes.below) * ~supernodes.flat, out=row_ptr[1:])
    pieces = np.maximum((width + (WIDTH - 1)) // WIDTH, np.minimum(width // NARROW, FEW_PANELS))
    rows, panels = np.empty(row_ptr[-1], np.int32), np.empty(pieces.sum(), PANEL)
    owner = np.empty(size, np.int32)
    _list_rows(graph, supernodes, place, row_ptr[:-1].copy(), rows, owner, np.empty(len(width), np.int32))
    entries = _cut(supernodes, pieces, row_ptr, panels, owner)

    update_ptr = np.zeros(len(panels) + 2, np.int64)
    _list_updates(Layout(panels, rows, update_ptr[2:], np.empty(0, UPDATE)), owner)
    np.cumsum(update_ptr, out=update_ptr)
    updates = np.empty(update_ptr[-1], UPDATE)
    _list_updates(Layout(panels, rows, update_ptr[1:], updates), owner)
    return Plan(supernodes, place, Layout(panels, rows, update_ptr[:-1], updates), entries)


def regrouped(supernodes: Supernodes, layout: Layout) -> Supernodes:
    """The same supernodes, with the columns of each sorted so that the tallest updates land on runs of rows."""
    last_panels = layout.panels[np.searchsorted(layout.panels["first"], supernodes.first[1:]) - 1]
    key = np.zeros(len(supernodes.order), np.int64)
    for bit, panel in enumerate(last_panels[np.argsort(supernodes.below, kind="stable")[-62:]]):
        key[layout.rows[panel["rows"] :][: panel["below"]]] |= 1 << bit
    owner = np.repeat(np.arange(len(last_panels)), np.diff(supernodes.first))
    return supernodes._replace(order=supernodes.order[np.lexsort((key, owner))])


@kernel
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


@kernel
def _cut(supernodes: Supernodes, pieces: Ints, row_ptr: Longs, panels: Any, owner: Ints) -> int:
    """Cut the supernodes into panels, note each column's panel in `owner`, and return the storage needed."""
    t, entries = 0, 0
    for s in range(len(supernodes.parent)):
        first, end = supernodes.first[s], supernodes.first[s + 1]
        step = ((end - first + pieces[s] - 1) // pieces[s] + 7) // 8 * 8  # even widths, in whole vector registers
        for piece in range(pieces[s]):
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
                owner[j] = t
            entries += panel.width * (panel.head + panel.below)
            t += 1
    return entries


@kernel
def _list_updates(layout: Layout, owner: Ints) -> None:
    """Advance update_ptr[target] past each update, which is recorded if `updates` is not empty."""
    for source in range(len(layout.panels)):
        panel = layout.panels[source]
        rows, skip = tail(layout.rows, panel.rows), 0
        while skip < panel.below:
            target, stop = unsigned(owner[unsigned(rows[skip])]), skip + 1
            while stop < panel.below and owner[unsigned(rows[stop])] == target:
                stop += 1
            if len(layout.updates):
                update = layout.updates[layout.update_ptr[target]]
                update.source, update.skip, update.columns = source, skip, stop - skip
            layout.update_ptr[target] += 1
            skip = stop
