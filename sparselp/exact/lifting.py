"""Exact solves with a basis B, by the lifting of Dixon and rational reconstruction.

One LU modulo P gives a digit of B^-1 r in base P for each solve. Digits are added until they determine the fractions.
All these share a denominator that divides det B, so Euclid's algorithm finds it from one random sum of them.
"""

from collections.abc import Iterator

import numpy as np

from sparselp.exact.form import IntegerForm, Integers
from sparselp.exact.modular import PRODUCTS_PER_CALL, Digits, Factors, P, eliminate, lift
from sparselp.linalg.lu.basis import BasisLU
from sparselp.runtime.arrays import Ints, Longs
from sparselp.runtime.memory import available_bytes

# A reconstructed fraction is worth testing if it leaves this factor of the modulus unused. That is unlikely by chance.
MODULUS_MARGIN = 2**32
# The number of digits grows by this factor between two attempts at reconstruction.
DIGIT_GROWTH = 1.3
# With a denominator above this, lifting again for the numerators is faster than multiplying each by it.
LONG_DENOMINATOR = 2**256
# This many digits are turned into integers between two checks of the clock. Fewer need no check of the free memory.
DIGITS_AT_ONCE = 2**17


class ExactBasis:
    """B = M[:, columns] modulo P. A slack replaces any column that depends on the others, and `repaired` says so."""

    def __init__(self, form: IntegerForm, columns: Ints) -> None:
        self._form = form
        m = form.m
        # An LU in doubles supplies an order of pivots that keeps the fill low.
        order = BasisLU(form.scaled._replace(n=form.n), columns, form.clock).factors
        self.columns = columns[order.position]
        self.repaired = False
        self._denominator = 1  # a divisor of det B that earlier solves have found
        self._gather()
        room = 2 * (len(order.L.val) + len(order.Ut.val) + m)
        lists = np.zeros(2 * m + 1, np.int64), np.empty(room, np.int32), np.empty(room, np.int64)
        F = Factors(*lists, np.empty(m, np.int64), order.row, order.step_of_row)
        workspace = np.zeros(m, np.int64), np.zeros(m // 64 + 1, np.int64)
        done = 0
        while done < m:
            form.clock.check()
            if F.ptr[2 * done] + m > len(F.idx):
                F = F._replace(idx=np.tile(F.idx, 2), val=np.tile(F.val, 2))
            done, is_dependent = eliminate(F, self._ptr, self._rows, self._digits[0], done, *workspace)
            if is_dependent:
                self.columns[done] = form.n + F.row[done]
                self.repaired = True
                self._gather()
        self._factors = F

    def solve(self, r: Integers, transposed: bool = False) -> tuple[Integers, int]:
        """B^-1 r or B^-T r, as numerators and their positive denominator.

        Bx = denominator r holds modulo a power of P. Once both sides are too small to differ by that, it holds exactly.
        """
        if not r.any():
            return r, 1
        weights = np.random.default_rng(0).integers(-127, 128, (len(r), 1))
        for digits in self._expansions(r, transposed):
            modulus = P ** len(digits)
            denominator = self._denominator
            factor = self._denominator_of(self._integers(digits @ weights)[0], modulus)
            if factor > LONG_DENOMINATOR:
                self._denominator *= factor
                return self.solve(r, transposed)
            if not factor:
                continue
            x = self._integers(digits)
            while True:
                x = (x * factor + modulus // 2) % modulus - modulus // 2  # the residues nearest zero
                denominator *= factor
                if self._norm * abs(x).max() + denominator * abs(r).max() < modulus:
                    self._denominator = denominator
                    return x, denominator
                # The random sum may have lost a small factor of the denominator, which the largest entry then shows.
                factor = self._denominator_of(abs(x).max(), modulus)
                if factor <= 1:
                    break
        raise MemoryError("the digits would not fit in memory")

    def _expansions(self, r: Integers, transposed: bool) -> Iterator[Longs]:
        """Yield ever more digits of the solution for r times the known denominator, while they fit in memory.

        Each row of the array is one digit, the lowest first.
        """
        m = len(r)
        F = self._factors
        positions = np.repeat(np.arange(m), np.diff(self._ptr))
        rows, columns = (positions, self._rows) if transposed else (self._rows, positions)
        r_digits = _in_base(r)
        factor = _in_base(np.array([self._denominator], object))[:, 0]
        B = _listed(self._digits, rows, columns, m)
        right = _listed(r_digits, np.arange(m), np.zeros(m), m)
        residual = np.zeros((max(len(self._digits), len(r_digits)) + 2) * m, np.int64)
        per_call = PRODUCTS_PER_CALL // (int(F.ptr[-1]) + self._digits.size + len(residual)) + 1
        digits = np.empty((0, m), np.int64)
        count = len(factor) + len(r_digits) + len(self._digits) + 1
        while count * m < DIGITS_AT_ONCE or 4 * count * m * digits.itemsize < available_bytes():
            done = len(digits)
            digits = np.concatenate([digits, np.empty((count - done, m), np.int64)])
            factor = np.append(factor, np.zeros(count - len(factor), np.int64))
            for k in range(done, count, per_call):
                self._form.clock.check()
                lift(F, transposed, B, right, factor[k : k + per_call], residual, digits[k : k + per_call])
            yield digits
            count = int(DIGIT_GROWTH * count) + 2

    def _gather(self) -> None:
        """The entries of B by columns, in base P, and a bound on the sum of their sizes in any row or column."""
        form, ptr = self._form, self._form.scaled.ptr
        counts = ptr[self.columns + 1] - ptr[self.columns]
        self._ptr = np.append(0, np.cumsum(counts, dtype=np.int64))
        entries = np.repeat(ptr[self.columns] - self._ptr[:-1], counts) + np.arange(self._ptr[-1])
        self._rows = form.rows[entries]
        self._digits = _in_base(form.entries[entries])
        self._norm = form.m * abs(form.entries[entries]).max(initial=0)

    def _integers(self, digits: Longs) -> Integers:
        """The value of each column of digits. Neighbours are joined in pairs, so that the products are balanced."""
        values = np.zeros(digits.shape[1], object)
        used = np.flatnonzero(digits.any(axis=0))
        for piece in np.array_split(used, len(used) * len(digits) // DIGITS_AT_ONCE + 1):
            self._form.clock.check()
            parts = digits[:, piece].astype(object)
            base = P
            while len(parts) > 1:
                parts[:-1:2] += parts[1::2] * base
                parts = parts[::2]
                base *= base
            values[piece] = parts[0]
        return values

    def _denominator_of(self, residue: int, modulus: int) -> int:
        """The least d for which d residue is small modulo `modulus`, or 0 if there is none.

        This is rational reconstruction by the extended Euclidean algorithm. Throughout, remainder = +-d residue
        modulo `modulus`, and a large quotient shows that the remainder has become small.
        """
        large = MODULUS_MARGIN * self._norm
        previous, remainder = modulus, residue % modulus
        previous_d, d = 0, 1
        while remainder:
            quotient, next_remainder = divmod(previous, remainder)
            if quotient >= large:
                break
            self._form.clock.check()
            previous, remainder = remainder, next_remainder
            previous_d, d = d, previous_d + quotient * d
        return d if d * large < modulus else 0


def _in_base(values: Integers) -> Longs:
    """The values in base P, a row for each digit, the lowest first. Digits lie between -P/2 and P/2."""
    digits = []
    while abs(values).max(initial=0) > P // 2:
        higher = (values + P // 2) // P
        digits.append(values - higher * P)
        values = higher
    return np.array([*digits, values], np.int64)


def _listed(digits: Longs, rows: np.ndarray, columns: np.ndarray, m: int) -> Digits:
    level, entry = np.nonzero(digits)
    return level * m + rows[entry], columns[entry].astype(np.int64), digits[level, entry]
