"""A `SchurSystem` whose interiors are on the workers, and whose separator is here.

A factorisation takes one round trip: theta and delta go out, and the fronts come back. A solve takes two, one for each
sweep. The products with A that begin and end it are formed here, so that only vectors of nodes travel, and none of n.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sparselp.cluster.cut import SEPARATOR, Cut, WeighedTree
from sparselp.cluster.pieces import Splitter
from sparselp.cluster.workers import Actors, Worker, WorkerLost
from sparselp.linalg.ldl.analysis import Analysis
from sparselp.linalg.schur import LOST_PIVOT, SchurSystem
from sparselp.linalg.sparse import Sparse
from sparselp.linalg.substructure import Separator
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import fetch_ahead

if TYPE_CHECKING:
    from sparselp.cluster.session import Session


class ClusterSystem(SchurSystem):
    """The first `factor` sends the parts. If a worker is lost, the tree is cut anew for the others.

    Attributes:
        held: The bytes that it has taken on each worker.
    """

    def __init__(self, A: Sparse, At: Sparse, analysis: Analysis, tree: WeighedTree, session: Session) -> None:
        super().__init__(A, At, analysis, session.context.clock, session.context.team)
        self._tree, self._session = tree, session
        self._parts: _Parts | None = None
        self._alone = False
        self.held: dict[Worker, float] = {}
        session.systems.add(self)

    def another(self) -> SchurSystem:
        return ClusterSystem(self._A, self.At, self.analysis, self._tree, self._session)

    def release(self) -> None:
        if self._parts is not None:
            self._parts.actors.close()
        self._parts, self.held = None, {}
        super().release()

    def factor(
        self, theta: Floats, delta: Floats, share: float = 0.0, big_pivots: bool = False, threshold: float = LOST_PIVOT
    ) -> int:
        self._matrix = theta.copy(), delta.copy(), float(share), bool(big_pivots), float(threshold)
        self._eliminated = theta.copy()
        self._eliminated[self.kept] = 0.0
        return self._factor_again()

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats) -> None:
        while self._parts is not None:
            try:
                return self._solve(self._parts, g, rp, dx, dy)
            except WorkerLost as lost:
                self._session.lose(lost.worker)
                self.release()
                self._factor_again()
        super().solve(g, rp, dx, dy)

    def _factor_again(self) -> int:
        while not self._alone:
            try:
                if parts := self._parts or self._spread():
                    return parts.factor(*self._matrix)
            except WorkerLost as lost:
                self._session.lose(lost.worker)
                self.release()
        return super().factor(*self._matrix)

    def _spread(self) -> _Parts | None:
        cut = self._session.cut(self._tree)
        if cut is None:
            self._alone = True
            return None
        self.held = {worker: size for worker, size in zip(self._session.workers, cut.bytes, strict=True) if size}
        self._parts = _Parts(self._session, list(self.held))
        self._parts.load(self._A, self.kept, self._tree, cut)
        return self._parts

    def _solve(self, parts: _Parts, g: Floats, rp: Floats, dx: Floats, dy: Floats) -> None:
        A, x = self._A, np.zeros(self._A.m + len(self.kept))
        x[: A.m] = rp
        if len(g):
            x[A.m :] = g[self.kept]
            _add_eliminated(A, self._eliminated, g, x)
        parts.solve(x)
        dy[:] = x[: A.m]
        if len(g):
            _recover_eliminated(A, self._eliminated, g, x, dx)
            dx[self.kept] = x[A.m :]


class _Parts:
    """The separator and the interiors of one cut."""

    def __init__(self, session: Session, workers: list[Worker]) -> None:
        self._context, self.actors = session.context, Actors(session.client, workers, session.context.clock)

    def load(self, A: Sparse, kept: Ints, weighed: WeighedTree, cut: Cut) -> None:
        tree, owners, busy = weighed.tree, weighed.owners(cut), np.flatnonzero(cut.bytes)
        owner = np.empty_like(owners)
        owner[tree.order] = owners
        splitter = Splitter(A, kept, owner)
        top, *pieces = (splitter.piece(k) for k in (SEPARATOR, *busy))
        boundaries = [top.local(piece.nodes[owner[piece.nodes] == SEPARATOR]) for piece in pieces]
        order = top.local(tree.order[owners == SEPARATOR])
        self._separator = Separator(top.A, top.kept, order, boundaries, self._context.clock, self._context.team)
        self._top, self._slices = top, [(piece.columns, piece.rows) for piece in pieces]
        self._interiors = [tree.order[owners == k].astype(np.intp) for k in busy]
        arguments = []
        for piece, interior, boundary in zip(pieces, self._interiors, self._separator.boundaries, strict=True):
            m, _, *arrays = piece.A
            order = piece.local(np.append(interior, top.nodes[boundary]))
            arguments.append((m, *arrays, piece.kept, order, len(interior), not weighed.dissection_tried))
        self.actors.call("load", arguments)

    def factor(self, theta: Floats, delta: Floats, *rule: Any) -> int:
        fronts = self.actors.call("front", [(theta[columns], delta[rows], *rule) for columns, rows in self._slices])
        np.concatenate([front[:-1] for front in fronts], out=self._separator.fronts)
        lost = self._separator.factor(theta[self._top.columns], delta[self._top.rows], *rule)
        return lost + sum(int(front[-1]) for front in fronts)

    def solve(self, x: Floats) -> None:
        """x = K^-1 x, for a vector of nodes."""
        top, boundaries = x[self._top.nodes], self._separator.boundaries
        updates = self.actors.call("forward", [(x.take(nodes),) for nodes in self._interiors])
        for nodes, update in zip(boundaries, updates, strict=True):
            top[nodes] += update
        self._separator.solve_rows(top)
        x[self._top.nodes] = top
        solutions = self.actors.call("backward", [(top[nodes],) for nodes in boundaries])
        for nodes, solution in zip(self._interiors, solutions, strict=True):
            x[nodes] = solution


@kernel(fixed=True)
def _add_eliminated(A: Sparse, theta: Floats, g: Floats, x: Floats) -> None:
    """x += A Theta g. Most of a centrality corrector's g is zero."""
    for j in range(A.n):
        weight = theta[j] * g[j]
        if weight:
            for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
                fetch_ahead(x, A.idx, p)
                x[unsigned(A.idx[p])] += A.val[p] * weight


@kernel(fixed=True)
def _recover_eliminated(A: Sparse, theta: Floats, g: Floats, y: Floats, dx: Floats) -> None:
    """dx = Theta (A'y - g)."""
    for j in range(A.n):
        total = 0.0
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            fetch_ahead(y, A.idx, p)
            total += A.val[p] * y[unsigned(A.idx[p])]
        dx[j] = theta[j] * (total - g[j])
