"""One solve's use of a cluster: whether a factor is spread over it, what the log says, and the end."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
from distributed import Client

from sparselp.cluster.cut import Capacity, Cut, WeighedTree
from sparselp.cluster.system import ClusterSystem
from sparselp.cluster.workers import Worker, find_workers
from sparselp.context import Context
from sparselp.linalg.ldl import cost
from sparselp.linalg.ldl.analysis import Analysis
from sparselp.linalg.ldl.etree import Tree, elimination_tree
from sparselp.linalg.schur import SchurSystem
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.memory import available_bytes

# Beyond what the analysis counts, a worker holds its entries of A by columns and by rows, and its edges both ways.
ENTRY_BYTES = 24
EDGE_BYTES = 8
HOPED_GAIN = 0.4  # of the time that an order loses against an even spread, the share that dissection may save


class Session:
    """Attributes:
    workers: Those that were there at the start, and have not been lost.
    systems: Those that may hold memory on the workers.
    """

    def __init__(self, client: Client, context: Context) -> None:
        self.client, self.context = client, context
        self._all = find_workers(client)
        self.workers = list(self._all)
        self.systems: WeakSet[ClusterSystem] = WeakSet()
        self._trees: WeakKeyDictionary[Analysis, WeighedTree] = WeakKeyDictionary()
        self._asked = False

    @property
    def bytes(self) -> float:
        """What the workers can hold together."""
        return sum(worker.bytes for worker in self.workers)

    def improved(self, A: Sparse, analysis: Analysis) -> Analysis:
        """Dissect the whole graph only if this order spreads badly. Otherwise the workers dissect their own parts."""
        if not len(analysis.graph.idx):
            return analysis
        tree, threads = self._tree(A, analysis), sum(worker.threads for worker in self.workers)
        seconds, spread = self._forecast(tree)
        at_stake = cost.FACTORISATIONS * HOPED_GAIN * (seconds - tree.seconds / threads) if spread else inf
        if at_stake <= analysis.dissection_seconds:
            return analysis
        self.context.say("Ordering:  by nested dissection, for a smaller separator")
        other = analysis.by_dissection(A, self.context.clock)
        tree.dissection_tried = self._tree(A, other).dissection_tried = True
        other_seconds, other_spread = self._forecast(self._tree(A, other))
        return other if (not other_spread, other_seconds) <= (not spread, seconds) else analysis

    def system(self, A: Sparse, At: Sparse, analysis: Analysis, needed: bool) -> SchurSystem | None:
        """For an analysis whose factor does not fit, None; or if it is `needed`, a `MemoryError` with the amount."""
        if not A.m:
            return SchurSystem(A, At, analysis, self.context.clock, self.context.team)
        weighed = self._tree(A, analysis)
        if self._forecast(weighed)[0] < inf:
            return ClusterSystem(A, At, analysis, weighed, self)
        if needed:
            raise self._no_room(weighed)
        return None

    def cut(self, tree: WeighedTree) -> Cut | None:
        """The fastest cut that fits, or None if the factor is better made here. Says which, and why."""
        self._asked, cut, fits_here = True, self._fitting_cut(tree), tree.bytes <= available_bytes()
        if cut is not None and (cut.helps or not fits_here):
            self._announce(tree, cut)
            return cut
        if not fits_here:
            raise self._no_room(tree)
        if cut is not None:
            reason = (
                f"the separator holds {cut.separator_share:.0%} of the work and the largest block {cut.heaviest:.0%}"
            )
        elif self.workers:
            reason = f"its {_amount(tree.bytes)} do not fit on the workers"
        else:
            reason = "the cluster has no workers"
        self.context.note(f"factor made locally, as {reason}")
        return None

    def lose(self, worker: Worker) -> None:
        if worker in self.workers:
            self.workers.remove(worker)
            self.context.note(f"lost the worker {worker.address}")

    def close(self) -> None:
        """Free the workers' memory, and log the traffic."""
        for system in list(self.systems):
            system.release()
        if not self._asked:
            self.context.note("the cluster was not used, as no whole factor was made")
        for worker in self._all:
            if worker.calls:
                traffic = f"{_amount(worker.sent)} sent and {_amount(worker.received)} received"
                self.context.say(f"Worker:    {worker.address}, {traffic} in {worker.calls} round trips")

    def _tree(self, A: Sparse, analysis: Analysis) -> WeighedTree:
        if analysis not in self._trees:
            graph = analysis.graph
            tree = elimination_tree(graph, analysis.supernodes.order)[0] if len(graph.bare) else _full_tree(A.m)
            size = analysis.bytes + ENTRY_BYTES * len(A.val) + EDGE_BYTES * len(graph.idx)
            self._trees[analysis] = WeighedTree(tree, size)
        return self._trees[analysis]

    def _forecast(self, tree: WeighedTree) -> tuple[float, bool]:
        """The seconds of an iteration, and whether the factor is spread for it."""
        cut, fits_here = self._fitting_cut(tree), tree.bytes <= available_bytes()
        if cut is not None and (cut.helps or not fits_here):
            return cut.seconds, True
        return tree.seconds if fits_here else inf, False

    def _fitting_cut(self, tree: WeighedTree) -> Cut | None:
        workers, here = self._capacities(), available_bytes()
        cuts = tree.cuts(workers) if workers else ()
        fitting = (cut for cut in cuts if cut.bytes[-1] <= workers[-1].bytes and cut.separator_bytes <= here)
        return min(fitting, key=lambda cut: (not cut.helps, cut.seconds), default=None)

    def _capacities(self) -> list[Capacity]:
        """What this solve's other factors leave of each worker."""
        held = [system.held for system in self.systems]
        return [
            Capacity(worker.threads, max(worker.bytes - sum(sizes.get(worker, 0.0) for sizes in held), 0.0))
            for worker in self.workers
        ]

    def _announce(self, tree: WeighedTree, cut: Cut) -> None:
        say, count = self.context.say, int(np.count_nonzero(cut.bytes))
        self.context.note(f"factor spread over {count} worker{'s' * (count != 1)}")
        say(f"Separator: {cut.separator_share:.1%} of the work, {_amount(cut.separator_bytes)}")
        for worker, share, size in zip(self.workers, cut.shares, cut.bytes, strict=True):
            say(f"Worker:    {worker.address}, {share:.1%} of the work, {_amount(size)}, threads={worker.threads}")

    def _no_room(self, tree: WeighedTree) -> MemoryError:
        free = [worker.bytes for worker in self._capacities()]
        unlimited = [Capacity(worker.threads, inf) for worker in self.workers] or [Capacity(1, inf)]
        cut = min(tree.cuts(unlimited), key=lambda cut: cut.seconds)
        return MemoryError(
            f"the factor needs {_amount(tree.bytes)}: spread out, up to {_amount(cut.bytes.max())} on a worker and "
            f"{_amount(cut.separator_bytes)} here. The {len(free)} workers have {_amount(sum(free))} for it in all, "
            f"and this process {_amount(available_bytes())}. Add workers or raise their memory limit"
        )


@contextmanager
def session(context: Context) -> Iterator[None]:
    """Within it, the factors of the solve are offered to the cluster of its options."""
    context.cluster = Session(context.options.cluster, context)
    try:
        yield
    finally:
        context.cluster.close()
        context.cluster = None


def _full_tree(size: int) -> Tree:
    order = np.arange(size, dtype=np.int32)
    return Tree(order, np.where(order < size - 1, order + 1, -1).astype(np.int32), size - order)


def _amount(size: float) -> str:
    return f"{size / 1e9:.2f} GB" if size >= 1e9 else f"{size / 1e6:.3g} MB"
