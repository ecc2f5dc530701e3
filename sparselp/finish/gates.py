"""The two tests that admit pure Newton steps: no centring, full length, no backtracking.

Both look at J = [ZN  -XA'], the Jacobian of F(v, y) = XZe, where x = x0 + Nv and z = c - A'y. With A = [B E] for the
basis B of the columns with the largest X/Z, N = [-B^-1 E; I] spans the null space of A. Dependent rows are left out.

By Kantorovich's theorem, Newton's method converges from a point where alpha = gamma beta eta <= 1/2. Here gamma is a
Lipschitz constant of J, beta = |J^-1|, and eta = |J^-1 F| is the length of the Newton step. The other test only asks
that J be well conditioned.

The norms are estimates from below, made with a few dozen solves, so a test can admit steps that then fail. The caller
must be able to go back.
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf, sqrt
from typing import TypeAlias

import numpy as np
from scipy.sparse.linalg import LinearOperator, onenormest

from sparselp.context import Context
from sparselp.linalg.lu.basis import choose_basis
from sparselp.linalg.sparse import Sparse, to_scipy
from sparselp.newton.interface import Accuracy, NewtonSolver
from sparselp.newton.stable.jacobian import NullSpace
from sparselp.runtime.arrays import Floats

Map: TypeAlias = Callable[[Floats], Floats]

# This is the bound on alpha in Kantorovich's theorem.
KANTOROVICH_LIMIT = 0.5
# Hughes admits the steps if the condition number is under 1000 / gap, but does not state the gap at which he tests.
# The problems that he reports as refused have 1.46e7 and more, and this is the largest power of ten below that.
CONDITION_LIMIT = 1e7
# So many steps of the power method, from a random start, give the leading digit of a 2-norm.
POWER_STEPS = 6
# The solves have this relative tolerance. An estimate needs one digit, and the condition of J may take seven.
SOLVE_TOLERANCE = 1e-9


def admits_pure_newton(
    test: str, A: Sparse, At: Sparse, X: Floats, Z: Floats, solver: NewtonSolver, context: Context
) -> bool:
    """Whether the `"kantorovich"` or the `"condition"` test passes. `solver` is updated for X and Z."""
    measure, limit = {
        "kantorovich": (kantorovich_alpha, KANTOROVICH_LIMIT),
        "condition": (condition_estimate, CONDITION_LIMIT),
    }[test]
    with np.errstate(all="ignore"):
        try:
            return measure(SquareJacobian(A, At, X, Z, solver, context)) < limit
        except Singular:
            return False


def kantorovich_alpha(J: SquareJacobian) -> float:
    """alpha = gamma beta eta in 2-norms, with the Lipschitz constant gamma = sqrt(2) |A| |N|."""
    n = len(J.X)
    gamma = sqrt(2) * two_norm(J.A.dot, J.At.dot, n) * two_norm(J.null, J.null_transposed, len(J.N.nonbasic))
    beta = two_norm(J.solve, J.solve_transposed, n)
    eta = float(np.linalg.norm(J.solve(J.X * J.Z)))
    return gamma * beta * eta


def condition_estimate(J: SquareJacobian) -> float:
    """|J|_1 |J^-1|_1."""
    n = len(J.X)
    return one_norm(J.multiply, J.multiply_transposed, n) * one_norm(J.solve, J.solve_transposed, n)


def two_norm(forward: Map, transposed: Map, columns: int) -> float:
    """The largest singular value, by the power method."""
    v = np.random.default_rng(0).standard_normal(columns)
    norm = 0.0
    for _ in range(POWER_STEPS):
        if not v.any():
            break
        u = forward(v / np.linalg.norm(v))
        v = transposed(u / (np.linalg.norm(u) or inf))
        norm = float(np.linalg.norm(v))
    return norm


def one_norm(forward: Map, transposed: Map, order: int) -> float:
    """The largest column sum of a square matrix, by Hager's method. With t=1, SciPy draws no random number."""
    matrix = LinearOperator((order, order), lambda v: forward(v.ravel()), lambda u: transposed(u.ravel()), dtype=float)
    return float(onenormest(matrix, t=1)) if order else 0.0


class Singular(Exception):
    """The Newton solver could not invert J."""


class SquareJacobian:
    """J (n x n), its transpose and their inverses. J acts on s = (dv, dy of the independent rows)."""

    def __init__(self, A: Sparse, At: Sparse, X: Floats, Z: Floats, solver: NewtonSolver, context: Context) -> None:
        self.A, self.At = to_scipy(A), to_scipy(At)
        self.X, self.Z = X, Z
        self.N = NullSpace(A, choose_basis(A, At, np.sqrt(X / Z), context.clock), context.clock)
        self._solver = solver
        self._clock = context.clock
        self._root_mu = sqrt(X @ Z / max(A.n, 1))

    def null(self, v: Floats) -> Floats:
        """N v."""
        dx = np.empty(len(self.X))
        self.N.apply(v, dx)
        return dx

    def null_transposed(self, u: Floats) -> Floats:
        """N'u."""
        v = np.empty(len(self.N.nonbasic))
        self.N.adjoint(u, v)
        return v

    def multiply(self, s: Floats) -> Floats:
        v, dy = self._unpack(s)
        return self.Z * self.null(v) - self.X * (self.At @ dy)

    def multiply_transposed(self, u: Floats) -> Floats:
        return np.concatenate([self.null_transposed(self.Z * u), -(self.A @ (self.X * u))[self.N.rows]])

    def solve(self, h: Floats) -> Floats:
        """J^-1 h: the Newton direction for -X g = h and rp = 0."""
        size = float(np.linalg.norm(h))
        dx, dy = self._direction(-h / self.X, np.zeros(self.A.shape[0]), size, size / self._root_mu)
        # The solver's dy may use dependent rows. Solving with B' gives the same A'dy from the independent rows alone.
        dy = self.N.on_basis(self.At @ dy)
        self.N.lu.solve_transposed(dy)
        s = np.concatenate([dx[self.N.nonbasic], dy[self.N.rows]])
        # A regularised solver returns a modest s even if J is singular. Only the residual shows that.
        if np.linalg.norm(self.multiply(s) - h) > size / 2:
            raise Singular
        return s

    def solve_transposed(self, s: Floats) -> Floats:
        """u = J^-T s, by a solve with J itself.

        For s = (p, q) and dx = X u, J'u = s reads  N'(Z/X) dx = p  and  A dx = -q.  As N'A' = 0, the Newton direction
        for rp = -q meets both if N'g = -p. That holds for the g that is 0 on the basis and -p on the other columns.
        """
        p, q = self._unpack(s)
        size = float(np.linalg.norm(s))
        rp = -(self.A @ self.N.basic_change(q))  # -q, with the dependent rows made consistent
        g = np.zeros(len(self.X))
        g[self.N.nonbasic] = -p
        dx, _ = self._direction(g, rp, size, size * self._root_mu)
        return dx / self.X

    def _direction(self, g: Floats, rp: Floats, size: float, weighted_size: float) -> tuple[Floats, Floats]:
        """dx and dy. The sizes are those of the right-hand side, plain and in the weighted norm of `Accuracy`."""
        self._clock.check()
        dx, dy = np.zeros_like(g), np.zeros_like(rp)
        self._solver.solve(g, rp, dx, dy, Accuracy(SOLVE_TOLERANCE * size, SOLVE_TOLERANCE * weighted_size))
        if not (np.isfinite(dx).all() and np.isfinite(dy).all()):
            raise Singular
        return dx, dy

    def _unpack(self, s: Floats) -> tuple[Floats, Floats]:
        dy = np.zeros(self.A.shape[0])
        v, dy[self.N.rows] = np.split(s, [len(self.N.nonbasic)])
        return v, dy
