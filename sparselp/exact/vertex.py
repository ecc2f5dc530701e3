"""The exact solution of a basis, and what it violates."""

from functools import cached_property
from math import log2

import numpy as np

from sparselp.exact.answer import Fractions
from sparselp.exact.form import IntegerForm, Integers
from sparselp.exact.lifting import ExactBasis
from sparselp.runtime.arrays import Bytes, Floats
from sparselp.simplex.basis_status import BASIC, LOWER, UPPER, ZERO


class ExactVertex:
    """The basic solution `v` for these statuses of the n columns and m rows, of which m are basic.

    Attributes:
        statuses: As given, but with the basis repaired, and with each other variable on a bound if it has one.
        down, up: lower - v and upper - v, over the denominator of v.
        excess: How far each value is above its upper bound, or minus how far below its lower, over that denominator.
    """

    def __init__(self, form: IntegerForm, statuses: Bytes) -> None:
        self.form = form
        self.basis = ExactBasis(form, np.flatnonzero(statuses == BASIC).astype(np.int32))
        at_upper = form.has_upper & ((statuses == UPPER) | ~form.has_lower)
        self.statuses = statuses = np.where(at_upper, UPPER, np.where(form.has_lower, LOWER, ZERO)).astype(np.uint8)
        statuses[self.basis.columns] = BASIC
        nonbasic = np.where(statuses == BASIC, 0, np.where(at_upper, form.upper, form.lower))
        v, denominator = self.completed(nonbasic)
        self.v = Fractions(v, denominator * form.bound_denominator)
        self.down = form.lower * denominator - v
        self.up = form.upper * denominator - v
        too_low = form.has_lower & (self.down > 0)
        too_high = form.has_upper & (self.up < 0)
        self.excess = -np.where(too_low, self.down, np.where(too_high, self.up, 0))

    def completed(self, nonbasic: Integers) -> tuple[Integers, int]:
        """The v with Mv = 0 that has these nonbasic values, and its denominator."""
        basic, denominator = self.basis.solve(-self.form.times(nonbasic))
        v = nonbasic * denominator
        v[self.basis.columns] = basic
        return v, denominator

    def reduced_costs(self, c: Integers, denominator: int = 1) -> Fractions:
        """c - M'w, where B'w = c_B."""
        w, w_denominator = self.basis.solve(c[self.basis.columns], transposed=True)
        return Fractions(c * w_denominator - self.form.times(w, transposed=True), w_denominator * denominator)

    @cached_property
    def z(self) -> Fractions:
        return self.reduced_costs(self.form.c.numerators, self.form.c.denominator)

    def gains(self, z: Integers) -> Integers:
        """The reduced cost of each variable that can move so as to lower the objective, and zero for the others."""
        return np.where(self.form.is_fixed | (self.statuses == np.where(z < 0, UPPER, LOWER)), 0, z)

    def primal_errors(self) -> Floats:
        """The binary logarithm of each excess, in the equilibrated units. A double may not hold the excess itself."""
        return _logarithms(self.excess) - log2(self.v.denominator) - np.log2(self.form.scale)

    def dual_errors(self) -> Floats:
        """The binary logarithm of each gain, in the equilibrated units."""
        return _logarithms(self.gains(self.z.numerators)) - log2(self.z.denominator) + np.log2(self.form.scale)


def _logarithms(integers: Integers) -> Floats:
    return np.array([log2(abs(integer)) if integer else -np.inf for integer in integers])
