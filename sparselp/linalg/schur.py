"""The factorised system behind normal equations, dense columns and the augmented system alike.

In K = [[-diag(1/theta), A'], [A, diag(delta)]], the columns of A that are not *kept* are eliminated
at once. What is factorised is the quasi-definite

    [ A_s Theta_s A_s' + delta      A_k      ]
    [           A_k'            -1 / theta_k ]

With none kept these are the normal equations, and with all kept it is the augmented system.
"""

from __future__ import annotations

from copy import copy
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from sparselp.arrays import Floats, Ints, Mask, unsigned
from sparselp.clock import Clock
from sparselp.jit import kernel
from sparselp.linalg.blas import add_product, add_transposed_product
from sparselp.linalg.ldl.analysis import analyse
from sparselp.linalg.ldl.assembly import Columns, Operands, arrange
from sparselp.linalg.ldl.graph import TooMuchFill
from sparselp.linalg.ldl.numeric import Factor, Workspace, factorise, workspace
from sparselp.linalg.ldl.panels import Layout
from sparselp.linalg.ldl.schedule import THREADED_SECONDS, Schedule, plan_tasks, serial_schedule
from sparselp.linalg.ldl.substitution import backward, forward
from sparselp.linalg.native import tail
from sparselp.linalg.sparse import Sparse
from sparselp.linalg.threads import Team

__all__ = ["LOST_PIVOT", "SchurSystem", "TooMuchFill"]

# A pivot below this share of the magnitudes that were summed into it is rounding error.
LOST_PIVOT = 1e-15

_NOTHING = np.empty(0)


class _Storage(NamedTuple):
    layout: Layout
    operands: Operands
    columns: Columns
    place: Ints
    factor: Factor
    scratch: Floats
    workspaces: list[Workspace]
    schedule: Schedule


class SchurSystem:
    """Analyses the pattern when made. Numeric storage is allocated by the first `factor`.

    flop_limit: raise TooMuchFill once it is clear that minimum degree will need more flops.
    dissect: whether to try nested dissection too; by default, where it promises to repay its time.
    """

    def __init__(
        self,
        A: Sparse,
        At: Sparse,
        kept: Mask,
        clock: Clock,
        team: Team,
        *,
        flop_limit: float = inf,
        dissect: bool | None = None,
    ) -> None:
        self._A, self._At, self._clock, self._team = A, At, clock, team
        self._analysis = analyse(A, At, kept, clock, flop_limit)
        self._storage: _Storage | None = None
        if dissect is not False:
            self.dissect(always=bool(dissect))

    @property
    def flops(self) -> float:
        """Of a factorisation without its assembly: the sum of the squared column counts of L."""
        return self._analysis.flops

    @property
    def nonzeros(self) -> int:
        """Of L, with its diagonal."""
        return self._analysis.nonzeros

    @property
    def bytes(self) -> int:
        """The numeric storage foreseen."""
        return self._analysis.bytes

    @property
    def factor_seconds(self) -> float:
        """A model's estimate for `factor` on one thread."""
        return self._analysis.factor_seconds

    @property
    def solve_seconds(self) -> float:
        """A model's estimate for `solve` on one thread."""
        return self._analysis.solve_seconds

    def dissect(self, *, always: bool = False) -> None:
        """Try nested dissection if it promises to repay its time, and keep the cheaper order. Factor afterwards."""
        if always or self._analysis.worth_dissecting():
            self._analysis = self._analysis.dissected(self._A)
            self.release()
            self._clock.check()

    def renewed(self, A: Sparse, At: Sparse, clock: Clock, team: Team) -> SchurSystem:
        """A system for other values on the same pattern, which shares this one's analysis."""
        other = copy(self)
        other._A, other._At, other._clock, other._team, other._storage = A, At, clock, team, None
        return other

    def release(self) -> None:
        """Drop the numeric storage, until the next `factor`."""
        self._storage = None

    def factor(self, theta: Floats, delta: Floats, *, big_pivots: bool = False, threshold: float = LOST_PIVOT) -> int:
        """Factorise for theta (n) and delta (m), both >= 0, and return the number of lost pivots.

        A column with theta = 0 is absent. A lost pivot is skipped, which makes its unknown zero, or
        with `big_pivots` made huge.
        """
        if self._storage is None:
            self._storage = self._allocate()
        layout, operands, columns, place, factor, _, workspaces, schedule = self._storage
        _load(columns, place, theta, delta, factor)
        if not schedule.threaded:
            return factorise(layout, operands, factor, workspaces[0], schedule.tasks, threshold, big_pivots)
        lost, run = 0, partial(factorise, layout, operands, factor)
        for first, end in zip(schedule.pieces, schedule.pieces[1:], strict=False):
            self._clock.check()
            factor.next_task[0], tasks = first, schedule.tasks[: 2 * end]
            lost += sum(self._team.run([partial(run, work, tasks, threshold, big_pivots) for work in workspaces]))
        return lost

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats) -> None:
        """Overwrite dx (n) and dy (m) with the solution of -dx/theta + A'dy = g, A dx + delta dy = rp."""
        if self._storage is None:
            raise RuntimeError("solve needs a factorisation")
        _solve(*self._storage[:6], g, rp, dx, dy)

    def solve_rows(self, r: Floats) -> None:
        """r (m) = (A Theta A' + delta)^-1 r."""
        self.solve(_NOTHING, r, _NOTHING, r)

    def _allocate(self) -> _Storage:
        analysis = self._analysis
        (place, layout, entries), columns = analysis.plan, analysis.columns
        size, dense = len(place), len(columns.dense)
        operands = arrange(self._A, self._At, columns, analysis.supernodes.order, place)
        theta, done = np.empty(len(columns.sparse) + dense), np.empty(len(layout.panels), np.uint8)
        factor = Factor(np.empty(entries), np.empty(size), np.empty(size), theta, done, np.zeros(1, np.int64))
        long = analysis.factor_seconds > THREADED_SECONDS and size > 0
        schedule = plan_tasks(layout, operands, dense) if long else serial_schedule(layout)
        workspaces = [workspace(size, dense) for _ in range(self._team.size if long else 1)]
        return _Storage(layout, operands, columns, place, factor, np.empty(2 * size + dense), workspaces, schedule)


@kernel
def _load(columns: Columns, place: Ints, theta: Floats, delta: Floats, factor: Factor) -> None:
    """Make `factor` ready for `factorise`."""
    for c in range(len(columns.sparse)):
        factor.theta[c] = theta[unsigned(columns.sparse[c])]
    for c in range(len(columns.dense)):
        factor.theta[len(columns.sparse) + c] = theta[columns.dense[c]]
    for i in range(len(delta)):
        factor.d[unsigned(place[i])] = abs(delta[i])
    for c in range(len(columns.kept)):
        factor.d[place[len(delta) + c]] = -1 / abs(theta[columns.kept[c]])
    for t in range(len(factor.done)):
        factor.done[t] = 0
    factor.next_task[0] = 0


@kernel
def _solve(
    layout: Layout,
    A: Operands,
    columns: Columns,
    place: Ints,
    factor: Factor,
    scratch: Floats,
    g: Floats,
    rp: Floats,
    dx: Floats,
    dy: Floats,
) -> None:
    """An empty g stands for zeros, and then dx is not wanted."""
    m, size, sparse, dense = len(rp), len(place), len(columns.sparse), len(columns.dense)
    x, spare, theta = tail(scratch, 0), tail(scratch, size), factor.theta
    for i in range(m):
        x[place[i]] = rp[i]
    for c in range(size - m):
        x[place[m + c]] = g[columns.kept[c]] if len(g) else 0.0
    if len(g):
        for c in range(sparse):
            weight = theta[c] * g[unsigned(columns.sparse[c])]
            for p in range(unsigned(A.ptr[c]), unsigned(A.ptr[c + 1])):
                x[A.idx[p]] += A.val[p] * weight
        for c in range(dense):
            spare[c] = theta[sparse + c] * g[columns.dense[c]]
        if dense:
            add_product(m, dense, 1.0, tail(A.block, 0), m, spare, 1.0, x)

    forward(layout.panels, tail(layout.rows, 0), tail(factor.L, 0), x, spare)
    for i in range(size):
        x[i] *= factor.inverse[i]
    backward(layout.panels, tail(layout.rows, 0), tail(factor.L, 0), x, spare)

    for i in range(m):
        dy[i] = x[place[i]]
    if len(g):
        for c in range(size - m):
            dx[columns.kept[c]] = x[place[m + c]]
        for c in range(sparse):
            j, total = unsigned(columns.sparse[c]), 0.0
            for p in range(unsigned(A.ptr[c]), unsigned(A.ptr[c + 1])):
                total += A.val[p] * x[A.idx[p]]
            dx[j] = theta[c] * (total - g[j])
        if dense:
            add_transposed_product(m, dense, 1.0, tail(A.block, 0), m, x, 0.0, spare)
        for c in range(dense):
            dx[columns.dense[c]] = theta[sparse + c] * (spare[c] - g[columns.dense[c]])
