"""The LP in integers:  min c'v  s.t.  Mv = 0,  lower <= v <= upper,  where v = (x, Ax) and M = D [A  -I].

The diagonal D scales each row to integers without a common factor. The reduced costs are c - M'w for the multipliers
w, and their last m are the user's y.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparselp.exact.answer import Fractions
from sparselp.model.lp import LP
from sparselp.runtime.clock import Clock
from sparselp.simplex.form import pivoting_form

Integers: TypeAlias = NDArray[np.object_]  # Python's, of any length

# Products of long integers are formed this many at a time, which bounds their memory and the wait for the clock.
PRODUCTS_AT_ONCE = 4096


class IntegerForm:
    """The data of the LP.

    Attributes:
        rows, columns, entries: The nonzeros of M, by columns.
        c: The costs.
        lower, upper: The numerators of the bounds, over `bound_denominator`. An absent bound is zero here.
        scaled, scale: M in doubles, equilibrated, and the unit of each variable there.
    """

    def __init__(self, lp: LP, clock: Clock) -> None:
        self.m, self.n = lp.A.m, lp.A.n
        self.clock = clock
        floats = pivoting_form(lp)
        self.scaled, self.scale = floats.M, floats.scale
        self.scaled.val[len(lp.A.val) :] = -1.0

        self.rows = self.scaled.idx
        self.columns = np.repeat(np.arange(self.n + self.m), np.diff(self.scaled.ptr))
        entries = Fractions.as_typed(np.append(lp.A.val, -np.ones(self.m)))
        divisors = np.zeros(self.m, object)
        np.gcd.at(divisors, self.rows, entries.numerators)
        self.entries = entries.numerators // divisors[self.rows]
        self.c = Fractions.as_typed(np.append(lp.c, np.zeros(self.m)))

        lower, upper = np.append(lp.col_lower, lp.row_lower), np.append(lp.col_upper, lp.row_upper)
        self.has_lower, self.has_upper = np.isfinite(lower), np.isfinite(upper)
        self.is_fixed = lower == upper
        bounds = Fractions.as_typed(np.append(lower, upper))
        self.lower, self.upper = np.split(bounds.numerators, 2)
        self.bound_denominator = bounds.denominator

    def times(self, v: Integers, transposed: bool = False) -> Integers:
        """Mv or M'v."""
        sources, targets = (self.rows, self.columns) if transposed else (self.columns, self.rows)
        total = np.zeros(self.n + self.m if transposed else self.m, object)
        used = np.flatnonzero((v != 0)[sources])
        for first in range(0, len(used), PRODUCTS_AT_ONCE):
            self.clock.check()
            piece = used[first : first + PRODUCTS_AT_ONCE]
            np.add.at(total, targets[piece], self.entries[piece] * v[sources[piece]])
        return total
