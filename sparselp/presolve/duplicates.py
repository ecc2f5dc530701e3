"""Rows that are multiples of each other, and columns that are.

Rows and columns are hashed by their pattern and by their values up to a factor. Each is compared with one
earlier one at most, so the work is linear however many are alike.
"""

from __future__ import annotations

from math import inf

import numpy as np

from sparselp.model.magnitudes import HUGE_BOUND
from sparselp.presolve.hashing import GOLDEN, HALF
from sparselp.presolve.removal import absorb, conflict, difference, remove_column, remove_row, transfer_bounds
from sparselp.presolve.tape import MERGE, push
from sparselp.presolve.tolerances import CONFLICT, EQUAL
from sparselp.presolve.workspace import Node, Records, Step, Workspace, delete, record, refute, scaled, span, touch
from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel

SLOT = record(key=np.uint32, node=np.uint32)  # a zero key marks a free slot


@kernel(inner=True)
def clear_table(table: Records, nodes: int) -> int:
    """Empty as many slots as `table_size` gives for so many nodes, and return their number."""
    slots = len(table)
    while slots > max(4 * nodes, 2):
        slots //= 2
    for at in range(slots):
        table[at].key = table[at].node = 0
    return slots


@kernel(inner=True)
def merge_duplicates(work: Workspace, table: Records, scatter: Floats, first: int, last: int) -> None:
    """Enter these nodes in the table, and reduce those that have a multiple there. `scatter` is zero and stays so."""
    for k in range(first, last):
        node = work.nodes[k]
        if node.alive and node.key == 0 and node.count > 0:
            node.key = _hash(work.entries, node)
    for k in range(first, last):
        node = work.nodes[k]
        key = node.key
        if not node.alive or key == 0 or work.tally.witness >= 0:
            continue
        at = key & (work.tally.slots - 1)
        while table[at].key != 0 and table[at].key != key:
            at = (at + 1) & (work.tally.slots - 1)
        slot = table[at]
        earlier = work.nodes[slot.node]
        ratio = _ratio(work.entries, node, earlier, scatter) if slot.key != 0 and earlier.alive else 0.0
        if ratio != 0 and k < work.tally.m:
            _merge_rows(work, node, earlier, ratio)
        elif ratio != 0:
            _merge_columns(work, node, earlier, ratio)
        if node.alive:
            slot.key, slot.node = key, k


@kernel(inner=True)
def _hash(entries: Records, node: Node) -> int:
    """A nonzero hash that is the same for all multiples of the node.

    It mixes the pattern with the leading 32 bits of a pseudo-random combination of the entries, divided by the entry
    with the least index.
    """
    pattern = np.uint64(0)
    total = 0.0
    leader = entries[node.start]
    for p in span(node):
        entry = entries[p]
        mixed = np.uint64(entry.node + 1) * GOLDEN
        mixed = (mixed ^ (mixed >> HALF)) * GOLDEN
        pattern += mixed
        total += entry.value * np.int64(mixed >> HALF)
        if entry.node < leader.node:
            leader = entry
    bits = np.uint64(np.float64(total / leader.value).view(np.uint64) >> HALF)
    return max(np.int64((pattern + bits) * GOLDEN >> HALF), 1)  # type: ignore[return-value]


@kernel(inner=True)
def _ratio(entries: Records, node: Node, other: Node, scatter: Floats) -> float:
    """The factor for which node = factor * other, or zero."""
    if node.count != other.count:
        return 0.0
    for p in span(node):
        scatter[entries[p].node] = entries[p].value
    ratio = scatter[entries[other.start].node] / entries[other.start].value
    for p in span(other):
        if difference(scatter[entries[p].node], ratio * entries[p].value) != 0:
            ratio = 0.0
    for p in span(node):
        scatter[entries[p].node] = 0.0
    return ratio


@kernel(inner=True)
def _merge_rows(work: Workspace, row: Node, kept: Node, ratio: float) -> None:
    sign = conflict(row, kept, ratio, 0.0)
    if sign != 0:
        refute(work.tally, row, sign)
        work.tally.second_witness, work.tally.second_weight = kept.id, -sign * ratio
    else:
        transfer_bounds(work, row, kept, ratio, 0.0)
        remove_row(work, row)


@kernel(inner=True)
def _merge_columns(work: Workspace, column: Node, kept: Node, ratio: float) -> None:
    """Merge them if their costs agree. Otherwise trading one for the other pays, until one meets a bound."""
    excess = column.cost - ratio * kept.cost
    if abs(excess) <= EQUAL * abs(column.cost):
        step = push(work, MERGE, column)
        step.other, step.ratio = kept.id, ratio
        absorb(work, column, kept, -ratio)
        least, most = scaled(ratio, column.lower, column.upper)
        kept.lower = difference(kept.lower, -least)
        kept.upper = difference(kept.upper, -most)
        touch(work.nodes, work.tally, kept)
        delete(work, column)
        return
    if abs(excess) <= CONFLICT * (abs(column.cost) + column.scale + abs(ratio) * kept.scale):
        return
    direction = -1.0 if excess > 0 else 1.0
    bound = column.upper if direction > 0 else column.lower
    kept_bound = kept.lower if direction * ratio > 0 else kept.upper
    if abs(bound) == inf and abs(kept_bound) == inf:
        refute(work.tally, column, direction)
        work.tally.second_witness, work.tally.second_weight = kept.id, -direction * ratio
    elif max(abs(bound), abs(kept_bound)) == inf and min(abs(bound), abs(kept_bound)) < HUGE_BOUND:
        loser, rest = (kept, kept_bound) if abs(bound) == inf else (column, bound)
        remove_column(work, loser, rest, rest)


@kernel(inner=True)
def undo_merge(step: Step, value: Floats, dual: Floats) -> None:
    """Split x_k + ratio * x_j. The `absorb` step has left x_j where x_k will be within its bounds."""
    value[step.node] = min(max(value[step.node], step.lower), step.upper)
    value[step.other] -= step.ratio * value[step.node]
    dual[step.node] = step.ratio * dual[step.other]


@kernel(inner=True)
def redo_merge(step: Step, value: Floats) -> None:
    value[step.other] += step.ratio * value[step.node]
