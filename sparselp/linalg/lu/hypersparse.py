"""Vectors with few nonzeros, and triangular solves whose cost follows those nonzeros.

A bit per entry says that it may be nonzero. In a triangular matrix the order of the indices is an
order of elimination, so a scan of the bits replaces the usual depth-first search.

The scans go word by word: `trailing_zeros(todo)` is the lowest set bit, and `todo &= todo - 1` clears it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe import numbers

from sparselp.linalg.lu.blocks import BLOCK, all_equal
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, Ints, Longs, unsigned
from sparselp.runtime.native import inlined

# In a scaled problem, a right-hand side has entries near one. Entries of its solution below this are rounding error.
DROP_TOLERANCE = 1e-14

leading_zeros: Any = numbers.leading_zeros
trailing_zeros: Any = numbers.trailing_zeros


class Vector(NamedTuple):
    """A vector whose values `val` are stored in full, padded to a whole number of words of `bits`.

    While it is built, `bits` covers its nonzeros, and `spent[0]` counts the entries added. Once that exceeds the
    length, all bits are set and no longer maintained. After a solve, the nonzeros are listed in idx[:used[0]].
    """

    val: Floats
    bits: Longs
    idx: Ints
    used: Longs
    spent: Longs


def zero_vector(n: int) -> Vector:
    words = n // 64 + 1
    longs = np.zeros(words + 2, np.int64)
    return Vector(
        val=np.zeros(64 * words), bits=longs[2:], idx=np.empty(n + 1, np.int32), used=longs[:1], spent=longs[1:2]
    )


@inlined
def clear(v: Vector) -> None:
    for t in range(v.used[0]):
        v.val[unsigned(v.idx[t])] = 0.0
    v.used[0] = v.spent[0] = 0


@inlined
def add_entry(v: Vector, i: int, value: float) -> None:
    v.val[unsigned(i)] += value
    v.bits[unsigned(i >> 6)] |= 1 << (i & 63)


@inlined
def add_column(v: Vector, alpha: float, T: Sparse, k: int) -> None:
    """v += alpha T[:, k]."""
    first, last = unsigned(T.ptr[unsigned(k)]), unsigned(T.ptr[unsigned(k + 1)])
    if v.spent[0] > len(v.idx):
        for p in range(first, last):
            v.val[unsigned(T.idx[p])] += alpha * T.val[p]
        return
    for p in range(first, last):
        add_entry(v, T.idx[p], alpha * T.val[p])
    v.spent[0] += T.ptr[unsigned(k + 1)] - T.ptr[unsigned(k)]
    if v.spent[0] > len(v.idx):
        for word in range(len(v.bits)):
            v.bits[word] = -1


@inlined
def next_word(bits: Longs, word: int, end: int) -> int:
    """The first nonzero word from `word` on, or `end` if there is none before that."""
    while word < end and bits[unsigned(word)] == 0:
        word += 1
        while word + BLOCK <= end and all_equal(bits, word, 0):
            word += BLOCK
    return word


@inlined
def previous_word(bits: Longs, word: int) -> int:
    """The last nonzero word up to `word`, or -1."""
    while word >= 0 and bits[unsigned(word)] == 0:
        while word >= BLOCK and all_equal(bits, word - BLOCK, 0):
            word -= BLOCK
        word -= 1
    return word


@inlined
def next_bit(bits: Longs, k: int, end: int) -> int:
    """The first set bit from k on. If there is none before `end`, the result is at least `end`."""
    while k < end and bits[unsigned(k >> 6)] >> (k & 63) == 0:
        k = (k | 63) + 1
    return k + trailing_zeros(bits[unsigned(k >> 6)] >> (k & 63)) if k < end else end


@inlined
def previous_bit(bits: Longs, k: int, first: int) -> int:
    """The last set bit up to k. If there is none from `first` on, the result is less than `first`."""
    while k >= first and bits[unsigned(k >> 6)] << (63 - (k & 63)) == 0:
        k = (k & -64) - 1
    return k - leading_zeros(bits[unsigned(k >> 6)] << (63 - (k & 63))) if k >= first else k
