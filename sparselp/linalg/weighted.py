"""Weighted sparse least squares, min |f - G'y| with G = R diag(d), by LSQR in one compiled loop.

The operator is G' L^-T S. The L of `triangular.py` is for the sparse columns. The dense ones add a
low-rank term U U' to L^-1 G G' L^-T, and S = (I + U U')^-1/2 takes that out. A run needs no Python
between its steps, so several can share a team of threads.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from sparselp.linalg.lsqr import ALPHA, BETA, GRADIENT, PHI_BAR, SCALARS, begin, move, rotate, steps_per_call
from sparselp.linalg.sparse import Sparse, empty_rows
from sparselp.linalg.triangular import Sweeps, Triangular, sweep_backward, sweep_forward
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import fetch_ahead
from sparselp.runtime.threads import Team

# If the eigenvalues of U U' sum to less than this, the term hardly slows LSQR, and S is the identity.
_HARMLESS_TRACE = 0.3
# Eigenvalues under this share of the largest are rounding error, and are raised to it.
_MIN_EIGENVALUE_SHARE = 1e-14


class DenseColumns(NamedTuple):
    columns: Ints
    values: Floats  # a row for each


class _LowRank(NamedTuple):
    """U = L^-1 G[:, columns], and S = I - U H U'. H is empty where S is the identity."""

    columns: Ints
    Ut: Floats
    H: Floats
    shares: Floats  # workspace for U'v


class _Vectors(NamedTuple):
    """`u` and `fit` have n entries, in the numbering of `Sweeps`. v, w, x and `work` have k."""

    u: Floats  # held as beta u
    fit: Floats  # the operator's product with v
    v: Floats
    w: Floats
    x: Floats
    work: Floats
    scalars: Floats


class WeightedLeastSquares:
    """One run at a time for the k rows of R, which are the columns of Rt (n x k).

    Attributes:
        fit: G'y (n), once the run is `done`.
        steps: The number of steps of the run so far.
    """

    def __init__(self, Rt: Sparse, least_share: float, dense: DenseColumns | None = None) -> None:
        self._dense = dense or DenseColumns(np.empty(0, np.int32), np.empty((0, Rt.n)))
        self.triangular = Triangular(empty_rows(Rt, self._dense.columns), least_share)
        self.sweeps = self.triangular.sweeps
        self._vectors = _Vectors(*np.empty((2, Rt.m)), *np.empty((4, Rt.n)), np.empty(SCALARS))  # type: ignore[call-arg]
        self._piece = steps_per_call(len(self.sweeps.idx))
        self.fit = self._vectors.u  # a finished run no longer needs u, so the two share their memory
        self.steps = 0
        self.done = True

    def weigh(self, d: Floats) -> None:
        """Factor the preconditioner for the weights d (n)."""
        self.triangular.factor(d, self.fit)
        columns = self._dense.columns
        Ut = np.empty_like(self._dense.values)
        H = np.empty((0, 0))
        for row, weight, values in zip(Ut, d[columns], self._dense.values, strict=True):
            row[:] = self.triangular.solve(weight * values)
        gram = Ut @ Ut.T
        if _HARMLESS_TRACE < gram.trace() < inf:
            # With U'U = V diag(e) V' and r = sqrt(1 + e), (I + U U')^-1/2 = I - U V diag(1 / (r (r + 1))) V' U'.
            eigenvalues, vectors = np.linalg.eigh(gram)
            root = np.sqrt(1.0 + np.maximum(eigenvalues, _MIN_EIGENVALUE_SHARE * eigenvalues[-1]))
            H = (vectors / (root * (root + 1.0))) @ vectors.T
        self._low_rank = _LowRank(self.sweeps.place[columns], Ut, H, np.empty(len(columns)))

    def pose(self, f: Floats, max_steps: int, gradient: float = 0.0, angle: float = 0.0) -> None:
        """Set up a run, to end when |L^-1 G r| <= gradient + angle |r| for the residual r."""
        self._f: Floats | None = f
        self._max_steps = max_steps
        self._gradient, self._angle = gradient, angle
        self.steps = 0
        self.done = False

    def advance(self) -> None:
        """Do the next piece of the run."""
        if self._f is not None:
            begin(self._vectors.scalars, _start(self.sweeps, self._low_rank, self._f, self._vectors))
            self._f = None
        allowed = min(self._piece, self._max_steps - self.steps)
        taken = _iterate(self.sweeps, self._low_rank, self._vectors, allowed, self._gradient, self._angle)
        self.steps += taken
        self.done = taken < allowed or self.steps >= self._max_steps
        if self.done:
            _apply(self.sweeps, self._low_rank, self._vectors.x, self._vectors)
            _by_column(self.sweeps, self._vectors.fit, self.fit)

    @property
    def gradient(self) -> float:
        return float(self._vectors.scalars[GRADIENT])

    def add_solution(self, sign: float, y: Floats) -> None:
        """y (k) += sign times the solution of the run that is done."""
        _add_by_row(self.sweeps, self._vectors.work, sign, y)


def finish(runs: Sequence[WeightedLeastSquares], team: Team, clock: Clock) -> None:
    """Take posed runs to their ends, side by side."""
    while tasks := [run.advance for run in runs if not run.done]:
        clock.check()
        team.run(tasks)


@kernel
def _start(L: Sweeps, U: _LowRank, f: Floats, at: _Vectors) -> float:
    """The first u and v. Returns alpha."""
    for j in range(len(f)):
        fetch_ahead(at.fit, L.place, j)
        at.fit[unsigned(L.place[j])] = f[j]
        at.u[j] = 0.0
    for s in range(len(at.v)):
        at.v[s] = at.x[s] = at.w[s] = 0.0
    at.scalars[ALPHA], at.scalars[BETA] = 0.0, 1.0
    _bidiagonalise(L, U, at)
    move(at.v, at.w, at.x, at.scalars, 0.0, 0.0)
    return at.scalars[ALPHA]


@kernel
def _iterate(L: Sweeps, U: _LowRank, at: _Vectors, allowed: int, gradient: float, angle: float) -> int:
    for step in range(allowed):
        if not at.scalars[GRADIENT] > gradient + angle * at.scalars[PHI_BAR]:
            return step
        _apply(L, U, at.v, at)
        _bidiagonalise(L, U, at)
        forward, back = rotate(at.scalars)
        move(at.v, at.w, at.x, at.scalars, forward, back)
    return allowed


@kernel(inner=True, reorder=True)
def _bidiagonalise(L: Sweeps, U: _LowRank, at: _Vectors) -> None:
    """From the operator's product with v, in `fit`: the next beta u and alpha v."""
    u, fit, v, work = at.u, at.fit, at.v, at.work
    ratio = at.scalars[ALPHA] / at.scalars[BETA]
    square = 0.0
    for j in range(len(u)):
        entry = fit[j] - ratio * u[j]
        u[j] = fit[j] = entry
        square += entry * entry
    beta = sqrt(square)
    sweep_forward(L, fit, work)
    for c in range(len(U.columns)):
        _add_row(u[U.columns[c]], U.Ut, c, work)
    _shrink(U, work)
    inverse = 1.0 / beta if beta > 0.0 else 0.0
    square = 0.0
    for s in range(len(v)):
        entry = inverse * work[s] - beta * v[s]
        v[s] = entry
        square += entry * entry
    at.scalars[ALPHA], at.scalars[BETA] = sqrt(square), beta


@kernel
def _apply(L: Sweeps, U: _LowRank, v: Floats, at: _Vectors) -> None:
    """fit = G' L^-T S v, and work = diag(L) L^-T S v."""
    work = at.work
    for s in range(len(v)):
        work[s] = v[s]
    _shrink(U, work)
    _products(U, work)
    sweep_backward(L, work, at.fit, work)
    for c in range(len(U.columns)):
        at.fit[U.columns[c]] = U.shares[c]


@kernel(inner=True)
def _shrink(U: _LowRank, v: Floats) -> None:
    """v = S v."""
    if len(U.H):
        _products(U, v)
    for c in range(len(U.H)):
        total = 0.0
        for other in range(len(U.H)):
            total += U.H[c, other] * U.shares[other]
        _add_row(-total, U.Ut, c, v)


@kernel(inner=True, reorder=True)
def _products(U: _LowRank, v: Floats) -> None:
    """shares = U'v."""
    for c in range(len(U.columns)):
        total = 0.0
        for s in range(len(v)):
            total += U.Ut[c, s] * v[s]
        U.shares[c] = total


@kernel(inner=True, reorder=True)
def _add_row(multiple: float, rows: Floats, c: int, v: Floats) -> None:
    for s in range(len(v)):
        v[s] += multiple * rows[c, s]


@kernel
def _add_by_row(L: Sweeps, by_step: Floats, sign: float, y: Floats) -> None:
    for s in range(len(by_step)):
        fetch_ahead(y, L.row, s)
        y[L.row[s]] += sign * L.inverse_diagonal[s] * by_step[s]


@kernel
def _by_column(L: Sweeps, by_place: Floats, out: Floats) -> None:
    for j in range(len(out)):
        fetch_ahead(by_place, L.place, j)
        out[j] = by_place[unsigned(L.place[j])]
