"""The basis of the stable Jacobian, which is kept from one iterate to the next.

It should keep W = D_B^-1 B^-1 E D_E small. The first is sparse and well conditioned, and knows nothing
of D. From there, columns are exchanged where W has grown large. Only if that would take longer is a
basis chosen afresh, from the heaviest columns. Exchanges follow that too, since a chain of fair pivots
can leave entries of 1e10.
"""

from __future__ import annotations

import numpy as np

from sparselp.context import Context
from sparselp.linalg.ldl import cost
from sparselp.linalg.lu.basis import choose_basis
from sparselp.linalg.lu.volume import Exchanges
from sparselp.linalg.sparse import Sparse, empty_rows, transpose
from sparselp.newton.allowance import Allowance
from sparselp.newton.direct.analysis import is_large
from sparselp.newton.stable.jacobian import NullSpace, row_squares
from sparselp.runtime.arrays import Floats, Ints

# The weight of a unit column beside the lightest of A. It takes the place of a row that lies about this close
# to the span of the others.
UNIT_WEIGHT = 1e-10
BOUND = 10.0  # on the rows of W, which set the number of LSQR steps
RANK_BOUND = 1e3  # on the rows of W while the rank is found
SUM_ERROR = 1e-16  # the relative error of a row's sum
# Exchanges at larger entries than this leave a probe that is mostly rounding error, so a new one follows.
TRUSTED_SIZE = 1e7
MAX_ROUNDS = 12  # of exchanges, each ending in a factorisation
# In factorisations: the work of a fresh choice, and that of exchanges between two looks at how they get on.
CHOICE_EFFORT, TRIAL_EFFORT = 4.0, 0.5
MANY = 0.05  # a fresh basis can have as many large rows as this share of all


class MaxVolumeBasis:
    """`first` is a basis to start from, for an A of full rank. The work of moving it is charged to the allowance."""

    def __init__(
        self, A: Sparse, At: Sparse, context: Context, first: Ints | None = None, allowance: Allowance | None = None
    ) -> None:
        self._A, self._At, self._context, self._allowance = A, At, context, allowance or Allowance()
        self._signs = np.where(np.random.default_rng(0).random(A.n + A.m) < 0.5, -1.0, 1.0)
        self._kept = self._sparsest() if first is None else NullSpace(A, first, context.clock)
        self._fixed: NullSpace | None = None
        self._heaviest: NullSpace | None = self._kept

    def at(self, D: Floats) -> NullSpace:
        """Move to an iterate, and return the basis that J is to use."""
        self._D, self._heaviest = D, None
        if not self._context.method.fixed_basis:
            return self.heaviest()
        self._fixed = self._fixed or self.heaviest()
        return self._fixed

    def heaviest(self) -> NullSpace:
        """The basis for the iterate's weights. Before any iterate, the first."""
        if self._heaviest is None:
            self._kept = self._exchanged(self._kept, self._D, BOUND, may_choose=True)
            self._heaviest = self._without_negligible_columns(self._kept)
        return self._heaviest

    def _sparsest(self) -> NullSpace:
        """It also settles the rank, where no weight can mislead. The dependent rows are emptied for good."""
        A = self._A
        lengths = np.diff(A.ptr)
        weight, single = 1.0 / np.maximum(lengths, 1.0), np.flatnonzero(lengths == 1)
        weight[single[np.abs(A.val[A.ptr[single]]) == 1.0]] *= 2  # slacks first
        null = self._exchanged(self._chosen(weight), np.ones(A.n), RANK_BOUND)
        if len(null.dependent):
            null.A = self._A = empty_rows(A, null.dependent)  # no other row's solve with B depends on them
            self._At = transpose(self._A)
        return null

    def _chosen(self, weight: Floats) -> NullSpace:
        A, clock = self._A, self._context.clock
        if is_large(A):
            self._context.say(f"Choosing a basis of {A.m} among {A.n} columns")
        return NullSpace(A, choose_basis(A, self._At, weight, clock), clock)

    def _charge(self, factorisations: float, exchanges: Exchanges) -> None:
        self._allowance.charge(factorisations * exchanges.factor_work * cost.MATVEC_ENTRY)

    def _exchanged(self, null: NullSpace, D: Floats, bound: float, may_choose: bool = False) -> NullSpace:
        """A basis in which a search finds no large entry of W. With `may_choose`, it may start afresh."""
        A, clock = self._A, self._context.clock
        weights = np.concatenate([D, np.full(A.m, UNIT_WEIGHT * D.min(initial=1.0))])
        for _ in range(MAX_ROUNDS):
            self._signs = np.roll(self._signs, 1)
            exchanges = Exchanges(A, self._At, null.lu, weights, self._signs, bound)
            first = len(rows := exchanges.large_rows())
            while len(rows) and not exchanges.stale:
                clock.check()
                exchanges.search(rows, TRIAL_EFFORT)
                self._charge(TRIAL_EFFORT, exchanges)
                rows = exchanges.large_rows()
                done = max(first - len(rows), exchanges.made, 1)
                to_come = (exchanges.spent + exchanges.stale) * len(rows) / done
                if may_choose and to_come > CHOICE_EFFORT and len(rows) > MANY * A.m:
                    self._charge(CHOICE_EFFORT, exchanges)
                    return self._exchanged(self._chosen(D), D, bound)
            if exchanges.made:
                self._charge(1.0, exchanges)
                null = NullSpace(A, exchanges.basis(), clock)
            if not len(rows) and exchanges.largest < TRUSTED_SIZE:
                break
        return null

    def _without_negligible_columns(self, null: NullSpace) -> NullSpace:
        """Give up the basic columns whose steps are smaller than the rounding error of their equations.

        Such a column is set by a combination of rows in which far heavier columns cancel. To hold that
        equation would only amplify noise, so one of its rows counts as dependent at this iterate.
        """
        noise = null.mean_square_change(SUM_ERROR * np.sqrt(row_squares(null.A, self._D**2)))
        negligible = (null.on_basis(self._D) ** 2 < noise) & (null.basic < null.A.n)
        if not negligible.any() or negligible.all():
            return null
        # A repeated column is replaced by the unit column of a row that the others leave open.
        return NullSpace(null.A, np.where(negligible, null.basic[negligible.argmin()], null.basic), self._context.clock)
