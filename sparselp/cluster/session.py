"""One solve's use of a cluster: in which order a factor is made and whether it is spread, and what the log says."""

from weakref import WeakSet

import numpy as np

from sparselp.cluster.cut import SEPARATOR, Cut, WeighedTree
from sparselp.cluster.system import ClusterSystem
from sparselp.cluster.workers import Worker, WorkerLost, find_workers
from sparselp.context import Context
from sparselp.linalg.ldl import cost
from sparselp.linalg.ldl.analysis import Analysis
from sparselp.linalg.ldl.etree import elimination_tree
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.memory import available_bytes

ENTRY_BYTES = 24  # beyond what the analysis counts, a worker holds its entries of A by columns and by rows
EDGE_BYTES = 16  # and its graph, in room that may have doubled
HOPED_GAIN = 0.4  # of the time that an order loses against an even spread, the share that another may save
QUICK_SECONDS = 0.1  # a dissection this quick is tried before the cluster is given up, though it may not repay its time


class Session:
    """`workers` are those that were there at the start and have not been lost. `systems` may hold memory on them."""

    def __init__(self, context: Context) -> None:
        self.client, self.context, self._asked = context.options.cluster, context, False
        self._all = find_workers(self.client)
        self.workers = list(self._all)
        self.systems: WeakSet[ClusterSystem] = WeakSet()

    def improved(self, A: Sparse, analysis: Analysis) -> Analysis | None:
        """The order that spreads best, or None if none helps. The workers dissect their own parts later."""
        if (cut := self._best_cut(A, analysis)) is None:
            return None
        best, border = (analysis, cut), analysis.border(A)
        if 0 < np.count_nonzero(border) < np.count_nonzero(cut.owners == SEPARATOR):  # it drew blocks in with it
            best = self._better(A, best, analysis.with_last(A, border))
        at_stake = cost.FACTORISATIONS * HOPED_GAIN * best[1].lost_seconds
        if not best[1].fits or analysis.dissection_seconds < max(at_stake, 0.0 if best[1].helps else QUICK_SECONDS):
            best = self._better(A, best, analysis.by_dissection(A, self.context.clock))
        return best[0] if _is_spread(*best) else None

    def system(self, A: Sparse, At: Sparse, analysis: Analysis, needed: bool) -> ClusterSystem | None:
        """If the factor fits nowhere, None; or if it is `needed`, a `MemoryError` with the amount."""
        if needed or analysis.bytes <= available_bytes() or ((cut := self._best_cut(A, analysis)) and cut.fits):
            return ClusterSystem(A, At, analysis, self)
        return None

    def cut(self, A: Sparse, analysis: Analysis) -> tuple[Cut | None, dict[Worker, float]]:
        """The best cut and its bytes on each worker, or None if the factor is better made here. Says which, and why."""
        self._asked, cut, say = True, self._best_cut(A, analysis), self.context.say
        if cut and _is_spread(analysis, cut):
            busy = [(self.workers[k], cut.shares[k], cut.bytes[k]) for k in np.flatnonzero(cut.shares[:-1])]
            self.context.note(f"factor spread over {len(busy)} worker{'s' * (len(busy) > 1)}")
            say(f"Separator: {cut.shares[-1]:.1%} of the work, {_amount(cut.bytes[-1])}")
            for worker, share, size in busy:
                say(f"Worker:    {worker.address}, {share:.1%} of the work, {_amount(size)}, threads={worker.threads}")
            return cut, {worker: size for worker, _, size in busy}
        if cut is None:
            reason = "the matrix is full" if self.workers else "the cluster has no workers"
        elif cut.fits:
            reason = (
                f"the separator holds {cut.shares[-1]:.0%} of the work, the largest block {cut.heaviest:.0%}, "
                f"and the updates to the separator would add {cut.sending:.0%}"
            )
        else:
            reason = (
                f"spread out it needs {_amount(sum(cut.bytes[:-1]))} on the workers, which have "
                f"{_amount(sum(self.room()))} for it, and {_amount(cut.bytes[-1])} for the separator"
            )
        if analysis.bytes > (free := available_bytes()):
            raise MemoryError(
                f"the factor needs {_amount(analysis.bytes)}, and {_amount(free)} are free here; {reason}"
            )
        self.context.note(f"factor made locally: {reason}")
        return None, {}

    def room(self) -> list[float]:
        """The bytes that this solve's factors leave on each worker."""
        return [max(w.bytes - sum(system.held.get(w, 0.0) for system in self.systems), 0.0) for w in self.workers]

    def no_room(self) -> MemoryError:
        """For a factor so large that its ordering was broken off."""
        here, there = _amount(available_bytes()), _amount(sum(self.room()))
        return MemoryError(
            f"the factor needs more than the {here} that are free here and the workers' {there} together"
        )

    def lose(self, lost: WorkerLost) -> None:
        (worker,), connected = lost.args, self.client.status == "running"
        self.workers = [other for other in self.workers if other is not worker and connected]
        self.context.say(f"Worker:    {worker.address}, {lost.__cause__ or 'no answer'}")
        self.context.note(f"lost the worker {worker.address}" if connected else "lost the scheduler")

    def close(self) -> None:
        """Free the workers' memory, and log the traffic."""
        for system in list(self.systems):
            system.release()
        if not self._asked:
            self.context.note("the cluster was not used: no whole factor was made")
        for worker in filter(lambda worker: worker.calls, self._all):
            traffic = f"{_amount(worker.sent)} sent and {_amount(worker.received)} received"
            self.context.say(f"Worker:    {worker.address}, {traffic} in {worker.calls} round trips")
        self.context.cluster = None

    def _better(self, A: Sparse, best: tuple[Analysis, Cut], other: Analysis) -> tuple[Analysis, Cut]:
        cut = self._best_cut(A, other)
        return (other, cut) if cut and cut.rank < best[1].rank else best

    def _best_cut(self, A: Sparse, analysis: Analysis) -> Cut | None:
        """None without workers, or for a matrix that is taken as full."""
        if not self.workers or not len(analysis.graph.bare):
            return None
        tree = elimination_tree(analysis.graph, analysis.supernodes.order)[0]
        weighed = WeighedTree(tree, analysis.bytes + ENTRY_BYTES * len(A.val) + EDGE_BYTES * analysis.edges)
        threads = np.array([worker.threads for worker in self.workers])
        return weighed.best_cut(threads, np.array([*self.room(), available_bytes()]))


def _is_spread(analysis: Analysis, cut: Cut) -> bool:
    return cut.fits and (cut.helps or analysis.bytes > available_bytes())


def _amount(size: float) -> str:
    return f"{size / 1e9:.2f} GB" if size >= 1e9 else f"{size / 1e6:.3g} MB"
