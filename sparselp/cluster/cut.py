"""Where to cut the elimination tree, and which worker gets which subtrees.

The separator is the columns of L whose subtrees hold more than some share of the work. Each worker gets a run of the
subtrees below it, as neighbours in the postorder touch the same few nodes of the separator. Several shares are tried.
"""

from math import ceil, inf, log
from typing import NamedTuple

import numpy as np

from sparselp.linalg.ldl import cost
from sparselp.linalg.ldl.etree import Tree, sum_subtrees
from sparselp.runtime.arrays import Floats, Ints

SEPARATOR = -1  # as an owner
SHARE_RATIO = 0.7  # the shares that are tried are its powers
SUBTREES_PER_WORKER = 16  # at least, at the smallest share
MOST_SEPARATOR = 0.5  # a cluster cannot help if the separator holds more than this share of the work
MOST_SERIAL = 0.75  # nor if it holds more than this together with the sending of its fronts and the heaviest subtree
FRONT_ENTRY = 1e-8  # seconds to send an entry of a front at 10 Gbit/s, and to add it
FRONT_BYTES = 32  # for an entry of a front: in its panel, packed, and in transit
COLUMN_ENTRIES = 10  # a column of L takes as much memory, and time, as so many entries besides its own


class Cut(NamedTuple):
    order: Ints  # the node of each column of L
    owners: Ints  # the worker of each, or SEPARATOR
    shares: Floats  # of the work, for each worker and last for the separator
    bytes: Floats  # likewise
    heaviest: float  # the share of the heaviest subtree
    sending: float  # the time to send the fronts, over that of all the work
    seconds: float  # of an iteration
    lost_seconds: float  # of those, what an even spread of all the work would save
    fits: bool

    @property
    def helps(self) -> bool:
        return bool(self.shares[-1] <= MOST_SEPARATOR and self.shares[-1] + self.sending + self.heaviest <= MOST_SERIAL)

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """The lower, the better."""
        return not self.fits, not self.helps, self.seconds


class WeighedTree:
    """An elimination tree, with the work and the memory of each subtree. `total_bytes` is what all of it needs."""

    def __init__(self, tree: Tree, total_bytes: float) -> None:
        entries = tree.counts + float(COLUMN_ENTRIES)
        work = cost.FLOP * tree.counts**2.0 + (cost.ENTRY + cost.SOLVES_PER_FACTOR * cost.STREAMED_ENTRY) * entries
        self._tree, self._total_bytes, self._seconds = tree, total_bytes, float(work.sum())
        self._shares, self._bytes = work / self._seconds, entries * (total_bytes / entries.sum())
        sum_subtrees(tree.parent, self._shares)
        sum_subtrees(tree.parent, self._bytes)
        self._parents_share = np.append(self._shares, inf)[tree.parent]

    def best_cut(self, threads: Ints, room: Floats) -> Cut:
        """For workers with so many threads. `room` has their free bytes, and last those for the separator."""
        powers = range(1, 1 + ceil(log(SUBTREES_PER_WORKER * len(threads), 1 / SHARE_RATIO)))
        return min((self._cut(SHARE_RATIO**power, threads, room) for power in powers), key=lambda cut: cut.rank)

    def _cut(self, most: float, threads: Ints, room: Floats) -> Cut:
        """Each worker takes its threads' part of the work that is left, or what it has room for. The last takes all."""
        above = self._shares > most
        roots, separator = np.flatnonzero(~above & (self._parents_share > most)), np.count_nonzero(above)
        shares, sizes, rows = (
            np.append(0.0, np.cumsum(values[roots])) for values in (self._shares, self._bytes, self._tree.counts - 1)
        )

        def front(first: int, end: int) -> float:
            """A bound on the entries of the front of these subtrees."""
            return float(min(rows[end] - rows[first], separator) ** 2 / 2)

        ends, middles = [0], (shares[:-1] + shares[1:]) / 2
        for k in range(len(threads) - 1):
            first, part = ends[-1], threads[k] / threads[k:].sum()
            fair = int(middles.searchsorted(shares[first] + part * (shares[-1] - shares[first])))
            full = int(sizes.searchsorted(sizes[first] + room[k] - FRONT_BYTES * front(first, fair), "right")) - 1
            ends.append(max(first, min(fair, full)))
        ends.append(len(roots))
        runs = np.diff(np.append(0, roots + 1)[ends[:-1]], append=len(above))
        owners = np.where(above, SEPARATOR, np.repeat(np.arange(len(threads), dtype=np.int32), runs))
        fronts = np.array(list(map(front, ends[:-1], ends[1:])))
        loads = np.diff(shares[ends], append=max(shares[-1], 1.0))
        needs = np.diff(sizes[ends], append=self._total_bytes) + FRONT_BYTES * np.append(fronts, fronts.sum())
        sending = FRONT_ENTRY * fronts.sum() / self._seconds
        # The separator is given a worker's threads, so that the cut does not depend on the client.
        seconds = self._seconds * (loads[-1] / threads.max() + (loads[:-1] / threads).max() + sending)
        heaviest, lost = self._shares[roots].max(initial=0.0), seconds - self._seconds / threads.sum()
        return Cut(self._tree.order, owners, loads, needs, heaviest, sending, seconds, lost, all(needs <= room))
