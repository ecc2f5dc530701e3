"""Preconditioned LSQR: min |b - Jx| for any operator J.

Paige and Saunders' method on J R^-1, where M = R'R is close to J'J. The bidiagonalisation runs in
the M inner product and carries p = M v beside v, so that it needs M^-1 and never R:

    beta u = J v - alpha u,      alpha p = J'u - beta p,      v = M^-1 p,      v'p = 1.

Step k lowers |b - Jx|^2 by exactly phi_k^2.
"""

from __future__ import annotations

from collections.abc import Callable
from math import hypot, inf, sqrt
from typing import NamedTuple

import numpy as np

from sparselp.runtime.arrays import Floats
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel

Product = Callable[[Floats, Floats], object]  # (vector, out): overwrites `out` and leaves `vector` alone

# The scalars of the recurrence are the entries of one array, and have the names that Paige and Saunders gave them.
ALPHA = 0
BETA = 1
RHO_BAR = 2
PHI_BAR = 3  # |b - Jx|
PHI = 4
GRADIENT = 5  # |J'(b - Jx)| in the M^-1 norm
SCALARS = 6  # the length of the array

# The nonzeros that a compiled loop may visit between two checks of the clock. They take about a tenth of a second.
_VISITS_PER_CALL = 30_000_000


class Operator(NamedTuple):
    """J, J' and the symmetric positive semidefinite M^-1, which is the identity if absent."""

    apply: Product
    adjoint: Product
    precondition: Product | None = None


class Outcome(NamedTuple):
    steps: int
    residual: float  # |b - Jx|, by the recurrence
    converged: bool
    gradient: float  # |J'(b - Jx)| in the M^-1 norm, by the recurrence


class Lsqr:
    """The workspace for operators of one shape."""

    def __init__(self, rows: int, columns: int, clock: Clock | None = None) -> None:
        self._clock = clock or Clock()
        self._u, self._Jv = np.empty((2, rows))
        self._v, self._p, self._w, self._Jtu = np.empty((4, columns))
        self._scalars = np.empty(SCALARS)

    def solve(
        self,
        J: Operator,
        b: Floats,
        x: Floats,
        *,
        max_steps: int,
        target: float = 0.0,
        gradient: float = 0.0,
        gradient_ratio: float = 0.0,
    ) -> Outcome:
        """Overwrite x, starting from zero.

        It has converged when |b - Jx| <= target, or when |J'(b - Jx)| in the M^-1 norm has fallen to
        `gradient`, or to `gradient_ratio` of its first value. It gives up after `max_steps`, and when M^-1
        proves indefinite or not finite.
        """
        scalars = self._scalars
        x.fill(0.0)
        sound = self._start(J, b)
        small_gradient = max(gradient, gradient_ratio * scalars[GRADIENT])
        steps = 0
        while True:
            residual = float(scalars[PHI_BAR])
            converged = bool(residual <= target or (sound and scalars[GRADIENT] <= small_gradient))
            if converged or not sound or steps >= max_steps:
                return Outcome(steps, residual, converged, float(scalars[GRADIENT]))
            self._clock.check()
            J.apply(self._v, self._Jv)
            _next_u(self._Jv, self._u, scalars)
            if scalars[PHI_BAR] * scalars[BETA] > target * hypot(scalars[RHO_BAR], scalars[BETA]):
                self._next_v(J)
            else:  # this step meets the target, and only the next would need v
                self._v.fill(0.0)
            sound = _advance(self._v, self._p, self._w, x, scalars)
            steps += 1

    def _start(self, J: Operator, b: Floats) -> bool:
        for vector in (self._u, self._p, self._scalars):
            vector.fill(0.0)
        _next_u(b, self._u, self._scalars)
        self._next_v(J)
        square = float(self._v @ self._p)
        sound = 0.0 <= square < inf
        alpha = sqrt(square) if sound else 0.0
        if alpha > 0.0:
            self._v /= alpha
            self._p /= alpha
        self._w[:] = self._v
        begin(self._scalars, alpha)
        return sound

    def _next_v(self, J: Operator) -> None:
        """The next p and v, not yet divided by alpha."""
        J.adjoint(self._u, self._Jtu)
        _next_p(self._Jtu, self._p, self._scalars)
        if J.precondition is None:
            self._v[:] = self._p
        else:
            J.precondition(self._p, self._v)


def steps_per_call(nonzeros: int) -> int:
    """The steps that a compiled loop takes between two checks of the clock, for an operator of this size."""
    return 1 + _VISITS_PER_CALL // (2 * nonzeros + 1)


def begin(scalars: Floats, alpha: float) -> None:
    """Set up the recurrence from the first alpha. scalars[BETA] must hold the first beta."""
    scalars[ALPHA] = scalars[RHO_BAR] = alpha
    scalars[PHI_BAR] = scalars[BETA]
    scalars[GRADIENT] = alpha * scalars[BETA]


@kernel(inner=True)
def rotate(scalars: Floats) -> tuple[float, float]:
    """Take the new alpha and beta into the QR factorisation. Returns (s, t): x += s w, then w = v - t w."""
    alpha, beta = scalars[ALPHA], scalars[BETA]
    rho = hypot(scalars[RHO_BAR], beta)
    cosine, sine = scalars[RHO_BAR] / rho, beta / rho
    scalars[RHO_BAR] = -cosine * alpha
    scalars[PHI] = cosine * scalars[PHI_BAR]
    scalars[PHI_BAR] *= sine
    scalars[GRADIENT] = scalars[PHI_BAR] * abs(scalars[RHO_BAR])
    return scalars[PHI] / rho, sine * alpha / rho


@kernel(inner=True, reorder=True)
def move(v: Floats, w: Floats, x: Floats, scalars: Floats, forward: float, back: float) -> None:
    """Divide v by alpha, and then x += forward w and w = v - back w."""
    inverse = 1.0 / scalars[ALPHA] if scalars[ALPHA] > 0.0 else 0.0
    for j in range(len(v)):
        entry, direction = inverse * v[j], w[j]
        v[j] = entry
        x[j] += forward * direction
        w[j] = entry - back * direction


@kernel(reorder=True)
def _next_u(Jv: Floats, u: Floats, scalars: Floats) -> None:
    """beta u = Jv - alpha u, with |u| = 1."""
    alpha = scalars[ALPHA]
    square = 0.0
    for i in range(len(u)):
        u[i] = Jv[i] - alpha * u[i]
        square += u[i] * u[i]
    scalars[BETA] = sqrt(square)
    scale = 1.0 / scalars[BETA] if square > 0.0 else 0.0
    for i in range(len(u)):
        u[i] *= scale


@kernel
def _next_p(Jtu: Floats, p: Floats, scalars: Floats) -> None:
    beta = scalars[BETA]
    for j in range(len(p)):
        p[j] = Jtu[j] - beta * p[j]


@kernel(reorder=True)
def _advance(v: Floats, p: Floats, w: Floats, x: Floats, scalars: Floats) -> bool:
    """Normalise v and p, and move x. Says whether the recurrence can go on."""
    square = 0.0
    for j in range(len(v)):
        square += v[j] * p[j]
    if not scalars[BETA] < inf:
        return False
    scalars[ALPHA] = sqrt(square) if 0.0 < square < inf else 0.0
    scale = 1.0 / scalars[ALPHA] if scalars[ALPHA] > 0.0 else 0.0
    for j in range(len(p)):
        p[j] *= scale
    forward, back = rotate(scalars)
    move(v, w, x, scalars, forward, back)
    return 0.0 <= square < inf
