"""Exchanges that raise the volume |det B D_B| of a basis of the weighted matrix [A I] D.

Exchanging the two columns at an entry of W = D_B^-1 B^-1 E D_E multiplies the volume by that entry.
So exchanges at large entries soon end, with a small W. Its large rows are found by a probe: for
random signs s, an entry of W s is about as large as its row.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.lu.basis import BasisLU
from sparselp.linalg.lu.forrest_tomlin import (
    NONZERO_WORK,
    Inverse,
    inverse_of,
    is_stale,
    replace,
    slots_for,
    solve,
    solve_transposed,
)
from sparselp.linalg.lu.hypersparse import DROP_TOLERANCE, Vector, add_column, add_entry, clear, collect, zero_vector
from sparselp.linalg.sparse import Sparse, multiply
from sparselp.runtime.arrays import Floats, Ints, Longs, Mask, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import inlined

# An entry of B^-1 E below this share of the largest in its row of B^-1 may be rounding error, whatever its weight.
MIN_EXCHANGE_PIVOT_SHARE = 1e-9
# A pivot is found from its row and from its column. If the two differ by this share, it is rounding error.
MAX_PIVOT_DISAGREEMENT = 1e-3
# A row that the probe shows to be above the bound gives an exchange if an entry reaches this share of the bound.
MIN_ENTRY_SHARE = 0.25
# The exchange must also multiply the volume by at least this, or it is not worth a change of the basis.
MIN_VOLUME_GAIN = 1.5
# The search ends when the rows that gave no exchange outnumber those that gave one by this many.
MAX_EXCESS_MISSES = 8
# A row of B^-1 with more than this share of nonzeros is multiplied with A by columns instead of by rows.
DENSE_RHO_SHARE = 0.1

# The entries of a search's counters.
MADE = 0  # exchanges
MISSED = 1  # rows that gave none
WORK = 2  # entries visited


class _Columns(NamedTuple):
    """[A I] and its n + m weights. `signed` is the probe's D s, and zero on the basis."""

    A: Sparse
    At: Sparse
    weights: Floats
    signed: Floats


class _Slots(NamedTuple):
    """For each slot of the inverse: its column, its entry of B^-1 [A I] signed, and whether it is still to search."""

    basic: Ints
    probe: Floats
    open: Mask


class Exchanges:
    """A search for exchanges from one factorisation. `At` is A', and rows of W larger than `bound` are searched.

    Attributes:
        largest: The largest entry of W at which columns were exchanged.
    """

    def __init__(self, A: Sparse, At: Sparse, lu: BasisLU, weights: Floats, signs: Floats, bound: float) -> None:
        self.largest = 0.0
        self._factors = lu.factors
        self._bound = bound
        signed = signs * weights
        probe = np.empty(A.m)
        slots = slots_for(A.m)
        signed[lu.columns] = 0.0
        multiply(A, signed[: A.n], probe)
        probe += signed[A.n :]
        lu.solve(probe)
        self._columns = _Columns(A, At, weights, signed)
        self._slots = _Slots(np.zeros(slots, np.int32), np.zeros(slots), np.arange(slots) < A.m)
        self._slots.basic[: A.m] = lu.columns[lu.factors.position]
        self._slots.probe[: A.m] = probe[lu.factors.position]
        self._counts = np.zeros(3, np.int64)
        self._inverse: Inverse | None = None
        self._factor_work = 1

    @property
    def made(self) -> int:
        return int(self._counts[MADE])

    @property
    def spent(self) -> float:
        """The work so far, in factorisations."""
        return float(self._counts[WORK]) / self._factor_work

    @property
    def factor_work(self) -> int:
        """The work of a factorisation, in entries visited. It is known once a search has begun."""
        return self._factor_work

    @property
    def stale(self) -> bool:
        """Whether the basis must be factored before the search goes on."""
        return self._inverse is not None and self.made > 0 and self._inverse.credit[0] < 0

    def basis(self) -> Ints:
        """The columns of the present basis. `search` must have run."""
        assert self._inverse is not None
        return self._slots.basic[self._inverse.live > 0.0]

    def large_rows(self) -> Ints:
        """The slots still to search, the largest row first."""
        basic, probe, still_open = self._slots
        sizes = np.abs(probe) / self._columns.weights[basic]
        hopeful = self._counts[MISSED] < self._counts[MADE] + MAX_EXCESS_MISSES
        rows = np.flatnonzero((sizes > self._bound) & still_open & hopeful)
        return rows[np.argsort(-sizes[rows])].astype(np.int32)

    def search(self, rows: Ints, effort: float) -> None:
        """Make exchanges in those rows, for about the work of `effort` factorisations."""
        if self._inverse is None:
            A, counts = self._columns.A, self._counts
            self._inverse = inverse_of(self._factors, counts[WORK:])
            self._factor_work = int(counts[WORK])
            counts[WORK] = 0
            self._vectors = zero_vector(slots_for(A.m)), zero_vector(A.n + A.m)
        most_work = int((self.spent + effort) * self._factor_work)
        given = self._inverse, self._columns, self._slots, *self._vectors, self._counts
        self.largest = max(self.largest, _search(*given, rows, self._bound, most_work))


@kernel
def _search(
    inverse: Inverse,
    columns: _Columns,
    slots: _Slots,
    v: Vector,
    row: Vector,
    counts: Longs,
    rows: Ints,
    bound: float,
    most_work: int,
) -> float:
    """Try an exchange in each of the `rows`, and keep the probe up to date. Returns the largest entry of W used."""
    basic, probe, still_open = slots
    weights, signed = columns.weights, columns.signed
    largest = 0.0
    least = max(MIN_ENTRY_SHARE * bound, MIN_VOLUME_GAIN)
    for p in rows:
        leaving = basic[p]
        if not abs(probe[p]) > bound * weights[leaving]:
            continue
        clear(v)
        add_entry(v, p, 1.0)
        solve_transposed(inverse, v, DROP_TOLERANCE, True)
        entering, pivot = _heaviest_entry(inverse, columns, v, row, least * weights[leaving])
        sound = pivot != 0.0
        if sound:
            _solve_column(inverse, columns.A, entering, v)
            sound = abs(v.val[p] - pivot) < MAX_PIVOT_DISAGREEMENT * abs(pivot)
        if sound:
            step = (probe[p] + weights[leaving]) / v.val[p]
            for i in v.idx[: v.used[0]]:
                probe[unsigned(i)] -= step * v.val[unsigned(i)]
            new = replace(inverse, p, v.val[p])
            basic[new] = entering
            probe[new] = step - signed[entering]
            still_open[new] = True
            signed[entering] = 0.0
            signed[leaving] = weights[leaving]
            largest = max(largest, abs(pivot) * weights[entering] / weights[leaving])
        still_open[p] = False
        counts[MADE if sound else MISSED] += 1
        if is_stale(inverse) or counts[WORK] > most_work or counts[MISSED] >= counts[MADE] + MAX_EXCESS_MISSES:
            break
    return largest


@inlined
def _heaviest_entry(inverse: Inverse, columns: _Columns, rho: Vector, row: Vector, least: float) -> tuple[int, float]:
    """The nonbasic column with the largest weighted entry in rho'[A I], and that entry; 0 if none passes `least`."""
    A, At, signed = columns.A, columns.At, columns.signed
    dense = rho.used[0] > DENSE_RHO_SHARE * A.m
    largest = 0.0
    for k in rho.idx[: rho.used[0]]:
        i, value = inverse.row[unsigned(k)], rho.val[unsigned(k)]
        largest = max(largest, abs(value))
        if dense:
            row.val[unsigned(A.n + i)] = value
        else:
            add_column(row, value, At, i)
            add_entry(row, A.n + i, value)
            inverse.work[0] += NONZERO_WORK * (At.ptr[i + 1] - At.ptr[i])
    if dense:
        y = row.val[A.n :]
        count = 0
        for j in range(A.n):
            total = 0.0
            for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
                total += A.val[p] * y[unsigned(A.idx[p])]
            if abs(total * signed[j]) > least:
                row.val[j] = total
                row.idx[count] = j
                count += 1
        for i in range(A.m):
            if abs(y[i] * signed[A.n + i]) > least:
                row.idx[count] = A.n + i
                count += 1
            else:
                y[i] = 0.0
        row.used[0] = count
        inverse.work[0] += A.ptr[A.n] + A.n
    else:
        collect(row)
    best, pivot = 0, 0.0
    for j in row.idx[: row.used[0]]:
        value = row.val[unsigned(j)]
        size = abs(value * signed[unsigned(j)])
        if size > least and abs(value) > MIN_EXCHANGE_PIVOT_SHARE * largest:
            best, pivot = j, value
            least = size
    clear(row)
    return best, pivot


@inlined
def _solve_column(inverse: Inverse, A: Sparse, j: int, v: Vector) -> None:
    """v = B^-1 [A I][:, j], for a column that is to enter."""
    clear(v)
    if j >= A.n:
        add_entry(v, inverse.step_of_row[j - A.n], 1.0)
    else:
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            add_entry(v, inverse.step_of_row[unsigned(A.idx[p])], A.val[p])
    solve(inverse, v, DROP_TOLERANCE, True)
