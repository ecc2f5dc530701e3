"""The factorised system behind normal equations, dense columns and the augmented system alike.

In K = [[-diag(1/theta), A'], [A, diag(delta)]], the columns of A that are not *kept* are eliminated
at once. What is factorised is the quasi-definite

    [ A_s Theta_s A_s' + delta      A_k      ]
    [           A_k'            -1 / theta_k ]

With none kept these are the normal equations, and with all kept it is the augmented system.
"""

from __future__ import annotations

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from sparselp.linalg.ldl.analysis import Analysis
from sparselp.linalg.ldl.assembly import arrange
from sparselp.linalg.ldl.columns import Columns
from sparselp.linalg.ldl.cost import SHARED_FACTOR
from sparselp.linalg.ldl.fronts import NO_FRONTS
from sparselp.linalg.ldl.numeric import (
    Factor,
    Factoring,
    PivotRule,
    ThreadScratch,
    factorise,
    factorise_single,
    workspace,
)
from sparselp.linalg.ldl.schedule import PIECE_SECONDS, Schedule, plan_schedule, serial_schedule
from sparselp.linalg.ldl.stages import STAGES, Factored, run_stages, run_stages_single, scratch_size
from sparselp.linalg.ldl.windows import Windows, plan_windows, round_panels
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.clock import Clock
from sparselp.runtime.contention import Pace
from sparselp.runtime.jit import kernel
from sparselp.runtime.threads import Team

# A pivot below this share of the magnitudes that were summed into it is rounding error.
LOST_PIVOT = 1e-15

_NOTHING = np.empty(0)


class _Paces(NamedTuple):
    factor: Pace
    solve: Pace
    solve_rows: Pace


class _Storage(NamedTuple):
    factoring: Factoring
    factored: Factored
    workspaces: list[ThreadScratch]
    schedule: Schedule


class SchurSystem:
    """The system for an analysis of A's pattern. Numeric storage is allocated by the first `factor`.

    Attributes:
        kept: The kept columns, ascending.
        factor_seconds: A model's estimate for `factor` on one thread.
        solve_seconds: Likewise for `solve`.
        factor_bytes: The size of the nonzeros of L.
    """

    _precision: type = np.float64
    _factorise = staticmethod(factorise)
    _run_stages = staticmethod(run_stages)

    def __init__(self, A: Sparse, At: Sparse, analysis: Analysis, clock: Clock, team: Team) -> None:
        self._A, self.At = A, At
        self.analysis = analysis
        self._clock = clock
        self._team = team
        self.kept = analysis.columns.kept
        self.factor_seconds, self.solve_seconds = analysis.factor_seconds, analysis.solve_seconds
        self.factor_bytes = np.dtype(self._precision).itemsize * int(analysis.nonzeros)
        self._storage: _Storage | None = None

    def another(self) -> SchurSystem:
        """A system for the same matrix, with storage of its own."""
        return SchurSystem(self._A, self.At, self.analysis, self._clock, self._team)

    def in_single_precision(self) -> SchurSystem | None:
        """Another, whose factor has half the size and seven digits. None for a kind of system that has no such form."""
        if type(self) is not SchurSystem:
            return None
        return _SingleSystem(self._A, self.At, self.analysis, self._clock, self._team)

    def release(self) -> None:
        """Drop the numeric storage, until the next `factor`."""
        self._storage = None

    def factor(
        self, theta: Floats, delta: Floats, share: float = 0.0, big_pivots: bool = False, threshold: float = LOST_PIVOT
    ) -> int:
        """Factorise for theta (n) and delta (m), both >= 0, and return the number of lost pivots.

        That `share` of the diagonal of A_s Theta_s A_s' is added to delta. A column with theta = 0 is absent.
        A lost pivot is skipped, which makes its unknown zero, or with `big_pivots` made huge.
        """
        if self._storage is None:
            self._storage = self._allocate()
        storage = self._storage
        rule = float(share), float(threshold), bool(big_pivots)
        _, d, _, ordered_theta, done, _ = storage.factoring.factor
        _load(storage.factored.columns, storage.factored.place, theta, delta, ordered_theta, d)
        done.fill(0)
        return self._eliminate(storage, rule, self._paces.factor)

    def compute_in_double(self) -> bool:
        """For a factor in single precision: from now on, round it only for storage. Returns whether that can be."""
        return False

    def _eliminate(self, storage: _Storage, rule: PivotRule, pace: Pace) -> int:
        storage.factoring.factor.next_task[0] = 0
        if storage.schedule.threads == 1:
            return self._take_tasks(storage, rule)
        return self._factor_together(storage, rule, pace)

    def _factor_together(self, storage: _Storage, rule: PivotRule, pace: Pace) -> int:
        system, _, workspaces, schedule = storage
        lost: list[int] = []

        def take_all(work: ThreadScratch) -> None:
            lost.append(self._factorise(system, work, schedule.tasks, schedule.pieces[-1], rule, False))

        with self._team.helping([partial(take_all, work) for work in workspaces[1:]], pace):
            try:
                return self._take_tasks(storage, rule) + sum(lost)
            finally:
                system.factor.next_task[0] = len(schedule.tasks)  # after an interruption, the others stop too

    def _take_tasks(self, storage: _Storage, rule: PivotRule) -> int:
        system, _, workspaces, schedule = storage
        lost = 0
        for stop in schedule.pieces:
            self._clock.check()
            lost += self._factorise(system, workspaces[0], schedule.tasks, stop, rule, schedule.threads > 1)
        return lost

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats) -> None:
        """Overwrite dx (n) and dy (m) with the solution of -dx/theta + A'dy = g, A dx + delta dy = rp."""
        if self._storage is None:
            raise RuntimeError("solve needs a factorisation")
        self._run(self._storage.factored, g, rp, dx, dy)

    def _run(self, system: Factored, g: Floats, rp: Floats, dx: Floats, dy: Floats) -> None:
        shares = len(system.starts) - 2
        if shares == 1:
            return self._run_stages(system, g, rp, dx, dy, 0)
        lead, *parts = (partial(self._run_stages, system, g, rp, dx, dy, thread) for thread in range(shares))
        with self._team.helping(parts, self._paces.solve if len(g) else self._paces.solve_rows):
            lead()

    def solve_rows(self, r: Floats) -> None:
        """r (m) = (A Theta A' + delta)^-1 r."""
        self.solve(_NOTHING, r, _NOTHING, r)

    def _allocate(self) -> _Storage:
        analysis = self.analysis
        supernodes, place, layout, entries = analysis.plan
        columns = analysis.columns
        size, dense = len(place), len(columns.dense)
        operands = arrange(self._A, self.At, columns, supernodes.order, place)
        theta = np.empty(len(columns.sparse) + dense)
        done = np.empty(len(layout.panels), np.uint8)
        L: Floats = np.empty(entries, self._precision)
        factor = Factor(L, np.empty(size), np.empty(size), theta, done, np.zeros(1, np.int64))
        seconds = analysis.factor_seconds
        if size and (seconds > PIECE_SECONDS or (seconds > 2 * SHARED_FACTOR and self._team.size > 1)):
            schedule = plan_schedule(layout, supernodes, operands, self._team.size)
        else:
            schedule = serial_schedule(layout, operands)
        _, _, threads, shares, runs, starts = schedule
        board = self._team.board
        factored = Factored(
            panels=layout.panels,
            rows=layout.rows,
            L=factor.L,
            inverse=factor.inverse,
            theta=theta,
            columns=columns,
            A=Sparse(size, len(columns.sparse), operands.ptr, operands.idx, operands.val),
            block=operands.block,
            place=place,
            runs=runs,
            starts=starts,
            scratch=np.empty(shares * scratch_size(size, dense)),
            claims=np.zeros(STAGES * shares + 1, np.int64),
            board=board,
        )
        workspaces = [workspace(size, dense, self._precision) for _ in range(threads)]
        if self._precision is not np.float64:
            operands = operands._replace(block=operands.block.astype(self._precision))
        factoring = Factoring(layout, operands, factor, board, NO_FRONTS, size, (0, len(layout.panels)))
        return _Storage(factoring, factored, workspaces, schedule)

    @cached_property
    def _paces(self) -> _Paces:
        return _Paces(Pace(self.factor_seconds), Pace(self.solve_seconds), Pace(self.solve_seconds))


class _SingleSystem(SchurSystem):
    _precision = np.float32
    _factorise = staticmethod(factorise_single)
    _run_stages = staticmethod(run_stages_single)
    _windows: Windows | None = None

    def compute_in_double(self) -> bool:
        assert self._storage is not None
        factoring, factored, workspaces, schedule = self._storage
        self._windows = plan_windows(factoring.layout, schedule)
        if self._windows is None:
            return False
        factoring = factoring._replace(
            layout=self._windows.layout,
            operands=factoring.operands._replace(block=factored.block),
            factor=factoring.factor._replace(L=np.empty(self._windows.entries)),
        )
        workspaces = [workspace(len(factored.place), len(factored.columns.dense), np.float64) for _ in workspaces]
        self._storage = _Storage(factoring, factored, workspaces, schedule)
        self._factorise = factorise
        self._window_paces = [Pace(self.factor_seconds) for _ in self._windows.each]
        return True

    def _eliminate(self, storage: _Storage, rule: PivotRule, pace: Pace) -> int:
        if self._windows is None:
            return super()._eliminate(storage, rule, pace)
        factoring, factored, workspaces, _ = storage
        lost = 0
        for (first, end, schedule), own_pace in zip(self._windows.each, self._window_paces, strict=True):
            part = _Storage(factoring._replace(window=(first, end)), factored, workspaces, schedule)
            lost += super()._eliminate(part, rule, own_pace)
            round_panels(factoring.layout.panels[first:end], factored.panels[first:end], factoring.factor.L, factored.L)
        return lost


@kernel(fixed=True)
def _load(columns: Columns, place: Ints, theta: Floats, delta: Floats, ordered_theta: Floats, d: Floats) -> None:
    """Overwrite `ordered_theta` and `d`, which are the `Factor`'s theta and d."""
    for c in range(len(columns.sparse)):
        ordered_theta[c] = theta[unsigned(columns.sparse[c])]
    for c in range(len(columns.dense)):
        ordered_theta[len(columns.sparse) + c] = theta[columns.dense[c]]
    for i in range(len(delta)):
        d[unsigned(place[i])] = abs(delta[i])
    for c in range(len(columns.kept)):
        d[place[len(delta) + c]] = -1 / abs(theta[columns.kept[c]])
