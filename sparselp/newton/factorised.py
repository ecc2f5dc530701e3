"""The normal equations and the augmented system: one factorisation, with regularisation and refinement."""

from __future__ import annotations

from math import inf

import numpy as np

from sparselp.arrays import Floats, Ints, unsigned
from sparselp.jit import kernel
from sparselp.linalg.schur import SchurSystem
from sparselp.linalg.sparse import Sparse
from sparselp.newton.interface import Accuracy, Context, NewtonSolver
from sparselp.tune import T


class Factorised(NewtonSolver):
    """Solves -dx / D^2 + A'dy = g, A dx + delta dy = rp by a `SchurSystem`, then refines delta away.

    With no column kept this is A D^2 A' dy = rp + A D^2 g, by skip-pivot Cholesky.
    """

    errs_in_primal = True

    def __init__(self, A: Sparse, schur: SchurSystem, context: Context) -> None:
        self.schur, self._A, self._method, self._clock = schur, A, context.method, context.clock
        self._kept = schur._analysis.columns.kept
        self.name = "augmented" if len(self._kept) else "normal"
        self.update_cost = schur.factor_seconds / schur.solve_seconds
        self.shortfall = 0.0  # the last direction's error over what was owed
        self._theta, self._delta = np.empty(A.n), np.empty(A.m)
        self._error = np.empty(A.m + len(self._kept))

    def update(self, X: Floats, Z: Floats) -> None:
        self._X, self._Z = X, Z
        np.divide(X, Z, out=self._theta)
        self._delta.fill(T.deltak if len(self._kept) else T.delta)
        _regularise(
            self._A,
            self._kept if not T.epsall else np.arange(self._A.n, dtype=np.int32),
            self._theta,
            T.eps if len(self._kept) else T.epsn,
            self._delta,
        )
        theta = self._theta
        if len(self._kept):
            theta = theta.copy()
            theta[self._kept] = 1 / (1 / theta[self._kept] + T.rhok)
            if T.rhos:
                np.minimum(theta, 1 / T.rhos, out=theta)
                self._theta[:] = np.minimum(self._theta, 1 / T.rhos)
        lost = self.schur.factor(theta, self._delta, big_pivots=self._method.pivot == "big", threshold=T.thr)
        if T.dbg:
            print(
                "      lost",
                lost,
                "kept",
                len(self._kept),
                self._A.m,
                self._A.n,
                f"{theta.max():.0e} {theta.min():.0e}",
            )

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, owed: Accuracy, warm: bool = False) -> bool:
        T.solves = getattr(T, "solves", 0) + 1
        self.schur.solve(g, rp, dx, dy)
        self.shortfall = self._measure(g, rp, dx, dy, owed, self._error)
        if self.shortfall > 1 and self._method.refine:
            s0 = self.shortfall
            self._refine(g, rp, dx, dy, owed)
            if T.dbg:
                print(f"        short {s0:.0e} -> {self.shortfall:.0e} p {abs(self._error[: self._A.m]).max():.0e}")
        return self.shortfall <= 1

    def _measure(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, owed: Accuracy, out: Floats) -> float:
        return _weighted_error(self._A, self._kept, self._theta, g, rp, dx, dy, *owed, out)

    def _refine(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, owed: Accuracy) -> None:
        """Generalised conjugate residuals: each correction is the best beside all the earlier ones."""
        m, n, kept, error = self._A.m, self._A.n, self._kept, self._error
        no_g, no_rp, g_error = np.zeros(n), np.zeros(m), np.zeros(n)
        earlier: list[tuple[Floats, Floats]] = []
        for _ in range(T.refine):
            self._clock.check()
            T.solves += 1
            step, effect = np.empty(n + m), np.empty_like(error)
            g_error[kept] = error[m:] * owed.complementarity / np.sqrt(self._theta[kept])
            self.schur.solve(g_error, error[:m] * owed.primal, step[:n], step[n:])
            self._measure(no_g, no_rp, step[:n], step[n:], owed, effect)
            for old_step, old_effect in earlier:
                overlap = effect @ old_effect
                step -= overlap * old_step
                effect -= overlap * old_effect
            size, before = float(np.linalg.norm(effect)), self.shortfall
            if not 0 < size < inf:
                return
            earlier.append((step / size, effect / size))
            step *= -(effect @ error) / size**2
            dx += step[:n]
            dy += step[n:]
            self.shortfall = self._measure(g, rp, dx, dy, owed, error)
            if self.shortfall <= 1 or self.shortfall > T.rgain * before:
                return


@kernel
def _regularise(A: Sparse, kept: Ints, theta: Floats, share: float, delta: Floats) -> None:
    for j in kept:
        weight = share * theta[j]
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            delta[unsigned(A.idx[p])] += weight * A.val[p] ** 2


@kernel
def _weighted_error(
    A: Sparse,
    kept: Ints,
    theta: Floats,
    g: Floats,
    rp: Floats,
    dx: Floats,
    dy: Floats,
    primal: float,
    complementarity: float,
    out: Floats,
) -> float:
    """out = [(rp - A dx) / primal, D (g + dx / D^2 - A'dy) / complementarity on the kept columns]; return its size."""
    for i in range(A.m):
        out[i] = rp[i]
    for j in range(A.n):
        step = dx[j]
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            out[unsigned(A.idx[p])] -= A.val[p] * step
    largest = squares = 0.0
    weight = 1 / max(primal, 1e-100)
    for i in range(A.m):
        out[i] *= weight
        largest = max(largest, abs(out[i]))
    for k in range(len(kept)):
        j = kept[k]
        missing = g[j] + dx[j] / theta[j]
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            missing -= A.val[p] * dy[unsigned(A.idx[p])]
        out[A.m + k] = missing * np.sqrt(theta[j]) / max(complementarity, 1e-100)
        squares += out[A.m + k] ** 2
    return max(largest, np.sqrt(squares))
