"""Greedy ordering on the quotient graph, by approximate degree and fill.

An eliminated node becomes an *element*: the clique of the *variables* that it touched. A variable
lists its elements, then the variables that it still meets directly. Degrees are the upper bounds of
Amestoy, Davis and Duff; the pivot is the variable of least approximate fill, after Rothberg and Eisenstat.
"""

from __future__ import annotations

from math import sqrt
from typing import Any

import numpy as np

from sparselp.linalg.ldl.graph import SYMBOLIC_WORK_PER_CALL, Graph, grown, least_flops
from sparselp.linalg.ldl.resumable import Pieces
from sparselp.runtime.arrays import Ints, Mask, records, unsigned
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import Pointer, helper, tail

# The share of the newest element's edges that is not counted as fill. Under 1, degree still breaks ties.
CLIQUE_CREDIT = 0.9
# A bare row waits as if it had this many more neighbours, until one of its columns is eliminated.
BARE_HANDICAP = 40

Nodes = Any
_NODE = np.dtype(
    [
        # An element's mark is 0 once it is absorbed. Otherwise it is the stamp plus its weight outside the pivot's.
        ("mark", np.int64),
        ("start", np.int64),  # of its list
        ("length", np.int32),
        ("elements", np.int32),  # how many of the list's first entries are elements
        # The number of nodes that a variable stands for, negated while it is in the pivot's element. Others have 0.
        ("weight", np.int32),
        ("degree", np.int32),  # of a variable, the weight of its neighbours; of an element, of its variables
        ("key", np.int32),  # its bucket in the queue, or in the hash table while it is out of the queue
        ("next", np.int32),
        ("previous", np.int32),
        ("twin", np.int32),  # the nodes that a variable stands for form a ring
    ],
    align=True,
)
_PROGRESS = np.dtype([("ordered", np.int64), ("free", np.int64), ("stamp", np.int64), ("flops", np.float64)])


def minimum_degree(graph: Graph, rows: int, dense: Mask, clock: Clock, *, by_fill: bool = True) -> Pieces[Ints]:
    """The nodes in their order of elimination. The first `rows` nodes are rows, the others kept columns.

    The `dense` nodes are set aside and go last: rows, then kept columns, then bare rows.
    Without `by_fill`, the pivot is the variable of least true degree. That is seldom better, but it does
    not take a heavy variable ahead of many light ones that would add no fill, as in a transport problem.
    """
    size = len(graph.bare)
    last = dense.nonzero()[0]
    live = size - len(last)
    order = np.empty(size, np.int32)
    if len(last):
        degree = graph.ptr[last + 1] - graph.ptr[last]
        kind = 2 * graph.bare[last] + (last >= rows)
        order[live:] = last[np.lexsort((degree, kind))]

    nodes = records(size, _NODE, np.zeros)
    lists = np.empty(2 * len(graph.idx) + 4 * size, np.int32)
    queue, table = np.empty(size + 1, np.int32), np.empty(size + 1, np.int32)
    progress = records(1, _PROGRESS, np.zeros)
    _start(graph, dense, nodes, lists, queue, table, progress)
    while not _eliminate(nodes, lists, queue, table, order[:live], progress, by_fill):
        clock.check()
        ordered, free, _, flops = progress.item()
        edges_left = float(nodes["weight"].astype(float) @ nodes["degree"]) / 2
        yield flops + least_flops(edges_left, live - ordered)
        if free + size > len(lists):
            lists = grown(lists, free)
    return order


@kernel(fixed=True)
def _start(graph: Graph, dense: Mask, nodes: Nodes, lists: Ints, queue: Ints, table: Ints, progress: Any) -> None:
    progress[0].free = len(graph.idx)
    progress[0].stamp = 1
    for key in range(len(queue)):
        queue[key] = table[key] = -1
    for i in range(len(nodes) - 1, -1, -1):
        if dense[i]:
            continue
        start = end = graph.ptr[i]
        for p in range(start, graph.ptr[i + 1]):
            j = graph.idx[unsigned(p)]
            lists[end] = j
            end += not dense[unsigned(j)]
        node = nodes[i]
        node.start = start
        node.length = node.degree = end - start
        node.weight = node.mark = 1
        node.twin = i
        _enqueue(nodes, tail(queue, 0), i, min(end - start + BARE_HANDICAP * graph.bare[i], len(nodes)))


@kernel(fixed=True)
def _eliminate(
    nodes: Nodes, all_lists: Ints, heads: Ints, table: Ints, order: Ints, progress: Any, by_fill: bool
) -> bool:
    """Take pivots until the work of one call is done, or the lists are out of room. Says whether all are ordered."""
    state = progress[0]
    size = len(nodes)
    lists, queue = tail(all_lists, 0), tail(heads, 0)
    least = work = 0
    while state.ordered < len(order):
        if work > SYMBOLIC_WORK_PER_CALL // 4 + 4 * size or state.free + size > len(all_lists):
            return False
        while queue[least] < 0:
            least += 1
        p = queue[least]
        pivot = nodes[unsigned(p)]
        before = state.ordered
        _form_element(nodes, lists, queue, p, state.free)
        state.ordered = _emit(nodes, p, tail(order, 0), state.ordered)
        members = tail(lists, pivot.start)
        work += _measure_elements(nodes, lists, members, pivot.length, state.stamp)
        for t in range(pivot.length):
            i = members[t]
            node = nodes[unsigned(i)]
            if _prune(nodes, tail(lists, node.start), i, p, state.stamp):
                node.next = table[unsigned(node.key)]
                table[unsigned(node.key)] = i
            else:  # all its neighbours are the pivot's, so it goes with the pivot
                pivot.degree += node.weight
                state.ordered = _emit(nodes, i, tail(order, 0), state.ordered)
        state.stamp = _merge_twins(nodes, lists, tail(table, 0), members, pivot.length, state.stamp + size + 1)
        least = min(least, _requeue(nodes, members, queue, p, len(order) - state.ordered, by_fill))
        state.free += pivot.length
        state.flops += (state.ordered - before) * float(pivot.degree) ** 2
    return True


@helper
def _enqueue(nodes: Nodes, queue: Pointer, i: int, key: int) -> None:
    node = nodes[unsigned(i)]
    head = queue[key]
    node.key = key
    node.next, node.previous = head, -1
    if head >= 0:
        nodes[unsigned(head)].previous = i
    queue[key] = i


@helper
def _dequeue(nodes: Nodes, queue: Pointer, i: int) -> None:
    node = nodes[unsigned(i)]
    node.weight = -node.weight
    if node.next >= 0:
        nodes[unsigned(node.next)].previous = node.previous
    if node.previous >= 0:
        nodes[unsigned(node.previous)].next = node.next
    else:
        queue[node.key] = node.next


@helper
def _emit(nodes: Nodes, i: int, order: Pointer, ordered: int) -> int:
    """Append the nodes that variable i stands for to the order, and return its new length."""
    node = nodes[unsigned(i)]
    end = ordered - node.weight  # the weight is negated here
    node.weight = 0
    for t in range(ordered, end):
        order[t] = i
        i = nodes[unsigned(i)].twin
    return end


@helper
def _form_element(nodes: Nodes, lists: Pointer, queue: Pointer, p: int, free: int) -> None:
    """Make p the element of all variables that it reaches, listed at `free`. It absorbs its own elements."""
    pivot = nodes[unsigned(p)]
    end = free
    degree = 0
    _dequeue(nodes, queue, p)
    for t in range(pivot.elements + 1):
        first, stop = pivot.start + pivot.elements, pivot.start + pivot.length
        if t < pivot.elements:
            element = nodes[unsigned(lists[pivot.start + t])]
            first, stop = element.start, element.start + element.length
            element.mark = 0
        for q in range(first, stop):
            i = lists[q]
            if nodes[unsigned(i)].weight > 0:
                degree += nodes[unsigned(i)].weight
                _dequeue(nodes, queue, i)
                lists[end] = i
                end += 1
    pivot.start, pivot.length = free, end - free
    pivot.degree = degree


@helper
def _measure_elements(nodes: Nodes, lists: Pointer, members: Pointer, count: int, stamp: int) -> int:
    """Mark each element that meets the members with its weight outside them. Returns their lists' length."""
    work = 0
    for t in range(count):
        node = nodes[unsigned(members[t])]
        weight = node.weight
        work += node.length
        for q in range(node.start, node.start + node.elements):
            element = nodes[unsigned(lists[q])]
            mark = element.mark
            fresh = stamp + element.degree if mark < stamp else mark
            element.mark = fresh + weight if mark else 0
    return work


@helper
def _prune(nodes: Nodes, own: Pointer, i: int, p: int, stamp: int) -> bool:
    """Put element p on variable i's list in place of all that it covers, and hash the list.

    The degree becomes that outside p. Says whether there is anything outside p.
    """
    node = nodes[unsigned(i)]
    end = outside = checksum = 0
    for q in range(node.elements):
        e = own[q]
        beyond = nodes[unsigned(e)].mark - stamp
        if beyond > 0:
            own[end] = e
            end += 1
            outside += beyond
            checksum += e
        else:
            nodes[unsigned(e)].mark = 0
    elements = end
    for q in range(node.elements, node.length):
        j = own[q]
        weight = max(nodes[unsigned(j)].weight, 0)
        own[end] = j
        end += weight > 0
        outside += weight
        checksum += j * (weight > 0)
    own[end] = own[elements]
    own[elements] = own[0]
    own[0] = p
    node.length = end + 1
    node.elements = elements + 1
    node.degree = min(node.degree, outside)
    node.key = unsigned(checksum) % unsigned(len(nodes))
    return outside > 0


@helper
def _merge_twins(nodes: Nodes, lists: Pointer, table: Pointer, members: Pointer, count: int, stamp: int) -> int:
    """Make one variable of members whose lists are equal, and empty the hash table. Returns an unused stamp."""
    for t in range(count):
        key = nodes[unsigned(members[t])].key
        i = table[key]
        table[key] = -1
        while i >= 0 and nodes[unsigned(i)].next >= 0:
            node = nodes[unsigned(i)]
            for q in range(node.start + 1, node.start + node.length):
                nodes[unsigned(lists[q])].mark = stamp
            before = node
            while before.next >= 0:
                other = nodes[unsigned(before.next)]
                same = other.length == node.length
                q = 1
                while same and q < other.length:
                    same = nodes[unsigned(lists[other.start + q])].mark == stamp
                    q += 1
                if same:
                    node.weight += other.weight
                    other.weight = 0
                    node.twin, other.twin = other.twin, node.twin
                    before.next = other.next
                else:
                    before = other
            i = node.next
            stamp += 1
    return stamp


@helper
def _requeue(nodes: Nodes, members: Pointer, queue: Pointer, p: int, remaining: int, by_fill: bool) -> int:
    """Put element p's variables back in the queue, and drop the others from its list. Returns the least key.

    With `by_fill`, a variable of degree d, of which c lies in the new element, has the key

        sqrt((d^2 - CLIQUE_CREDIT c^2) / sqrt(weight)).

    The numerator is about twice its fill. So the key is at most d, and is lower for a heavy variable.
    """
    pivot = nodes[unsigned(p)]
    end = 0
    least = len(nodes)
    for t in range(pivot.length):
        i = members[t]
        node = nodes[unsigned(i)]
        if node.weight < 0:
            node.weight = -node.weight
            clique = pivot.degree - node.weight
            node.degree = min(node.degree + clique, remaining - node.weight)
            fill = node.degree * node.degree - CLIQUE_CREDIT * clique * clique
            key = int(sqrt(fill / sqrt(node.weight))) if by_fill else node.degree + node.weight - 1
            _enqueue(nodes, queue, i, key)
            members[end] = i
            end += 1
            least = min(least, key)
    pivot.length = end
    return least
