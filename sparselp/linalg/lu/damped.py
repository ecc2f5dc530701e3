"""min |f_B - w|^2 + |f_E - W'w|^2 for W = D_B^-1 B^-1 E D_E, by LSQR on [I; W'] in one compiled loop.

A step solves once with B' and once with B, and takes both products with E in one pass. The rows of B and E are
numbered by the steps of B's factors, and so are the positions of the basis.
"""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

import numpy as np

from sparselp.linalg.lsqr import ALPHA, BETA, GRADIENT, SCALARS, begin, move, rotate, steps_per_call
from sparselp.linalg.lu.factors import Factors
from sparselp.linalg.lu.flat import FlatLU, flat_lu, solve, solve_transposed
from sparselp.linalg.sparse import Sparse, multiply_transposed, take_columns
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import fetch_ahead, helper


class _W(NamedTuple):
    lu: FlatLU
    inverse_D_B: Floats
    weighted_E: Sparse


class _Vectors(NamedTuple):
    """u = (u_B, u_E) is held as beta u. All but u_E have m entries, and the solution gathers in x."""

    u_E: Floats
    u_B: Floats
    v: Floats
    w: Floats
    x: Floats
    prices: Floats
    sums: Floats
    scalars: Floats


class DampedLeastSquares:
    """F has the factors of B, and E is A[:, nonbasic]. `inverse_D_B` is by position, and `D_E` by column of E.

    The pass over E is quickest if columns of equal length lie together, as its loops are then predicted.
    """

    def __init__(self, F: Factors, A: Sparse, nonbasic: Ints, inverse_D_B: Floats, D_E: Floats, clock: Clock) -> None:
        E = take_columns(A, nonbasic)
        _weigh_and_renumber(E, D_E, F.step_of_row)
        self._F = F
        self._W = _W(flat_lu(F), inverse_D_B[F.position], E)
        self._vectors = _Vectors(np.empty(E.n), *np.empty((6, E.m)), np.empty(SCALARS))  # type: ignore[call-arg]
        self._piece = steps_per_call(len(E.val) + E.m + len(F.L.val) + len(F.Ut.val))
        self._clock = clock

    def solve(self, f_B: Floats, f_E: Floats, gradient: float, max_steps: int) -> tuple[int, Floats]:
        """Iterate until |[I W] (f - [I; W'] w)| <= gradient, and subtract W'w from f_E. f_B is by position.

        Returns the number of steps, and B^-T D_B^-1 w by row.
        """
        W, at = self._W, self._vectors
        f_B.take(self._F.position, out=at.u_B)
        at.u_E[:] = f_E
        begin(at.scalars, _start(W, at))
        steps = 0
        while at.scalars[GRADIENT] > gradient and steps < max_steps:
            self._clock.check()
            steps += _iterate(W, at, min(self._piece, max_steps - steps), gradient)
        _prices(W, at.x, at.prices)
        multiply_transposed(W.weighted_E, at.prices, at.u_E)
        f_E -= at.u_E
        return steps, at.prices[self._F.step_of_row]


@kernel
def _weigh_and_renumber(E: Sparse, D_E: Floats, step_of_row: Ints) -> None:
    for j in range(E.n):
        for p in range(unsigned(E.ptr[j]), unsigned(E.ptr[j + 1])):
            E.idx[p] = step_of_row[unsigned(E.idx[p])]
            E.val[p] *= D_E[j]


@kernel
def _start(W: _W, at: _Vectors) -> float:
    """The first u and v, from the f that u holds. Returns alpha."""
    for k in range(len(at.v)):
        at.v[k] = at.w[k] = at.x[k] = 0.0
    _bidiagonalise(W, at, -1.0)
    move(at.v, at.w, at.x, at.scalars, 0.0, 0.0)
    return at.scalars[ALPHA]


@kernel
def _iterate(W: _W, at: _Vectors, allowed: int, gradient: float) -> int:
    for step in range(allowed):
        if not at.scalars[GRADIENT] > gradient:
            return step
        _bidiagonalise(W, at, at.scalars[ALPHA] / at.scalars[BETA])
        forward, back = rotate(at.scalars)
        move(at.v, at.w, at.x, at.scalars, forward, back)
    return allowed


@helper
def _bidiagonalise(W: _W, at: _Vectors, ratio: float) -> None:
    """beta u = [I; W'] v - ratio (the last beta u), and then alpha v = [I W] u - beta v."""
    E, u_B, u_E, v, prices, sums = W.weighted_E, at.u_B, at.u_E, at.v, at.prices, at.sums
    _prices(W, v, prices)
    square = 0.0
    for k in range(len(v)):
        entry = v[k] - ratio * u_B[k]
        u_B[k] = entry
        square += entry * entry
        sums[k] = 0.0
    beta = sqrt(square + _pass_over(E, prices, ratio, u_E, sums))
    solve(W.lu, sums)
    inverse = 1.0 / beta if beta > 0.0 else 0.0
    square = 0.0
    for k in range(len(v)):
        entry = inverse * (u_B[k] + W.inverse_D_B[k] * sums[k]) - beta * v[k]
        v[k] = entry
        square += entry * entry
    at.scalars[ALPHA], at.scalars[BETA] = sqrt(square), beta


@kernel(inner=True)
def _pass_over(E: Sparse, prices: Floats, ratio: float, u: Floats, sums: Floats) -> float:
    """u = E'prices - ratio u, and sums += E u. Returns u'u."""
    square = 0.0
    for j in range(E.n):
        start, end = unsigned(E.ptr[j]), unsigned(E.ptr[j + 1])
        entry = -ratio * u[j]
        for p in range(start, end):
            fetch_ahead(prices, E.idx, p)
            entry += E.val[p] * prices[unsigned(E.idx[p])]
        u[j] = entry
        square += entry * entry
        for p in range(start, end):
            fetch_ahead(sums, E.idx, p)
            sums[unsigned(E.idx[p])] += E.val[p] * entry
    return square


@kernel
def _prices(W: _W, w: Floats, out: Floats) -> None:
    """out = B^-T D_B^-1 w."""
    for k in range(len(w)):
        out[k] = W.inverse_D_B[k] * w[k]
    solve_transposed(W.lu, out)
