"""Where to cut the elimination tree, and which worker gets which subtrees.

The separator is the columns of L whose subtrees hold more than some share of the work. Each worker gets a run of the
subtrees below it, as neighbours in the postorder touch the same few nodes of the separator. Several shares are tried.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from sparselp.linalg.ldl import cost
from sparselp.linalg.ldl.etree import Tree
from sparselp.runtime.arrays import Floats, Ints, Longs
from sparselp.runtime.jit import kernel

SEPARATOR = -1  # as an owner
# The largest share of the work in one subtree starts at this, and falls by this factor from one cut to the next,
SHARE_RATIO = 0.7
# until there are at least this many subtrees for each worker.
SUBTREES_PER_WORKER = 16
# A cluster cannot help if the separator holds more than this share of the work,
MOST_SEPARATOR = 0.5
# or more than this together with the heaviest subtree, as in a full matrix.
MOST_SERIAL = 0.75
FRONT_ENTRY = 1e-8  # seconds to send an entry of a front at 10 Gbit/s, and to add it
FRONT_BYTES = 32  # for an entry of a front: in its panel, packed, and in transit
COLUMN_ENTRIES = 10  # a column of L takes as much memory, and time, as so many entries besides its own


class Capacity(NamedTuple):
    threads: int
    bytes: float


class Cut(NamedTuple):
    """Worker k has the columns of L from first[k] up to first[k + 1], but for those of the separator."""

    most: float  # the largest share of the work in a subtree outside the separator
    first: Longs
    shares: Floats  # of the work, for each worker
    bytes: Floats  # for each worker
    separator_bytes: float
    heaviest: float  # the share of the heaviest subtree
    seconds: float  # of an iteration

    @property
    def separator_share(self) -> float:
        return max(1 - float(self.shares.sum()), 0.0)

    @property
    def helps(self) -> bool:
        return self.separator_share <= MOST_SEPARATOR and self.separator_share + self.heaviest <= MOST_SERIAL


class WeighedTree:
    """An elimination tree, with the work and the memory of each subtree. `total_bytes` is what all of it needs."""

    def __init__(self, tree: Tree, total_bytes: float) -> None:
        self.tree, self.bytes, self.dissection_tried = tree, total_bytes, False
        entries = tree.counts + float(COLUMN_ENTRIES)
        work = cost.FLOP * tree.counts**2.0 + (cost.ENTRY + cost.SOLVES_PER_FACTOR * cost.STREAMED_ENTRY) * entries
        self.seconds = float(work.sum())  # of an iteration, on one thread
        self._shares, self._bytes = work / self.seconds, entries * (total_bytes / entries.sum())
        _sum_subtrees(tree.parent, self._shares)
        _sum_subtrees(tree.parent, self._bytes)
        self._parents_share = np.append(self._shares, inf)[tree.parent]

    def cuts(self, workers: Sequence[Capacity]) -> Iterator[Cut]:
        """From the smallest separator up. Only the last worker can be given more than it has room for."""
        most = SHARE_RATIO
        while most * SUBTREES_PER_WORKER * len(workers) > SHARE_RATIO:
            yield self._cut(most, workers)
            most *= SHARE_RATIO

    def owners(self, cut: Cut) -> Ints:
        """For each column of L, its worker or `SEPARATOR`."""
        owner = np.repeat(np.arange(len(cut.shares), dtype=np.int32), np.diff(cut.first))
        owner[self._shares > cut.most] = SEPARATOR
        return owner

    def _cut(self, most: float, workers: Sequence[Capacity]) -> Cut:
        above = self._shares > most
        roots = np.flatnonzero(~above & (self._parents_share > most))
        shares, sizes = _running(self._shares[roots]), _running(self._bytes[roots])
        touched, separator = _running(self.tree.counts[roots] - 1), np.count_nonzero(above)
        threads = np.array([worker.threads for worker in workers])

        def front(first: int, end: int) -> float:
            """A bound on the entries of the front of these subtrees."""
            return float(min(touched[end] - touched[first], separator) ** 2 / 2)

        ends, middles = [0], (shares[:-1] + shares[1:]) / 2
        for k, worker in enumerate(workers[:-1]):
            first = ends[-1]
            fair = int(
                middles.searchsorted(shares[first] + (shares[-1] - shares[first]) * threads[k] / threads[k:].sum())
            )
            room = worker.bytes - FRONT_BYTES * front(first, fair)
            ends.append(max(first, min(fair, int(sizes.searchsorted(sizes[first] + room, "right")) - 1)))
        ends.append(len(roots))
        loads, fronts = np.diff(shares[ends]), np.array(list(map(front, ends[:-1], ends[1:])))
        # The separator gets as many threads as the median worker, so that the cut does not depend on the client.
        slowest = (1 - shares[-1]) / np.median(threads) + (loads / threads).max()
        return Cut(
            most,
            first=np.append(np.append(0, roots + 1)[ends[:-1]], len(above)),
            shares=loads,
            bytes=np.diff(sizes[ends]) + FRONT_BYTES * fronts,
            separator_bytes=self.bytes - sizes[-1] + FRONT_BYTES * fronts.sum(),
            heaviest=float(self._shares[roots].max(initial=0.0)),
            seconds=self.seconds * slowest + FRONT_ENTRY * fronts.sum(),
        )


def _running(values: Floats | Ints) -> Floats:
    """The sums of the first none, one, two and so on."""
    return np.append(0.0, np.cumsum(values, dtype=float))


@kernel(fixed=True)
def _sum_subtrees(parent: Ints, values: Floats) -> None:
    """Overwrite each value with the sum over its subtree."""
    for j in range(len(parent)):
        if parent[j] >= 0:
            values[parent[j]] += values[j]
