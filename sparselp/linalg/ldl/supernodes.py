"""Columns of L grouped into dense blocks, with zeros admitted where they save time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.ldl.cost import BLOCK, FLOP, PADDING, ROW, SCATTER, SOLVE_BLOCK, SOLVE_ROW, SOLVES_PER_FACTOR
from sparselp.linalg.ldl.etree import Tree
from sparselp.runtime.arrays import Floats, Ints, Mask
from sparselp.runtime.jit import kernel

# Sibling leaves form a flat supernode if there are at least this many. Each must also have this many entries below its
# diagonal, and half of its parent's rows.
MIN_FLAT_SIZE = 10


class Supernodes(NamedTuple):
    """Supernode s has the columns first[s] up to first[s + 1]. Children come before their parents.

    The columns of a *flat* supernode are leaves that do not update each other. It has all its parent's rows.
    """

    order: Ints  # the node of each column
    first: Ints
    below: Ints  # rows under the diagonal block
    parent: Ints  # -1 at a root
    flat: Mask


def find_supernodes(tree: Tree) -> Supernodes:
    size = len(tree.order)
    top, width, leaves, spare = (np.zeros(size, np.int32) for _ in range(4))
    flat = np.zeros(size, np.bool_)
    count = _group(tree, top, width, leaves, spare, flat, np.zeros(size))
    order, below, parent = np.empty(size, np.int32), np.empty(count, np.int32), np.empty(count, np.int32)
    found = Supernodes(order, np.zeros(count + 1, np.int32), below, parent, np.empty(count, np.bool_))
    _number(tree, top, width, flat, found, leaves, spare)
    return found


def dense_supernode(size: int) -> Supernodes:
    """A full matrix in its own order."""
    first, below, parent = np.array([0, size], np.int32), np.zeros(1, np.int32), np.full(1, -1, np.int32)
    return Supernodes(np.arange(size, dtype=np.int32), first, below, parent, np.zeros(1, np.bool_))


@kernel(fixed=True)
def _group(tree: Tree, top: Ints, width: Ints, leaves: Ints, last_leaf: Ints, flat: Mask, waste: Floats) -> int:
    """Set top[j] to the last column of j's supernode, and return the number of supernodes.

    The other arrays are indexed by those last columns. A child joins its parent if padding it with zeros costs less
    than its update would. What it has wasted already counts too: otherwise a band would grow into one block, a column
    at a time.
    """
    n = len(top)
    parent, count = tree.parent, tree.counts
    for j in range(n - 1, -1, -1):  # chains that need no zeros
        p = parent[j]
        joins = p >= 0 and count[j] == count[p] + 1 and last_leaf[p] == 0
        top[j] = top[p] if joins else j
        width[top[j]] += 1
        if joins:
            last_leaf[p] = 1
    for j in range(n):  # leaves that may join a flat supernode
        if top[j] == j and count[j] > MIN_FLAT_SIZE and (j == 0 or parent[j - 1] != j):
            p = top[parent[j]]
            if 2 * count[j] > width[p] + count[p]:
                flat[j], last_leaf[p] = True, j
                leaves[p] += 1
    for j in range(n):  # form the flat supernodes, and merge the other children where that pays
        if top[j] != j or parent[j] < 0:
            continue
        p = top[parent[j]]
        if leaves[p] >= MIN_FLAT_SIZE:
            if flat[j] and j != last_leaf[p]:
                top[j] = last_leaf[p]
                width[top[j]] += 1
            continue
        flat[j] = False
        below, height = count[j] - 1.0, width[p] + count[p] - 1.0
        padding = waste[j] + width[j] * (height - below) * (PADDING + FLOP * (height + below + width[j]))
        saving = (
            below * (SCATTER * below / 2 + ROW + SOLVES_PER_FACTOR * SOLVE_ROW)
            + BLOCK
            + SOLVES_PER_FACTOR * SOLVE_BLOCK
        )
        if leaves[j] < MIN_FLAT_SIZE and padding < saving:
            top[j] = p
            waste[p] = max(waste[p], padding)
            width[p] += width[j]
    tops = 0
    for j in range(n - 1, -1, -1):
        top[j] = top[top[j]]
        tops += top[j] == j
    return tops


@kernel(fixed=True)
def _number(tree: Tree, top: Ints, width: Ints, flat: Mask, found: Supernodes, number: Ints, vacant: Ints) -> None:
    """Fill `found`, with the supernodes in the order of their tops."""
    s, end = len(found.below), len(top)
    for j in range(len(top) - 1, -1, -1):
        if top[j] == j:
            s -= 1
            number[j] = s
            vacant[j] = found.first[s + 1] = end
            end -= width[j]
            found.below[s] = tree.counts[j] - 1
            found.parent[s] = -1
            found.flat[s] = flat[j]
            if tree.parent[j] >= 0:
                p = top[tree.parent[j]]
                found.parent[s] = number[p]
                if found.flat[s]:
                    found.below[s] = width[p] + tree.counts[p] - 1
        vacant[top[j]] -= 1
        found.order[vacant[top[j]]] = tree.order[j]
