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
        excess: How far each value is above its upper bound, or minus how far below its lower, over the same.
    """

    def __init__(self, form: IntegerForm, statuses: Bytes) -> None:
        self.form, self.basis = form, ExactBasis(form, np.flatnonzero(statuses == BASIC).astype(np.int32))
        at_upper = form.has_upper & ((statuses == UPPER) | ~form.has_lower)
        self.statuses = statuses = np.where(at_upper, UPPER, np.where(form.has_lower, LOWER, ZERO)).astype(np.uint8)
        statuses[self.basis.columns] = BASIC
        v, denominator = self.completed(np.where(statuses == BASIC, 0, np.where(at_upper, form.upper, form.lower)))
        self.v = Fractions(v, denominator * form.bound_denominator)
        self.down, self.up = form.lower * denominator - v, form.upper * denominator - v
        too_low, too_high = form.has_lower & (self.down > 0), form.has_upper & (self.up < 0)
        self.excess = -np.where(too_low, self.down, np.where(too_high, self.up, 0))

    def completed(self, nonbasic: Integers) -> tuple[Integers, int]:
        """The v with Mv = 0 that has these nonbasic values, and its denominator."""
        basic, denominator = self.basis.solve(-self.form.times(nonbasic))
        v = nonbasic * denominator
        v[self.basis.columns] = basic
        return v, denominator

    def reduced_costs(self, c: Integers, denominator: int = 1) -> Fractions:
        """c - M'w, where B'w = c_B."""
        w, of_w = self.basis.solve(c[self.basis.columns], transposed=True)
        return Fractions(c * of_w - self.form.times(w, transposed=True), of_w * denominator)

    @cached_property
    def z(self) -> Fractions:
        return self.reduced_costs(self.form.c.numerators, self.form.c.denominator)

    def gains(self, z: Integers) -> Integers:
        """The reduced cost of each variable that can move against it, and zero for the others."""
        return np.where(self.form.is_fixed | (self.statuses == np.where(z < 0, UPPER, LOWER)), 0, z)

    def primal_errors(self) -> Floats:
        """The binary logarithm of each excess, in the equilibrated units. A double may not hold the excess itself."""
        return _logarithms(self.excess) - log2(self.v.denominator) - np.log2(self.form.scale)

    def dual_errors(self) -> Floats:
        """The same of each gain."""
        return _logarithms(self.gains(self.z.numerators)) - log2(self.z.denominator) + np.log2(self.form.scale)


def _logarithms(integers: Integers) -> Floats:
    return np.array([log2(abs(integer)) if integer else -np.inf for integer in integers])
