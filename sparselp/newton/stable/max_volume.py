"""The basis of the stable Jacobian, which follows the iterate.

It should keep W = D_B^-1 B^-1 E D_E small. Taking the heaviest independent columns does most of that,
but a chain of fair pivots can still leave entries of 1e10. Exchanging the two columns at an entry of
W multiplies |det B D_B| by it, so exchanges at large entries soon end, near a basis of maximum volume.
"""

from __future__ import annotations

import numpy as np

from sparselp.context import Context
from sparselp.linalg.lu.basis import choose_basis
from sparselp.linalg.sparse import Sparse, empty_rows, multiply, multiply_transposed, transpose
from sparselp.newton.stable.jacobian import NullSpace, row_squares
from sparselp.runtime.arrays import Floats, Ints
from sparselp.runtime.clock import Clock

# The weight of a unit column beside the columns of A, when the rank is found. It takes the place of
# a row that lies about this close to the span of the others.
UNIT_WEIGHT = 1e-10
RANK_BOUND = 100.0
# The relative error of a row's sum.
SUM_ERROR = 1e-14
# An entry of B^-1 E under this share of its row of B^-1 may be rounding error, whatever its weight.
LEAST_PIVOT = 1e-9
# Limits for one round: of exchanges, and of rows that looked large and offered none.
MAX_EXCHANGES = 60
MAX_MISSES = 4
# Exchanges at larger entries than this spoil the tableau. Then, or at the limit, another round follows.
TRUSTED_SIZE = 1e7
MAX_ROUNDS = 5


class MaxVolumeBasis:
    """The heaviest basis at each iterate, and the first of those. Entries of W are held near `bound`."""

    def __init__(self, A: Sparse, At: Sparse, context: Context, bound: float) -> None:
        self._A, self._context, self._bound = A, context, bound
        self._first: NullSpace | None = None
        self._heaviest: NullSpace | None = None
        self._independent, self._independent_t = _without_dependent_rows(A, At, context.clock)

    def at(self, D: Floats) -> NullSpace:
        """Move to an iterate, and return the one that J is to use."""
        self._D, self._heaviest = D, None
        if not self._context.method.fixed_basis:
            return self.heaviest()
        self._first = self._first or self.heaviest()
        return self._first

    def heaviest(self) -> NullSpace:
        if self._heaviest is None:
            A, clock = self._independent, self._context.clock
            null = NullSpace(A, choose_basis(A, self._independent_t, self._D, clock), clock)
            weights = np.concatenate([self._D, np.full(A.m, UNIT_WEIGHT * self._D.min(initial=1.0))])
            self._heaviest = _without_negligible_columns(_exchanged(null, weights, self._bound, clock), self._D, clock)
        return self._heaviest


def _without_dependent_rows(A: Sparse, At: Sparse, clock: Clock) -> tuple[Sparse, Sparse]:
    """A with those rows emptied, and its transpose. The rank is found once, where no weight can mislead."""
    null = NullSpace(A, choose_basis(A, At, 1.0 / np.maximum(np.diff(A.ptr), 1.0), clock), clock)
    null = _exchanged(null, np.concatenate([np.ones(A.n), np.full(A.m, UNIT_WEIGHT)]), RANK_BOUND, clock)
    if not len(null.dependent):
        return A, At
    A = empty_rows(A, null.dependent)
    return A, transpose(A)


def _without_negligible_columns(null: NullSpace, D: Floats, clock: Clock) -> NullSpace:
    """Give up the basic columns whose steps are smaller than the rounding error of their equations.

    Such a column is set by a combination of rows in which far heavier columns cancel. To hold that
    equation would only amplify noise, so one of its rows counts as dependent at this iterate.
    """
    noise = null.mean_square_change(SUM_ERROR * np.sqrt(row_squares(null.A, D**2)))
    negligible = (null.on_basis(D) ** 2 < noise) & (null.basic < null.A.n)
    if not negligible.any() or negligible.all():
        return null
    # A repeated column is replaced by the unit column of a row that the others leave open.
    return NullSpace(null.A, np.where(negligible, null.basic[negligible.argmin()], null.basic), clock)


def _exchanged(null: NullSpace, weights: Floats, bound: float, clock: Clock) -> NullSpace:
    """A basis of [A I], with those n + m weights, in which a search finds no entry of W above `bound`."""
    for _ in range(MAX_ROUNDS):
        tableau = _Tableau(null)
        largest = _exchange(tableau, weights, bound, clock)
        if tableau.positions:
            null = NullSpace(null.A, tableau.basic, clock)
        if largest < TRUSTED_SIZE and len(tableau.positions) < MAX_EXCHANGES:
            break
    return null


def _exchange(tableau: _Tableau, weights: Floats, bound: float, clock: Clock) -> float:
    """Exchange in the largest rows of W, which a random probe finds. Returns the largest entry used."""
    n, largest = tableau.A.n, 0.0
    signs = np.random.default_rng(0).standard_normal(len(weights)) * weights
    unhelpful: list[int] = []
    while len(tableau.positions) < MAX_EXCHANGES and len(unhelpful) < MAX_MISSES and tableau.A.m:
        clock.check()
        probe = signs.copy()
        probe[tableau.basic] = 0.0
        row_sizes = np.abs(tableau.times(probe)) / weights[tableau.basic]
        row_sizes[unhelpful] = 0.0
        position = int(row_sizes.argmax())
        if not row_sizes[position] > bound:
            break
        row = np.abs(tableau.row(position))
        row[row < LEAST_PIVOT * row[n:].max()] = 0.0
        row *= weights / weights[tableau.basic[position]]
        row[tableau.basic] = 0.0
        entering = int(row.argmax())
        if row[entering] > max(bound / 4, 1.5):
            tableau.exchange(position, entering)
            largest = max(largest, float(row[entering]))
        else:
            unhelpful.append(position)
    return largest


class _Tableau:
    """B^-1 [A I] through a few exchanges: the new B^-1 is (I + H S) times the old, where S selects `positions`."""

    def __init__(self, null: NullSpace) -> None:
        self.A, self._lu = null.A, null.lu
        self.basic: Ints = null.basic.copy()
        self.positions: list[int] = []
        self._Ht = np.empty((0, null.A.m))

    def times(self, x: Floats) -> Floats:
        out = np.empty(self.A.m)
        multiply(self.A, x[: self.A.n], out)
        out += x[self.A.n :]
        self._lu.solve(out)
        return out + out[self.positions] @ self._Ht

    def row(self, position: int) -> Floats:
        out = np.zeros(self.A.n + self.A.m)
        y = out[self.A.n :]
        y[position] = 1.0
        np.add.at(y, self.positions, self._Ht[:, position])
        self._lu.solve_transposed(y)
        multiply_transposed(self.A, y, out[: self.A.n])
        return out

    def exchange(self, position: int, entering: int) -> None:
        unit = np.zeros(self.A.n + self.A.m)
        unit[entering] = 1.0
        column = self.times(unit)
        eta = -column / column[position]
        eta[position] += 1.0 / column[position]
        self._Ht = np.vstack([self._Ht + np.outer(self._Ht[:, position], eta), eta])
        self.positions.append(position)
        self.basic[position] = entering
