"""How threads share the panels.

In a factorisation they take tasks in turn: small subtrees, then the single panels above those. A task
comes after all that it needs, so a thread waits only for work that another has begun. A panel applies
its updates in a fixed order whoever computes it, so the factor does not depend on the number of threads.

In a solve each thread has its own subtrees, and the first also has the panels above them.
"""

from __future__ import annotations

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from sparselp.linalg.ldl.assembly import Operands
from sparselp.linalg.ldl.cost import (
    BLOCK,
    ENTRY,
    FLOP,
    MATVEC_ENTRY,
    PRODUCT,
    ROW_ENTRY,
    SCATTER,
    SHARED_FACTOR,
    SHARED_SOLVE,
    SOLVE_BLOCK,
    SOLVE_ROW,
    solve_entry,
)
from sparselp.linalg.ldl.panels import Layout
from sparselp.linalg.ldl.supernodes import Supernodes
from sparselp.runtime.arrays import Floats, Ints, Longs, Mask, unsigned
from sparselp.runtime.jit import kernel

# A factorisation does about this much work between two checks of the clock.
PIECE_SECONDS = 0.2
# It is cut into at least this many subtrees per thread, so that their loads even out.
SUBTREES_PER_THREAD = 16
# Threads gain nothing by passing each other panels that take less time than this.
SHORT_PANEL_SECONDS = 1e-5

_NO_RUNS = np.empty(0, np.int32)


class Schedule(NamedTuple):
    """Runs of panels are pairs in one array: the first panel, and the one after the last."""

    tasks: Ints  # runs, for a factorisation
    pieces: list[int]  # the tasks at which its pieces end
    threads: int  # that take tasks
    shares: int  # of a solve
    runs: Ints  # those of each share in turn, and then those of the top, which are in no share
    starts: Ints  # for each share and the top, where its runs begin and where its sparse columns do


class _Tree(NamedTuple):
    """The tree of the panels, in postorder and with a time for each. A root's parent is the number of panels."""

    parent: Ints
    own: Floats
    subtree: Floats
    path: Floats  # from the panel to its root


def serial_schedule(layout: Layout, A: Operands) -> Schedule:
    everything = np.array([0, len(layout.panels)], np.int32)
    columns = len(A.ptr) - 1
    return Schedule(everything, [1], 1, 1, everything, np.array([(0, 0), (0, columns), (2, columns)], np.int32))


def plan_schedule(layout: Layout, supernodes: Supernodes, A: Operands, threads: int) -> Schedule:
    panels = layout.panels
    parent = _parents(layout, supernodes)
    seconds = np.empty(len(panels))
    _weigh(layout, A, len(A.block) // len(supernodes.order), seconds)
    runs, workers = _factor_tasks(_tree(parent, seconds), threads)
    elapsed = np.concatenate([[0], np.cumsum(seconds)])
    piece = np.cumsum(elapsed[runs[:, 1]] - elapsed[runs[:, 0]]) // (PIECE_SECONDS * workers)
    pieces = [*(np.diff(piece).nonzero()[0] + 1).tolist(), len(runs)]

    entries = panels["width"] * (panels["below"] + panels["head"] / 2)
    seconds = solve_entry(entries.sum()) * entries + SOLVE_ROW * panels["below"] + SOLVE_BLOCK
    products = MATVEC_ENTRY * len(A.val) + solve_entry(len(A.block)) * len(A.block)
    shares, top = _solve_shares(_tree(parent, seconds), products, threads)
    return Schedule(runs.ravel(), pieces, workers, len(shares), np.concatenate([*shares, top]), _starts(shares, top, A))


def _starts(shares: list[Ints], top: Ints, A: Operands) -> Ints:
    """`Schedule.starts`. The sparse columns are divided so that the shares have about equally many entries."""
    runs = [0, *accumulate(map(len, [*shares, top]))]
    last = len(A.ptr) - 1
    columns = [0, *(A.ptr.searchsorted(k * len(A.val) // len(shares)) for k in range(1, len(shares))), last, last]
    return np.array([*zip(runs, columns, strict=True)], np.int32)


def _parents(layout: Layout, supernodes: Supernodes) -> Ints:
    """The next panel of the same supernode, or else the first of the supernode's parent."""
    first_panel = np.searchsorted(layout.panels["first"], supernodes.first)
    counts = np.diff(first_panel)
    parent = np.repeat(first_panel[supernodes.parent], counts)
    continued = np.repeat(~supernodes.flat, counts)
    continued[first_panel[1:] - 1] = False
    return np.where(continued, np.arange(1, len(parent) + 1), parent).astype(np.int32)


def _tree(parent: Ints, seconds: Floats) -> _Tree:
    tree = _Tree(parent, seconds, seconds.copy(), seconds.copy())
    _accumulate(tree)
    return tree


def _subtree_roots(tree: _Tree, top: Mask) -> Longs:
    """The highest panels outside `top`."""
    return (~top & np.append(top, True)[tree.parent]).nonzero()[0]


def _runs(label: np.ndarray) -> Ints:
    """The runs of equal labels, one in each row."""
    cuts = np.concatenate([[0], np.diff(label).nonzero()[0] + 1, [len(label)]])
    return np.column_stack([cuts[:-1], cuts[1:]]).astype(np.int32)


def _factor_tasks(tree: _Tree, threads: int) -> tuple[Ints, int]:
    """The tasks, and how many threads should take them."""
    most = min(tree.own.sum() / (SUBTREES_PER_THREAD * threads), PIECE_SECONDS / 4)
    top = tree.subtree > most
    shared = tree.own[~top | (tree.own > SHORT_PANEL_SECONDS)].sum()
    if shared * (1 - 1 / threads) < SHARED_FACTOR or len(top) == 1:
        return _runs(np.cumsum(tree.own) // PIECE_SECONDS), 1
    roots = np.append(_subtree_roots(tree, top), len(top) - 1)
    batch = np.cumsum(tree.own * ~top)[roots] // (most / 2)  # neighbouring small subtrees make one task
    panel = np.arange(len(top))
    runs = _runs(np.where(top, -1 - panel, batch[np.searchsorted(roots, panel)]))
    urgency = np.where(top, tree.path, np.inf)[runs[:, 0]]
    return runs[np.argsort(-urgency, kind="stable")], threads


def _solve_shares(tree: _Tree, products: float, threads: int) -> tuple[list[Ints], Ints]:
    """The runs of each thread in a solve, and those of the top of the tree.

    A few limits on the size of a subtree are tried, and the one that ends soonest is taken. `products` is the time of
    the products with A.
    """
    total = tree.own.sum()
    best = total + products
    owner = None
    trials = 6 if threads > 1 and total + products > 2 * SHARED_SOLVE else 0
    for most in total / threads / 2.0 ** np.arange(trials):
        top = tree.subtree > most
        roots = _subtree_roots(tree, top)
        weight = tree.subtree[roots]
        thread = ((np.cumsum(weight) - weight / 2) * threads // weight.sum()).astype(np.intp)
        longest = np.bincount(thread, weight, minlength=1).max()
        seconds = tree.own[top].sum() + longest + products / threads + SHARED_SOLVE
        if seconds < best:
            best = seconds
            owner = np.where(top, -1, np.append(thread, -1)[np.searchsorted(roots, np.arange(len(top)))])
    if owner is None:
        return [_NO_RUNS], np.array([0, len(tree.own)], np.int32)
    runs = _runs(owner)
    top_runs, *shares = (runs[owner[runs[:, 0]] == k].ravel() for k in range(-1, threads))
    return shares, top_runs


@kernel
def _weigh(layout: Layout, A: Operands, dense_columns: int, seconds: Floats) -> None:
    """The time that each panel takes in a factorisation."""
    for t in range(len(seconds)):
        panel = layout.panels[t]
        entries = float(panel.width) * (panel.head + panel.below)
        total = BLOCK + entries * (ENTRY + FLOP * (panel.head + 2 * dense_columns))
        for q in range(A.by_row[panel.first], A.by_row[panel.first + panel.width]):
            total += ROW_ENTRY + PRODUCT * (A.ptr[unsigned(A.column[q] + 1)] - A.position[q])
        for u in range(layout.update_ptr[t], layout.update_ptr[t + 1]):
            update = layout.updates[u]
            source = layout.panels[unsigned(update.source)]
            entries = update.columns * (source.below - update.skip - update.columns / 2)
            total += BLOCK + entries * (SCATTER + 2 * FLOP * source.width)
        seconds[t] = total


@kernel
def _accumulate(tree: _Tree) -> None:
    count = len(tree.parent)
    for t in range(count):
        if tree.parent[t] < count:
            tree.subtree[tree.parent[t]] += tree.subtree[t]
    for t in range(count - 1, -1, -1):
        if tree.parent[t] < count:
            tree.path[t] += tree.path[tree.parent[t]]
