"""Sparse LU modulo the prime P, and the steps of Dixon's lifting with it.

A residue is a 64-bit integer between about -P/2 and P/2. Products overflow, but the quotient by P is known from
doubles, and the remainder is then right although it was computed modulo 2^64.
"""

from typing import NamedTuple

import numpy as np

from sparselp.linalg.lu.hypersparse import trailing_zeros
from sparselp.runtime.arrays import Ints, Longs, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import inlined

# A prime of 43 bits, so that two million residues can be added before they are reduced. It is not a round number, so
# the data of a model are unlikely to be multiples of it.
P = 7821025837769
# The products that a kernel forms between two checks of the clock.
PRODUCTS_PER_CALL = 10_000_000


class Factors(NamedTuple):
    """B[row] = (I + L)(diag(pivot) + U) modulo P, with L and U strictly triangular.

    Column k of U is in `idx` and `val` from ptr[2k] up to ptr[2k + 1], and that of L from there up to ptr[2k + 2].
    `idx` holds rows of B, `step` is the inverse of the permutation `row`, and `inverse` holds 1 / pivot.
    """

    ptr: Longs
    idx: Ints
    val: Longs
    inverse: Longs
    row: Ints
    step: Ints


# A matrix of m rows in base P, as three lists: digit t of its entry (i, j) is listed with t m + i and with j.
Digits = tuple[Longs, Longs, Longs]


@kernel
def eliminate(F: Factors, ptr: Longs, idx: Ints, val: Longs, first: int, w: Longs, marks: Longs) -> tuple[int, bool]:
    """Factor the columns of B = (ptr, idx, val) from `first` on, until PRODUCTS_PER_CALL or the room in F is used up.

    Column k pivots on the earliest row of `F.row` that it can. Returns the next column, and whether that depends on
    those before it. `w` has an entry for each row and `marks` a bit for each step, and both are zero before and after.
    """
    m = len(w)
    work = 0
    for k in range(first, m):
        end = F.ptr[2 * k]
        pivot = -1
        if work > PRODUCTS_PER_CALL or end + m > len(F.idx):
            return k, False
        work += _add_and_mark(F, idx, val, ptr[k], ptr[k + 1], 1, w, marks)
        for word in range(len(marks)):
            while marks[word] != 0:
                s = 64 * word + trailing_zeros(marks[word])
                marks[word] &= marks[word] - 1
                value = _times(w[F.row[s]], 1)
                w[F.row[s]] = 0
                if value == 0:
                    continue
                if s < k:  # an entry of U, which brings in column s of L
                    F.idx[end], F.val[end] = F.row[s], value
                    end += 1
                    work += _add_and_mark(F, F.idx, F.val, F.ptr[2 * s + 1], F.ptr[2 * s + 2], -value, w, marks)
                elif pivot < 0:
                    pivot = s
                    F.inverse[k] = _inverse(value)
                    F.ptr[2 * k + 1] = end
                else:  # an entry of L
                    F.idx[end], F.val[end] = F.row[s], _times(value, F.inverse[k])
                    end += 1
        if pivot < 0:
            return k, True
        F.ptr[2 * k + 2] = end
        F.row[k], F.row[pivot] = F.row[pivot], F.row[k]
        F.step[F.row[k]], F.step[F.row[pivot]] = k, pivot
    return m, False


@kernel
def lift(F: Factors, transposed: bool, B: Digits, r: Digits, factor: Longs, residual: Longs, digits: Longs) -> None:
    """Fill a row of `digits` for each digit of `factor`, with the next digit of the solution of Bx = factor r.

    `residual` is (right-hand side - B x) / P^t, for the x of the t digits so far. It is held in base P, m entries to
    a digit. Its top digit is zero, and serves as workspace. With `transposed`, F factors B'.
    """
    m = len(F.row)
    top = len(residual) - m
    for t in range(len(factor)):
        x, w = digits[t], residual[top:]
        _add_product(r, factor[t : t + 1], 1, m, residual)
        if transposed:
            for k in range(m):
                x[F.row[k]] = _times(_times(residual[k] - _column_times(F, 2 * k, x), 1), F.inverse[k])
            for k in range(m - 1, -1, -1):
                x[F.row[k]] = _times(x[F.row[k]] - _column_times(F, 2 * k + 1, x), 1)
        else:
            for k in range(m):
                x[k] = _times(residual[F.row[k]] + w[F.row[k]], 1)
                w[F.row[k]] = x[k]
                _subtract_column(F, 2 * k + 1, x[k], w)
            for k in range(m - 1, -1, -1):
                x[k] = _times(_times(w[F.row[k]], 1), F.inverse[k])
                w[F.row[k]] = 0
                _subtract_column(F, 2 * k, x[k], w)
        _add_product(B, x, -1, m, residual)
        for i in range(top):  # the lowest digit is now a multiple of P: divide
            residual[i] = residual[m + i] + (_quotient(residual[i], 1) if i < m else 0)


@inlined
def _subtract_column(F: Factors, part: int, multiple: int, w: Longs) -> None:
    """w -= multiple times a column of U (part 2k) or of L (part 2k + 1)."""
    if multiple:
        for q in range(F.ptr[part], F.ptr[part + 1]):
            w[unsigned(F.idx[q])] -= _times(F.val[q], multiple)


@inlined
def _column_times(F: Factors, part: int, x: Longs) -> int:
    total = 0
    for q in range(F.ptr[part], F.ptr[part + 1]):
        total += _times(F.val[q], x[unsigned(F.idx[q])])
    return total


@inlined
def _add_product(A: Digits, x: Longs, sign: int, m: int, total: Longs) -> None:
    """total += sign Ax exactly, with each carry in the next digit."""
    target, source, val = A
    for q in range(len(val)):
        total[target[q]] += sign * _times(val[q], x[source[q]])
        total[target[q] + m] += sign * _quotient(val[q], x[source[q]])


@inlined
def _add_and_mark(F: Factors, idx: Ints, val: Longs, first: int, last: int, times: int, w: Longs, marks: Longs) -> int:
    """w += `times` the entries from `first` up to `last`, and mark their steps. Returns their number."""
    for q in range(first, last):
        s = F.step[unsigned(idx[q])]
        w[unsigned(idx[q])] += _times(val[q], times)
        marks[unsigned(s >> 6)] |= 1 << (s & 63)
    return last - first


@inlined
def _quotient(a: int, b: int) -> int:
    return int(np.rint(float(a) * (float(b) * (1.0 / P))))


@inlined
def _times(a: int, b: int) -> int:
    """a b modulo P. With b = 1 it reduces a."""
    return a * b - _quotient(a, b) * P


@inlined
def _inverse(a: int) -> int:
    """a^(P - 2), by Fermat's little theorem."""
    power = 1
    exponent = P - 2
    while exponent:
        if exponent & 1:
            power = _times(power, a)
        a = _times(a, a)
        exponent >>= 1
    return power
