"""Colour refinement: split the classes until all nodes of a class meet each other class in the same entries.

One class at a time is the *splitter*. Each of its neighbours gets a signature, the hash of the scaled entries that it
shares with the splitter, and classes are split by signature. Of two halves only the smaller has to be a splitter again
(Hopcroft, 1971), so the work is O(nonzeros * log nodes) however long the chain of consequences.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.presolve.hashing import GOLDEN, HALF, ONE, Hashes, mix, rounded_bits, table_size
from sparselp.presolve.progress import Progress
from sparselp.presolve.workspace import NONE, Records, record
from sparselp.runtime.arrays import Floats, Ints, filled, records, unsigned
from sparselp.runtime.jit import kernel

# The entries that are worked through between two checks of the clock.
ENTRIES_PER_CALL = 2_000_000

COLOURED_NODE = record(
    signature=np.uint64,  # zero unless the node is touched
    colour=np.int32,  # the number of its class
    position=np.int32,  # in `members`
)
CLASS = record(
    start=np.int32,  # its nodes are members[start : start + size]
    size=np.int32,
    next=np.int32,  # on the stack of splitters
    pending=bool,  # whether it is on that stack
)
# The touched nodes of one class that have one signature. They are linked through `Partition.links`.
PART = record(signature=np.uint64, colour=np.int32, size=np.int32, last=np.int32, slot=np.int32)
REFINEMENT_TALLY = record(
    classes=np.int64,  # how many there are
    top=np.int64,  # the class on top of the stack of splitters
    touched=np.int64,  # how many nodes have a signature
)


class Partition(NamedTuple):
    nodes: Records  # COLOURED_NODE
    classes: Records  # CLASS
    members: Ints  # the nodes, class by class
    touched: Ints  # the nodes that have a signature
    parts: Records  # PART
    links: Ints
    table: Ints  # of parts by hash; all NONE between splits
    tally: Any  # REFINEMENT_TALLY


def coarsest_partition(rows: int, hashes: Hashes) -> Partition:
    """The first partition: rows apart from columns, and then one class for each hash. All classes are splitters."""
    count = len(hashes)
    partition = Partition(
        nodes=records(count, COLOURED_NODE),
        classes=records(count, CLASS),
        members=np.arange(count, dtype=np.int32),
        touched=np.arange(count, dtype=np.int32),
        parts=records(count, PART),
        links=np.empty(count, np.int32),
        table=filled(table_size(count), NONE, np.int32),
        tally=records(1, REFINEMENT_TALLY)[0],
    )
    _start(partition, rows, hashes)
    return partition


@kernel(fixed=True)
def _start(partition: Partition, rows: int, hashes: Hashes) -> None:
    for k in range(len(hashes)):
        node = partition.nodes[k]
        node.signature = hashes[k]
        node.colour = k >= rows
        node.position = k
    partition.tally.classes = 2
    partition.tally.top = NONE
    partition.tally.touched = len(hashes)
    for colour in range(2):
        half = partition.classes[colour]
        half.start, half.size = (rows, len(hashes) - rows) if colour else (0, rows)
        _push(partition.classes, partition.tally, colour)


def split_off(partition: Partition, nodes: Ints) -> None:
    """Make the next refinement separate these nodes from the rest of their classes."""
    partition.nodes["signature"][nodes] = ONE
    partition.touched[: len(nodes)] = nodes
    partition.tally["touched"] = len(nodes)


def refine(partition: Partition, graph: Sparse, scales: Floats, most_classes: int, progress: Progress) -> bool:
    """Refine until nothing splits. False if that makes more classes than `most_classes`."""
    while _refine(partition, graph, scales, most_classes, ENTRIES_PER_CALL):
        progress.check(f"Folding: {partition.tally['classes']} classes of rows and columns")
    return bool(partition.tally["classes"] <= most_classes)


@kernel(fixed=True)
def _refine(partition: Partition, graph: Sparse, scales: Floats, most_classes: int, piece: int) -> bool:
    """Work through about `piece` entries. True if there is more to do."""
    tally, nodes = partition.tally, partition.nodes
    effort = 0
    while effort < piece:
        if tally.touched > 0:
            _split(partition)
        if tally.top == NONE or tally.classes > most_classes:
            return False
        splitter = partition.classes[tally.top]
        tally.top = splitter.next
        splitter.pending = False
        touched = 0
        for q in range(splitter.start, splitter.start + splitter.size):
            k = partition.members[q]
            effort += 1 + graph.ptr[k + 1] - graph.ptr[k]
            for p in range(unsigned(graph.ptr[k]), unsigned(graph.ptr[k + 1])):
                crossing = unsigned(graph.idx[p])
                node = nodes[crossing]
                if node.signature == 0:
                    partition.touched[touched] = crossing
                    touched += 1
                    node.signature = ONE
                # Even terms keep the signature odd, and so never zero.
                node.signature += mix(rounded_bits(scales[k] * graph.val[p] * scales[crossing])) << ONE
        tally.touched = touched
    return True


@kernel(inner=True)
def _split(partition: Partition) -> None:
    """Make a class of each part, and clear the signatures."""
    for number in range(_gather_parts(partition)):
        part = partition.parts[number]
        partition.table[part.slot] = NONE
        if part.size < partition.classes[part.colour].size:
            _separate(partition, part)
    partition.tally.touched = 0


@kernel(inner=True)
def _gather_parts(partition: Partition) -> int:
    """Group the touched nodes by class and signature. Returns the number of parts."""
    table, parts = partition.table, partition.parts
    count = 0
    slots = 2
    while slots < 2 * partition.tally.touched:  # a small table stays in the cache
        slots *= 2
    for q in range(partition.tally.touched):
        k = partition.touched[q]
        node = partition.nodes[k]
        signature = node.signature
        node.signature = 0
        if partition.classes[node.colour].size == 1:
            continue
        slot = np.int64((signature + np.uint64(node.colour)) * GOLDEN >> HALF) & (slots - 1)
        while table[slot] != NONE:
            if parts[table[slot]].signature == signature and parts[table[slot]].colour == node.colour:
                break
            slot = (slot + 1) & (slots - 1)
        if table[slot] == NONE:
            part = parts[count]
            part.signature, part.colour = signature, node.colour
            part.size = 0
            part.last = NONE
            part.slot = slot
            table[slot] = count
            count += 1
        part = parts[table[slot]]
        partition.links[k] = part.last
        part.last = k
        part.size += 1
    return count


@kernel(inner=True)
def _separate(partition: Partition, part: Any) -> None:
    """Move the part to the end of its class, where it becomes a new one."""
    nodes, members = partition.nodes, partition.members
    colour = partition.tally.classes
    old, new = partition.classes[part.colour], partition.classes[colour]
    k = part.last
    while k != NONE:
        old.size -= 1
        here, there = nodes[k].position, old.start + old.size
        displaced = members[there]
        members[here], members[there] = displaced, k
        nodes[displaced].position = here
        nodes[k].position = there
        nodes[k].colour = colour
        k = partition.links[k]
    new.start, new.size = old.start + old.size, part.size
    new.pending = False
    partition.tally.classes += 1
    _push(partition.classes, partition.tally, colour if old.pending or new.size <= old.size else part.colour)


@kernel(inner=True)
def _push(classes: Records, tally: Any, colour: int) -> None:
    classes[colour].next = tally.top
    classes[colour].pending = True
    tally.top = colour
