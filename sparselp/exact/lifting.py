"""Exact solves with a basis B, by the lifting of Dixon and rational reconstruction.

One LU modulo P gives a digit of B^-1 r in base P for each solve. Digits are added until they determine the fractions.
All these share a denominator that divides det B, so Euclid's algorithm finds it from one random sum of them.
"""

from collections.abc import Iterator

import numpy as np

from sparselp.exact.form import IntegerForm, Integers
from sparselp.exact.modular import BURST, Digits, Factors, P, eliminate, lift
from sparselp.linalg.lu.basis import BasisLU
from sparselp.runtime.arrays import Ints, Longs
from sparselp.runtime.memory import available_bytes

# A fraction is worth testing if it leaves this factor of the modulus unused.
SURPLUS = 2**32
# The digits grow by this factor between two tries.
GROWTH = 1.3
# With a denominator above this, lifting again for the numerators is faster than multiplying each by it.
LONG_DENOMINATOR = 2**256
# So many digits are turned into integers between two looks at the clock. No fewer are worth a look at the memory.
PIECE = 2**17


class ExactBasis:
    """B = M[:, columns] modulo P. A slack replaces any column that depends on the others, and `repaired` says so."""

    def __init__(self, form: IntegerForm, columns: Ints) -> None:
        self._form, m = form, form.m
        order = BasisLU(form.scaled._replace(n=form.n), columns, form.clock).factors  # its pivots keep the fill low
        self.columns, self.repaired = columns[order.position], False
        self._denominator = 1  # a divisor of det B that earlier solves have found
        self._gather()
        room = 2 * (len(order.L.val) + len(order.Ut.val) + m)
        lists = np.zeros(2 * m + 1, np.int64), np.empty(room, np.int32), np.empty(room, np.int64)
        F = Factors(*lists, np.empty(m, np.int64), order.row, order.step_of_row)
        done, workspace = 0, (np.zeros(m, np.int64), np.zeros(m // 64 + 1, np.int64))
        while done < m:
            form.clock.check()
            if F.ptr[2 * done] + m > len(F.idx):
                F = F._replace(idx=np.tile(F.idx, 2), val=np.tile(F.val, 2))
            done, is_dependent = eliminate(F, self._ptr, self._rows, self._digits[0], done, *workspace)
            if is_dependent:
                self.columns[done], self.repaired = form.n + F.row[done], True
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
            modulus, denominator = P ** len(digits), self._denominator
            factor = self._denominator_of(self._integers(digits @ weights)[0], modulus)
            if factor > LONG_DENOMINATOR:
                self._denominator *= factor
                return self.solve(r, transposed)
            x = self._integers(digits) if factor else r
            while factor:  # the random sum may have lost a small factor, which the largest entry then shows
                x, denominator = (x * factor + modulus // 2) % modulus - modulus // 2, denominator * factor
                if self._norm * abs(x).max() + denominator * abs(r).max() < modulus:
                    self._denominator = denominator
                    return x, denominator
                factor = more if (more := self._denominator_of(abs(x).max(), modulus)) > 1 else 0
        raise MemoryError("the digits would not fit in memory")

    def _expansions(self, r: Integers, transposed: bool) -> Iterator[Longs]:
        """Ever more digits of the solution for r times the known denominator, a row to a digit, while they fit."""
        m, F, positions = len(r), self._factors, np.repeat(np.arange(len(r)), np.diff(self._ptr))
        rows, columns = (positions, self._rows) if transposed else (self._rows, positions)
        r_digits, factor = _in_base(r), _in_base(np.array([self._denominator], object))[:, 0]
        B, right = _listed(self._digits, rows, columns, m), _listed(r_digits, np.arange(m), np.zeros(m), m)
        residual = np.zeros((max(len(self._digits), len(r_digits)) + 2) * m, np.int64)
        burst = BURST // (int(F.ptr[-1]) + self._digits.size + len(residual)) + 1
        digits, count = np.empty((0, m), np.int64), len(factor) + len(r_digits) + len(self._digits) + 1
        while count * m < PIECE or 4 * count * m * digits.itemsize < available_bytes():
            done, digits = len(digits), np.concatenate([digits, np.empty((count - len(digits), m), np.int64)])
            factor = np.append(factor, np.zeros(count - len(factor), np.int64))
            for k in range(done, count, burst):
                self._form.clock.check()
                lift(F, transposed, B, right, factor[k : k + burst], residual, digits[k : k + burst])
            yield digits
            count = int(GROWTH * count) + 2

    def _gather(self) -> None:
        """The entries of B by columns, in base P, and a bound on the sum of their sizes in any row or column."""
        form, ptr = self._form, self._form.scaled.ptr
        counts = ptr[self.columns + 1] - ptr[self.columns]
        self._ptr = np.append(0, np.cumsum(counts, dtype=np.int64))
        places = np.repeat(ptr[self.columns] - self._ptr[:-1], counts) + np.arange(self._ptr[-1])
        self._rows, self._digits = form.rows[places], _in_base(form.entries[places])
        self._norm = form.m * abs(form.entries[places]).max(initial=0)

    def _integers(self, digits: Longs) -> Integers:
        """The value of each column of digits. Neighbours are joined in pairs, so that the products are balanced."""
        values, used = np.zeros(digits.shape[1], object), np.flatnonzero(digits.any(axis=0))
        for piece in np.array_split(used, len(used) * len(digits) // PIECE + 1):
            self._form.clock.check()
            parts, base = digits[:, piece].astype(object), P
            while len(parts) > 1:
                parts[:-1:2] += parts[1::2] * base
                parts, base = parts[::2], base * base
            values[piece] = parts[0]
        return values

    def _denominator_of(self, residue: int, modulus: int) -> int:
        """The least d that makes d residue short, or else 0. A large quotient of Euclid's algorithm marks it."""
        above, n, before, d, large = modulus, residue % modulus, 0, 1, SURPLUS * self._norm
        while n and (division := divmod(above, n))[0] < large:
            self._form.clock.check()
            above, n, before, d = n, division[1], d, before + division[0] * d
        return d if d * large < modulus else 0


def _in_base(values: Integers) -> Longs:
    """A row for each digit, the lowest first. Digits lie between -P/2 and P/2, so a negative number ends too."""
    digits = []
    while abs(values).max(initial=0) > P // 2:
        higher = (values + P // 2) // P
        digits.append(values - higher * P)
        values = higher
    return np.array([*digits, values], np.int64)


def _listed(digits: Longs, rows: np.ndarray, columns: np.ndarray, m: int) -> Digits:
    level, entry = np.nonzero(digits)
    return level * m + rows[entry], columns[entry].astype(np.int64), digits[level, entry]
