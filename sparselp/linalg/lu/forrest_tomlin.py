"""The inverse of a basis whose columns are being replaced, by the update of Forrest and Tomlin.

    B^-1 = (I + U)^-1 R_k ... R_1 diag(pivot)^-1 (I + L)^-1

Each basic column has a slot. The m columns that were factored have the first m, and change k retires a
slot p and opens the slot m + k. The new column, as it stands before the solve with U, is appended to U.
R_k fills row m + k with w'x / alpha and empties row p, where w' is row p of (I + U)^-1 and alpha the pivot.
So U stays triangular in the order of its slots, nothing in it is ever moved, and solves can scan bits.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.lu.factors import Factors
from sparselp.linalg.lu.hypersparse import (
    Vector,
    add_column,
    add_entry,
    leading_zeros,
    next_bit,
    next_word,
    previous_bit,
    previous_word,
    trailing_zeros,
)
from sparselp.linalg.lu.links import Links, follow, link, links_pay, no_links
from sparselp.linalg.sparse import Sparse, transpose
from sparselp.runtime.arrays import Floats, Ints, Longs, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper, inlined

# Rounding errors grow with the number of changes, and each adds a slot that dense solves must pass. So a basis of m
# columns is factored anew after this many changes plus m / 8.
BASE_CHANGES = 100
# The limit on changes, however large m is.
MAX_CHANGES = 8000
# Work is counted in entries read. Each nonzero of a result costs this many more, for mispredicted branches.
NONZERO_WORK = 8
# A scan passes over this many empty words of bits for one unit of work.
WORDS_PER_WORK = 4
# The work of a factorisation is the sum of three parts.
FACTOR_WORK = 150_000  # the fixed overhead
FACTOR_ENTRY_WORK = 50  # per entry of the factors
FACTOR_FLOP_WORK = 0.1  # per multiplication


class Inverse(NamedTuple):
    """The factors and their updates.

    Lt: the transpose of diag(pivot)^-1 L diag(pivot).
    Ut: the transpose of U as it was factored, without the appended columns.
    R: column k holds w' / alpha of change k.
    U_links, R_links: the entries of the appended columns of U, and of R, by slot.
    reciprocal: 1 / pivot.
    live: 1 for a slot in use, and 0 for any other.
    row, step_of_row: the row of B at each step of the elimination, and the inverse permutation.
    retired: the slot that each change retired.
    changes[0]: the number of changes so far.
    credit[0]: how much more work the updates may cause before a new factorisation would have been cheaper.
        A negative value asks for a new factorisation.
    work[0]: all the work done so far.
    """

    L: Sparse
    Lt: Sparse
    U: Sparse
    Ut: Sparse
    R: Sparse
    U_links: Links
    R_links: Links
    reciprocal: Floats
    live: Floats
    row: Ints
    step_of_row: Ints
    retired: Ints
    changes: Longs
    credit: Longs
    work: Longs


def slots_for(m: int) -> int:
    return m + min(BASE_CHANGES + m // 8, MAX_CHANGES)


def inverse_of(F: Factors, work: Longs) -> Inverse:
    """The inverse of the basis with its columns in the order of elimination, B[:, F.position]."""
    m = len(F.pivot)
    slots = slots_for(m)
    entries = m + len(F.L.idx) + len(F.Ut.idx)
    room = 3 * entries + 20 * slots
    U = Sparse(slots, slots, np.zeros(slots + 1, np.int32), np.empty(room, np.int32), np.empty(room))
    R = Sparse(slots, slots - m, np.zeros(slots - m + 1, np.int32), np.empty(room, np.int32), np.empty(room))
    inverse = Inverse(
        L=F.L,
        Lt=transpose(F.L),
        U=U,
        Ut=F.Ut,
        R=R,
        U_links=no_links(U),
        R_links=no_links(R),
        reciprocal=1.0 / F.pivot,
        live=np.zeros(slots),
        row=F.row,
        step_of_row=F.step_of_row,
        retired=np.empty(slots - m, np.int32),
        changes=np.zeros(1, np.int64),
        credit=np.zeros(1, np.int64),
        work=work,
    )
    _set_up(inverse, transpose(F.Ut))
    return inverse


@kernel
def _set_up(inverse: Inverse, factored: Sparse) -> None:
    """Copy `factored` into U, scale Lt, mark the first m slots live, and charge the work of the factorisation."""
    L, Lt, U, Ut = inverse.L, inverse.Lt, inverse.U, inverse.Ut
    flops = 0.0
    for k in range(L.n):
        inverse.live[k] = 1.0
        U.ptr[k + 1] = factored.ptr[k + 1]
        flops += float(L.ptr[k + 1] - L.ptr[k]) * (Ut.ptr[k + 1] - Ut.ptr[k])
        for p in range(unsigned(Lt.ptr[k]), unsigned(Lt.ptr[k + 1])):
            Lt.val[p] *= inverse.reciprocal[k] / inverse.reciprocal[unsigned(Lt.idx[p])]
    for p in range(U.ptr[L.n]):
        U.idx[p], U.val[p] = factored.idx[p], factored.val[p]
    entries = L.n + len(L.idx) + len(Ut.idx)
    inverse.credit[0] = FACTOR_WORK + FACTOR_ENTRY_WORK * entries + int(FACTOR_FLOP_WORK * flops)
    inverse.work[0] += inverse.credit[0]


@helper
def solve(inverse: Inverse, v: Vector, tiny: float, entering: bool) -> None:
    """v = B^-1 v, indexed by step on entry and by slot on return. Entries up to `tiny` are dropped.

    If `entering`, v is the column that the next `replace` brings in.
    """
    _solve_before_U(inverse, v, tiny, entering)
    inverse.work[0] += _sweep_down(inverse.U, inverse.live, v, tiny)


@helper
def prepare_entering(inverse: Inverse, v: Vector, tiny: float, slot: int) -> None:
    """As `solve` for an entering column, but only the entry in the leaving slot is computed. It is w'v.

    That spares the solve with U, which may fill a very sparse column in.
    """
    _solve_before_U(inverse, v, tiny, True)
    alpha = _dot(inverse.R, inverse.changes[0], v.val)
    v.val[slot] = 0.0
    _append(v, slot, alpha)
    _clear_bits(v)


@helper
def _solve_before_U(inverse: Inverse, v: Vector, tiny: float, entering: bool) -> None:
    """v = R_k ... R_1 diag(pivot)^-1 (I + L)^-1 v. An entering column is then stored as the next column of U."""
    R, m, changes = inverse.R, inverse.L.n, inverse.changes[0]
    work = _sweep_up(inverse.L, inverse.reciprocal, v, tiny)
    of_changes = R.ptr[changes] + NONZERO_WORK * changes
    if links_pay(inverse.R_links, v, of_changes):
        of_changes = _sweep_links(inverse, v, tiny, False)
    else:
        for k in range(changes):
            total = _dot(R, k, v.val)
            v.val[unsigned(inverse.retired[k])] = 0.0
            if abs(total) > tiny:
                _append(v, m + k, total)
    if entering:
        _store(v, inverse.U, m + changes)
    _charge(inverse, work, of_changes)


@helper
def solve_transposed(inverse: Inverse, v: Vector, tiny: float, leaving: bool) -> None:
    """v = B^-T v, indexed by slot on entry and by step on return. Entries up to `tiny` are dropped.

    If `leaving`, v is the unit vector of the slot that the next `replace` retires.
    """
    _solve_with_Ut(inverse, v, tiny, leaving)
    m = inverse.L.n
    slot = previous_bit(v.bits, m + inverse.changes[0] - 1, m)
    while slot >= m:
        value = v.val[unsigned(slot)]
        v.val[unsigned(slot)] = 0.0
        if value != 0.0:
            add_column(v, value, inverse.R, slot - m)
        slot = previous_bit(v.bits, slot - 1, m)
    inverse.work[0] += _sweep_down(inverse.Lt, inverse.reciprocal, v, tiny)


@helper
def prepare_leaving(inverse: Inverse, v: Vector, tiny: float) -> None:
    """As `solve_transposed` for a leaving slot, but only as far as `replace` needs: v becomes w."""
    _solve_with_Ut(inverse, v, tiny, True)
    _clear_bits(v)


@helper
def _solve_with_Ut(inverse: Inverse, v: Vector, tiny: float, leaving: bool) -> None:
    """v = (I + U)^-T v. For a leaving slot the result is w, and is stored as the next column of R."""
    U, m, changes = inverse.U, inverse.L.n, inverse.changes[0]
    work = _sweep_up(inverse.Ut, inverse.live, v, tiny)
    of_changes = U.ptr[m + changes] - U.ptr[m] + NONZERO_WORK * changes
    if links_pay(inverse.U_links, v, of_changes):
        of_changes = _sweep_links(inverse, v, tiny, True)
    else:
        for t in range(m, m + changes):
            total = v.val[t] - _dot(U, t, v.val) if inverse.live[t] else 0.0
            v.val[t] = 0.0
            if abs(total) > tiny:
                _append(v, t, total)
    if leaving:
        _store(v, inverse.R, changes)
    _charge(inverse, work, of_changes)


@helper
def _sweep_links(inverse: Inverse, v: Vector, tiny: float, transposed: bool) -> int:
    """Apply the changes to a very sparse v: those in R, or if `transposed` those in U. Returns the work."""
    links, T, sign = (inverse.U_links, inverse.U, -1.0) if transposed else (inverse.R_links, inverse.R, 1.0)
    end = inverse.L.n + inverse.changes[0]
    work = 0
    for k in v.idx[: v.used[0]]:
        work += follow(links, T, k, sign * v.val[unsigned(k)], v)
    slot = next_bit(v.bits, inverse.L.n, end)
    while slot < end:
        total = v.val[unsigned(slot)]
        v.val[unsigned(slot)] = 0.0
        # A retired slot is struck out of U. In R it still passes its value on, and is emptied afterwards.
        if abs(total) > tiny and (inverse.live[unsigned(slot)] or not transposed):
            _append(v, slot, total)
            work += NONZERO_WORK + follow(links, T, slot, sign * total, v)
        slot = next_bit(v.bits, slot + 1, end)
    for k in v.idx[: v.used[0]]:
        v.val[unsigned(k)] *= inverse.live[unsigned(k)]
    return work


@helper
def replace(inverse: Inverse, slot: int, alpha: float) -> int:
    """Exchange the `leaving` slot for the `entering` column, whose entry there is alpha. Returns the new slot.

    The inverse must not be stale.
    """
    R, U, k = inverse.R, inverse.U, inverse.changes[0]
    new = inverse.L.n + k
    for p in range(unsigned(R.ptr[k]), unsigned(R.ptr[k + 1])):
        R.val[p] /= alpha
    link(inverse.R_links, R, k, new)
    link(inverse.U_links, U, new, new)
    inverse.retired[k] = slot
    inverse.live[slot] = 0.0
    inverse.live[new] = 1.0
    inverse.changes[0] = k + 1
    may_overflow = max(R.ptr[k + 1], U.ptr[new + 1]) + U.n > len(R.idx)
    if k + 1 == R.n or may_overflow:
        inverse.credit[0] = -1
    return new


@inlined
def is_stale(inverse: Inverse) -> bool:
    """Whether the basis must be factored anew before it changes again."""
    return inverse.credit[0] < 0 and inverse.changes[0] > 0


@inlined
def _charge(inverse: Inverse, of_factors: int, of_changes: int) -> None:
    """Count the work of a solve. The credit pays for reading the changes, and half as much for adding their columns."""
    inverse.work[0] += of_factors + of_changes
    inverse.credit[0] -= of_changes + of_changes // 2


@helper
def _sweep_up(T: Sparse, scale: Floats, v: Vector, tiny: float) -> int:
    """v = diag(scale) (I + T)^-1 v for a lower triangular T. A scale of zero strikes out that row and column.

    Lists the nonzeros among the first T.n entries, and returns the work.
    """
    val, bits = v.val, v.bits
    count = work = 0
    words = (T.n + 63) >> 6
    word = next_word(bits, 0, words)
    while word < words:
        todo = bits[word]
        while todo != 0:
            bit = trailing_zeros(todo)
            k = unsigned(64 * word + bit)
            value = val[k]
            if value != 0.0 and k < T.n:
                val[k] = 0.0
                if abs(value * scale[k]) > tiny:
                    add_column(v, -value, T, k)
                    val[k] = value * scale[k]
                    v.idx[unsigned(count)] = k
                    count += 1
                    work += T.ptr[k + 1] - T.ptr[k]
            todo = bits[word] & (-2 << bit)  # the higher bits, with any that were just set
        word = next_word(bits, word + 1, words)
    v.used[0] = count
    return work + NONZERO_WORK * count + len(bits) // WORDS_PER_WORK


@helper
def _sweep_down(T: Sparse, scale: Floats, v: Vector, tiny: float) -> int:
    """The same for an upper triangular T. It lists all nonzeros, and clears the bits."""
    val, bits = v.val, v.bits
    count = work = 0
    word = previous_word(bits, len(bits) - 1)
    while word >= 0:
        todo = bits[word]
        while todo != 0:
            bit = 63 - leading_zeros(todo)
            k = unsigned(64 * word + bit)
            value = val[k]
            if value != 0.0:
                val[k] = 0.0
                if abs(value * scale[k]) > tiny:
                    add_column(v, -value, T, k)
                    val[k] = value * scale[k]
                    v.idx[unsigned(count)] = k
                    count += 1
                    work += T.ptr[k + 1] - T.ptr[k]
            todo = bits[word] & ~(-1 << bit)  # the lower bits, with any that were just set
        word = previous_word(bits, word - 1)
    _clear_bits(v)
    v.used[0] = count
    return work + NONZERO_WORK * count + len(bits) // WORDS_PER_WORK


@inlined
def _clear_bits(v: Vector) -> None:
    for word in range(len(v.bits)):
        v.bits[word] = 0


@inlined
def _dot(T: Sparse, k: int, x: Floats) -> float:
    total = 0.0
    for p in range(unsigned(T.ptr[unsigned(k)]), unsigned(T.ptr[unsigned(k + 1)])):
        total += T.val[p] * x[unsigned(T.idx[p])]
    return total


@inlined
def _append(v: Vector, i: int, value: float) -> None:
    add_entry(v, i, value)
    v.idx[v.used[0]] = i
    v.used[0] += 1


@inlined
def _store(v: Vector, T: Sparse, k: int) -> None:
    """T[:, k] = v, where k is the first column of T that is not in use."""
    q = T.ptr[k]
    for i in v.idx[: v.used[0]]:
        T.idx[unsigned(q)], T.val[unsigned(q)] = i, v.val[unsigned(i)]
        q += v.val[unsigned(i)] != 0.0
    T.ptr[k + 1] = q
