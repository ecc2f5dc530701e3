"""A `SchurSystem` whose interiors are on the workers, and whose separator is here.

A factorisation takes one round trip: theta and delta go out, and the fronts come back. A solve takes two, one for each
sweep. The products with A that begin and end it are formed here, so that only vectors of nodes travel, and none of n.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sparselp.cluster.cut import SEPARATOR, Cut
from sparselp.cluster.pieces import pieces
from sparselp.cluster.workers import Actors, WorkerLost
from sparselp.linalg.ldl.analysis import Analysis
from sparselp.linalg.schur import LOST_PIVOT, SchurSystem
from sparselp.linalg.sparse import Sparse, multiply, multiply_transposed
from sparselp.linalg.substructure import Separator
from sparselp.runtime.arrays import Floats

if TYPE_CHECKING:
    from sparselp.cluster.session import Session


class ClusterSystem(SchurSystem):
    """The first `factor` sends the pieces. Without a cut it is a plain system. `held` is its bytes on each worker."""

    def __init__(self, A: Sparse, At: Sparse, analysis: Analysis, session: Session) -> None:
        super().__init__(A, At, analysis, session.context.clock, session.context.team)
        self._session = session
        self._actors: Actors | None = None
        self._cut, self.held = session.cut(A, analysis)
        session.systems.add(self)

    def another(self) -> SchurSystem:
        return ClusterSystem(self._A, self.At, self.analysis, self._session)

    def in_single_precision(self) -> SchurSystem | None:
        return _SingleInteriors(self) if self._cut else super().another().in_single_precision()

    def release(self) -> None:
        if self._actors is not None:
            self._actors.close()
        self._actors = self._storage = None

    def factor(
        self, theta: Floats, delta: Floats, share: float = 0.0, big_pivots: bool = False, threshold: float = LOST_PIVOT
    ) -> int:
        return self._factor(False, theta, delta, share, big_pivots, threshold)

    def _factor(self, single: bool, theta: Floats, delta: Floats, share: float, big: bool, threshold: float) -> int:
        if self._cut is None:
            return super().factor(theta, delta, share, big, threshold)
        self._matrix, rule = (single, theta.copy(), delta.copy(), share, big, threshold), (share, threshold, big)
        self._eliminated = theta.copy()  # theta, but for the kept columns
        self._eliminated[self.kept] = 0.0
        try:
            actors = self._actors or self._send(self._cut)
            answers = actors.call("front", [(theta[j], delta[i], rule, single) for j, i in self._slices])
        except WorkerLost as lost:
            return self._rebuild(lost)
        fronts, lost_pivots = zip(*answers, strict=True)
        np.concatenate(fronts, out=self._separator.fronts.values)
        theta, delta = theta[self._top.columns], delta[self._top.rows]
        return int(sum(lost_pivots)) + self._separator.factor(theta, delta, share, big, threshold)

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats) -> None:
        if self._actors is None:
            return super().solve(g, rp, dx, dy)
        A, x = self._A, np.zeros(self._A.m + len(self.kept))
        if len(g):
            multiply(A, np.multiply(self._eliminated, g, out=dx), x[: A.m])
            x[A.m :] = g[self.kept]
        x[: A.m] += rp
        try:
            self._sweep(self._actors, x)
        except WorkerLost as lost:
            self._rebuild(lost)
            return self.solve(g, rp, dx, dy)
        dy[:] = x[: A.m]
        if len(g):
            multiply_transposed(A, dy, dx)
            dx -= g
            dx *= self._eliminated
            dx[self.kept] = x[A.m :]

    def _send(self, cut: Cut) -> Actors:
        """Set up the separator here, and an interior on each worker."""
        self._actors, owner = Actors(self._session.client, list(self.held), self._clock), np.empty_like(cut.owners)
        owner[cut.order] = cut.owners
        top, *parts = pieces(self._A, self.kept, owner)
        order, *self._interiors = (cut.order[cut.owners == k].astype(np.intp) for k in np.union1d(owner, [SEPARATOR]))
        boundaries = [top.local(part.nodes[owner[part.nodes] == SEPARATOR]) for part in parts]
        self._separator = Separator(top.A, top.kept, top.local(order), boundaries, self._clock, self._team)
        self._top, self._slices = top, [(part.columns, part.rows) for part in parts]
        nodes = zip(parts, self._interiors, self._separator.boundaries, strict=True)
        self._actors.call("load", [(*p.A, p.kept, p.local(own), p.local(top.nodes[rim])) for p, own, rim in nodes])
        return self._actors

    def _sweep(self, actors: Actors, x: Floats) -> None:
        """x = K^-1 x, for a vector of nodes."""
        top, boundaries = x[self._top.nodes], self._separator.boundaries
        updates = actors.call("forward", [(x.take(nodes),) for nodes in self._interiors], self.solve_seconds)
        for nodes, update in zip(boundaries, updates, strict=True):
            top[nodes] += update
        self._separator.solve_rows(top)
        x[self._top.nodes] = top
        solutions = actors.call("backward", [(top[nodes],) for nodes in boundaries], self.solve_seconds)
        for nodes, solution in zip(self._interiors, solutions, strict=True):
            x[nodes] = solution

    def _rebuild(self, lost: WorkerLost) -> int:
        """Cut the tree anew for the workers that are left, and factorise the last matrix again."""
        self.release()
        self._session.lose(lost)
        self.held.clear()
        self._cut, self.held = self._session.cut(self._A, self.analysis)
        return self._factor(*self._matrix)


class _SingleInteriors(SchurSystem):
    """It shares the workers' pieces with the whole system, so a `factor` of either replaces the other's."""

    _precision = np.float32

    def __init__(self, whole: ClusterSystem) -> None:
        super().__init__(whole._A, whole.At, whole.analysis, whole._clock, whole._team)
        self._whole = whole

    def factor(self, *matrix: Any) -> int:  # type: ignore[override]
        return self._whole._factor(True, *matrix)

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats) -> None:
        self._whole.solve(g, rp, dx, dy)
