"""The basis of the stable Jacobian, which is kept from one iterate to the next.

With A = [B E], a good basis keeps W = D_B^-1 B^-1 E D_E small, since the size of W sets the number of LSQR steps.
Exchanging the two columns that meet at an entry of W multiplies the volume |det B D_B| by that entry. So W is small for
a basis of nearly maximal volume, which is called the heaviest basis here.

The first basis is sparse and well conditioned, and does not depend on D. At each iterate, columns are exchanged where W
has grown large. Only if that would take longer is a basis chosen afresh, by an LU that prefers the columns of large D.
Exchanges follow that choice too, since a chain of acceptable pivots can still leave entries of 1e10 in W.
"""

from __future__ import annotations

import numpy as np

from sparselp.context import Context
from sparselp.linalg.ldl import cost
from sparselp.linalg.lu.basis import choose_basis
from sparselp.linalg.lu.forrest_tomlin import FACTOR_ENTRY_WORK, FACTOR_WORK
from sparselp.linalg.lu.volume import Exchanges
from sparselp.linalg.sparse import Sparse, empty_rows, transpose
from sparselp.newton.allowance import Allowance
from sparselp.newton.direct.analysis import is_large
from sparselp.newton.stable.jacobian import NullSpace, row_squares
from sparselp.runtime.arrays import Floats, Ints

# The basis is chosen from [A I]. A unit column's weight is this share of the least D. So it is basic only if its row
# lies about this close to the span of the other rows, and that row then counts as dependent.
UNIT_COLUMN_WEIGHT = 1e-10
# Exchanges are sought in the rows of W whose norm exceeds this.
MAX_ROW_NORM = 8.0
# The first basis has only to reveal the rank of A, for which this looser bound on the rows of W is enough.
MAX_ROW_NORM_FOR_RANK = 1e3
# The sum over a row of A has about this relative rounding error.
SUM_ERROR = 1e-16
# An exchange is made at an entry of at least this share of the bound on the rows.
MIN_ENTRY_SHARE = 0.25
# A round is worth its factorisation if the logarithms of the large rows over the bound sum to this.
MIN_EXCESS = 2.0
# A few large rows cost LSQR only a few steps. So where those are limited only by an allowance, the sum may reach this.
MIN_EXCESS_WITH_ALLOWANCE = 12.0
# There are at most this many rounds of exchanges, each of which ends in a factorisation of B.
MAX_EXCHANGE_ROUNDS = 40
# Choosing a basis afresh takes the work of about this many rounds.
FRESH_CHOICE_ROUNDS = 3.0
# Even a fresh basis can leave this share of the rows of W too large. With fewer, a fresh choice would gain nothing.
FRESH_LARGE_ROW_SHARE = 0.05


class MaxVolumeBasis:
    """The heaviest basis at each iterate, found only when it is asked for.

    `first` is a basis chosen for the first D, for an A of full rank. The work of the exchanges is charged to the
    allowance.
    """

    def __init__(
        self, A: Sparse, At: Sparse, context: Context, first: Ints | None = None, allowance: Allowance | None = None
    ) -> None:
        self._A = A
        self._At = At
        self._context = context
        self._allowance = allowance or Allowance()
        self._min_excess = MIN_EXCESS if allowance is None else MIN_EXCESS_WITH_ALLOWANCE
        self._exchanges = Exchanges(A, context.team)
        self._is_fresh = first is not None
        self._kept = self._sparsest() if first is None else NullSpace(A, first, context.clock)
        self._fixed: NullSpace | None = None
        self._heaviest: NullSpace | None = self._kept

    def at(self, D: Floats) -> NullSpace:
        """Move to an iterate, and return the basis that J is to use."""
        self._D = D
        self._heaviest = None
        if not self._context.method.fixed_basis:
            return self.heaviest()
        self._fixed = self._fixed or self.heaviest()
        return self._fixed

    def heaviest(self) -> NullSpace:
        """The heaviest basis for the D last given to `at`. Before any such call, the first basis."""
        if self._heaviest is None:
            self._kept = self._exchanged(self._kept, self._D, MAX_ROW_NORM, may_choose=not self._is_fresh)
            self._is_fresh = False
            self._heaviest = self._without_negligible_columns(self._kept)
        return self._heaviest

    def _sparsest(self) -> NullSpace:
        """The first basis, which prefers short columns.

        It also settles the rank of A, while there is no D whose spread could be mistaken for dependence. The dependent
        rows are emptied for the rest of the solve.
        """
        A = self._A
        lengths = np.diff(A.ptr)
        weight = 1.0 / np.maximum(lengths, 1.0)
        single = np.flatnonzero(lengths == 1)
        weight[single[np.abs(A.val[A.ptr[single]]) == 1.0]] *= 2  # slacks first
        null = self._exchanged(self._chosen(weight), np.ones(A.n), MAX_ROW_NORM_FOR_RANK)
        if len(null.dependent):
            # The LU stays valid: these rows have unit columns in B, so no other row's solution depends on them.
            null.A = self._A = empty_rows(A, null.dependent)
            self._At = transpose(self._A)
            self._exchanges = Exchanges(self._A, self._context.team)
        return null

    def _chosen(self, weight: Floats) -> NullSpace:
        """A basis chosen afresh, with a preference for the columns of large weight."""
        A = self._A
        clock = self._context.clock
        if is_large(A):
            self._context.say(f"Choosing a basis of {A.m} among {A.n} columns")
        return NullSpace(A, choose_basis(A, self._At, weight, clock), clock)

    def _charge(self, rounds: float, null: NullSpace) -> None:
        """The search of a round takes about half as long as its factorisation."""
        factor_work = FACTOR_WORK + FACTOR_ENTRY_WORK * (null.A.m + null.nonzeros)
        self._allowance.charge(1.5 * rounds * factor_work * cost.MATVEC_ENTRY)

    def _exchanged(self, null: NullSpace, D: Floats, bound: float, may_choose: bool = False) -> NullSpace:
        """Exchange columns in the rows of W that are above `bound`. With `may_choose`, it may start afresh instead."""
        A = self._A
        clock = self._context.clock
        exchanges = self._exchanges
        weights = np.concatenate([D, np.full(A.m, UNIT_COLUMN_WEIGHT * D.min(initial=1.0))])
        large_before = 0
        for _ in range(MAX_EXCHANGE_ROUNDS):
            clock.check()
            sizes = np.sqrt(null.squared_row_norms(weights)) / weights[null.basic]
            rows = np.flatnonzero(sizes > bound).astype(np.int32)
            if np.log(sizes[rows] / bound).sum() < self._min_excess and not (sizes > MAX_ROW_NORM_FOR_RANK).any():
                break
            rounds_to_come = len(rows) / max(large_before - len(rows), exchanges.most_rows) if large_before else 0
            if may_choose and rounds_to_come > FRESH_CHOICE_ROUNDS and len(rows) > FRESH_LARGE_ROW_SHARE * A.m:
                self._charge(FRESH_CHOICE_ROUNDS, null)
                return self._exchanged(self._chosen(D), D, bound)
            large_before = len(rows)
            rows = rows[np.argsort(-sizes[rows])[: exchanges.most_rows]]
            basis = exchanges.search(null.lu, weights, rows, MIN_ENTRY_SHARE * bound)
            if np.array_equal(basis, null.basic):
                break
            self._charge(1.0, null)
            null = NullSpace(A, basis, clock)
        return null

    def _without_negligible_columns(self, null: NullSpace) -> NullSpace:
        """Give up the basic columns whose steps are smaller than the rounding error of their equations.

        A step in column j has a size of about D_j, so row i of A dx has a rounding error of about
        SUM_ERROR |row i of A D|. B^-1 carries those errors to the basic columns. One whose D is below its error is set
        by a combination of rows in which far heavier columns cancel. To hold that equation would only amplify noise,
        so one of its rows counts as dependent at this iterate.
        """
        noise = null.mean_square_change(SUM_ERROR * np.sqrt(row_squares(null.A, self._D**2)))
        negligible = (null.on_basis(self._D) ** 2 < noise) & (null.basic < null.A.n)
        if not negligible.any() or negligible.all():
            return null
        # Put a copy of a sound basic column in the place of each negligible one. The LU finds the copies dependent, and
        # replaces each by the unit column of a row that has no pivot.
        sound_column = null.basic[negligible.argmin()]
        return NullSpace(null.A, np.where(negligible, sound_column, null.basic), self._context.clock)
