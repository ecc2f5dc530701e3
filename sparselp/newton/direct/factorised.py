"""The normal equations and the augmented system: one factorisation, with regularisation and refinement."""

from math import inf
from typing import NamedTuple

import numpy as np

from sparselp.context import Context
from sparselp.linalg.schur import LOST_PIVOT, SchurSystem
from sparselp.linalg.sparse import Sparse
from sparselp.newton.interface import Accuracy, NewtonSolver
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.jit import kernel

LEAST_DELTA = 1e-14  # the dual regularisation of every row, in the scaled problem
# Each row also gets a share of its diagonal in A D^2 A'. In the normal equations it is just above rounding, so that
# a dependent row's pivot is never noise. With kept columns a row may be a pivot before they add to it, and a
# larger share bounds the growth.
NORMAL_SHARE, KEPT_SHARE = 1e-15, 1e-14
TRUSTED = 1e-2  # after a direction with this share of the allowed error, the factor's others go unchecked
MAX_CORRECTIONS = 12
IDLE_CORRECTIONS = 3  # in a row that fail to halve the error: a lost pivot, or rounding
TINY = 1e-100  # stands in for an accuracy of zero


class Equations(NamedTuple):
    """-dx / theta + A'dy = g, A dx = rp. The eliminated columns meet the first by construction."""

    A: Sparse
    kept: Ints
    theta: Floats


class Factorised(NewtonSolver):
    """Solves -dx / D^2 + A'dy = g, A dx + delta dy = rp by a `SchurSystem`, then refines delta away.

    With no column kept this is A D^2 A' dy = rp + A D^2 g, by skip-pivot Cholesky.
    """

    errs_in_primal = reusable_factor = True

    def __init__(self, A: Sparse, schur: SchurSystem, context: Context) -> None:
        self.schur, self._method, self._clock = schur, context.method, context.clock
        self._equations = Equations(A, schur.kept, np.empty(A.n))
        self.name = "augmented" if len(schur.kept) else "normal"
        self.update_cost = schur.factor_seconds / schur.solve_seconds
        self.shortfall = 0.0  # the last direction's error over the allowed one
        self._trusted_for: Accuracy | None = None
        self._share = KEPT_SHARE if len(schur.kept) else NORMAL_SHARE if context.method.refine else 0.0
        self._delta, self._error = np.full(A.m, LEAST_DELTA), np.empty(A.m + len(schur.kept))

    def update(self, X: Floats, Z: Floats) -> None:
        A, _, theta = self._equations
        np.divide(X, Z, out=theta)
        _regularise(A, theta, self._share, self._delta)
        self._trusted_for = None
        threshold = LOST_PIVOT / 10 if self._share else LOST_PIVOT  # a pivot that is only its share must survive
        self.schur.factor(theta, self._delta, big_pivots=self._method.pivot == "big", threshold=threshold)

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy, warm: bool = False) -> bool:
        self.schur.solve(g, rp, dx, dy)
        if required is self._trusted_for or required.primal == required.complementarity == inf:
            return True
        self.shortfall = _weighted_error(self._equations, g, rp, dx, dy, required, self._error)
        self._trusted_for = required if self.shortfall < TRUSTED else None
        if self.shortfall > 1 and self._method.refine:
            self._refine(g, rp, dx, dy, required)
        return self.shortfall <= 1

    def _refine(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> None:
        """Generalised conjugate residuals: each correction is the best beside all the earlier ones."""
        (A, kept, theta), error = self._equations, self._error
        m, n = A.m, A.n
        no_g, no_rp, g_error = np.zeros(n), np.zeros(m), np.zeros(n)
        primal, complementarity = (min(max(bound, TINY), 1 / TINY) for bound in required)
        earlier: list[tuple[Floats, Floats]] = []
        to_beat, idle = self.shortfall / 2, 0
        while self.shortfall > 1 and len(earlier) < MAX_CORRECTIONS and idle < IDLE_CORRECTIONS:
            self._clock.check()
            step, effect = np.empty(n + m), np.empty_like(error)
            g_error[kept] = error[m:] * complementarity / np.sqrt(theta[kept])
            self.schur.solve(g_error, error[:m] * primal, step[:n], step[n:])
            _weighted_error(self._equations, no_g, no_rp, step[:n], step[n:], required, effect)
            for old_step, old_effect in earlier:
                overlap = effect @ old_effect
                step -= overlap * old_step
                effect -= overlap * old_effect
            size = float(np.linalg.norm(effect))
            if not 0 < size < inf:
                return
            earlier.append((step / size, effect / size))
            step *= -(effect @ error) / size**2
            dx += step[:n]
            dy += step[n:]
            self.shortfall = _weighted_error(self._equations, g, rp, dx, dy, required, error)
            to_beat, idle = (self.shortfall / 2, 0) if self.shortfall < to_beat else (to_beat, idle + 1)


@kernel
def _regularise(A: Sparse, theta: Floats, share: float, delta: Floats) -> None:
    for i in range(A.m):
        delta[i] = LEAST_DELTA
    for j in range(A.n):
        weight = share * theta[j]
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            delta[unsigned(A.idx[p])] += weight * A.val[p] * A.val[p]


@kernel
def _weighted_error(
    equations: Equations, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy, out: Floats
) -> float:
    """out = [rp - A dx; D (g + dx / D^2 - A'dy) on the kept columns], over the allowed errors. Returns its size."""
    A, kept, theta = equations
    for i in range(A.m):
        out[i] = rp[i]
    for j in range(A.n):
        step = dx[j]
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            out[unsigned(A.idx[p])] -= A.val[p] * step
    largest = squares = 0.0
    weight = 1 / max(required.primal, TINY)
    for i in range(A.m):
        out[i] *= weight
        largest = max(largest, abs(out[i]))
    for k in range(len(kept)):
        j = kept[k]
        missing = g[j] + dx[j] / theta[j]
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            missing -= A.val[p] * dy[unsigned(A.idx[p])]
        out[A.m + k] = missing * np.sqrt(theta[j]) / max(required.complementarity, TINY)
        squares += out[A.m + k] ** 2
    return max(largest, np.sqrt(squares))
