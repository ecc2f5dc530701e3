"""Exchanges that raise the volume |det B D_B| of a basis of the weighted matrix [A I] D.

Exchanging the two columns at an entry of W = D_B^-1 B^-1 E D_E multiplies the volume by that entry. So exchanges at
large entries soon end, with a small W. They are made many at a time:

1. The caller finds the large rows of W, as `probes.py` does.
2. The largest rows are computed, in bundles whose solves share each pass over the factors.
3. Gaussian elimination of those rows, on the columns where they are largest, gives the exchanges as its pivots.
"""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sparselp.linalg.lanes import LANES, add_vector, load, splat, store, times
from sparselp.linalg.lu.basis import BasisLU
from sparselp.linalg.lu.factors import Factors
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import Pointer, inlined, tail
from sparselp.runtime.threads import Team

# The rows of a bundle.
BUNDLE = 4 * LANES
# One search takes at most this many bundles. More would save factorisations of B, and cost memory.
MAX_BUNDLES = 8
# It takes fewer if their rows of B^-1 would have more entries than this.
MAX_BUNDLED_ENTRIES = 2**24
# The elimination has this many columns for each row.
COLUMNS_PER_ROW = 3
# A value below this share of the largest in its row may be rounding error, whatever its weight.
MIN_EXCHANGE_PIVOT_SHARE = 1e-9


class _Bundle(NamedTuple):
    """Rows of D_B^-1 B^-1, side by side: row t has rho[BUNDLE k + t] for the row of B that step k eliminated."""

    rho: Floats
    by_step: Floats  # (m) the largest magnitude over the rows
    noise: Floats  # (BUNDLE) a smaller product of the row with a column is rounding error
    entries: Floats  # (BUNDLE) workspace for those products


class Exchanges:
    """Searches the bases of one matrix, and keeps its workspace from one search to the next."""

    def __init__(self, A: Sparse, team: Team) -> None:
        self._A = A
        self._team = team
        self._bundles: list[_Bundle] = []
        self.most_rows = BUNDLE * min(max(MAX_BUNDLED_ENTRIES // (BUNDLE * A.m + 1), 1), MAX_BUNDLES)

    def search(self, lu: BasisLU, weights: Floats, rows: Ints, least: float) -> Ints:
        """The basis after the exchanges, in up to `most_rows` rows, that multiply the volume by more than `least`.

        `weights` is D, with n + m entries.
        """
        A, F = self._A, lu.factors
        D_E = weights.copy()
        D_E[lu.columns] = 0.0
        parts = [rows[first : first + BUNDLE] for first in range(0, len(rows), BUNDLE)]
        while len(self._bundles) < len(parts):
            self._bundles.append(_Bundle(np.empty(BUNDLE * A.m), np.empty(A.m), np.empty(BUNDLE), np.empty(BUNDLE)))

        def column_sizes(bundle: _Bundle, part: Ints) -> Floats:
            sizes = np.zeros(len(D_E))
            _solve_rows(F, part, 1.0 / weights[lu.columns[part]], bundle)
            _measure_columns(A, F.step_of_row, bundle, D_E, least, sizes)
            return sizes

        tasks = [partial(column_sizes, *pair) for pair in zip(self._bundles, parts, strict=False)]
        sizes = np.max(self._team.run(tasks), axis=0)
        columns = np.flatnonzero(sizes > least).astype(np.int32)
        columns = columns[np.argsort(-sizes[columns])[: COLUMNS_PER_ROW * BUNDLE * len(parts)]]
        W = np.empty((len(parts), BUNDLE, len(columns)))
        for bundle, block in zip(self._bundles, W, strict=False):
            _gather(A, F.step_of_row, bundle, D_E, columns, block)
        pivots = np.empty(len(rows), np.int32)
        _eliminate(W.reshape(BUNDLE * len(parts), len(columns)), least, np.empty(len(rows)), pivots)
        basis = lu.columns.copy()
        basis[rows[pivots >= 0]] = columns[pivots[pivots >= 0]]
        return basis


@kernel
def _solve_rows(F: Factors, positions: Ints, scales: Floats, bundle: _Bundle) -> None:
    """Overwrite the bundle with the rows of B^-1 at these positions, each times its scale, and then with zero rows."""
    m = len(F.pivot)
    rho = bundle.rho
    for k in range(len(rho)):
        rho[k] = 0.0
    for t in range(len(positions)):
        rho[BUNDLE * F.step_of_position[positions[t]] + t] = scales[t]
    for k in range(m):
        own = tail(rho, BUNDLE * k)
        if _largest(own) > 0.0:
            for p in range(unsigned(F.Ut.ptr[k]), unsigned(F.Ut.ptr[k + 1])):
                _add(tail(rho, BUNDLE * F.Ut.idx[p]), -F.Ut.val[p], own)
            for t in range(0, BUNDLE, LANES):
                store(own, t, BUNDLE, times(load(own, t, BUNDLE), splat(1.0 / F.pivot[k])))
    noise = bundle.noise
    for t in range(BUNDLE):
        noise[t] = 0.0
    for k in range(m - 1, -1, -1):
        own = tail(rho, BUNDLE * k)
        for p in range(unsigned(F.L.ptr[k]), unsigned(F.L.ptr[k + 1])):
            _add(own, -F.L.val[p], tail(rho, BUNDLE * F.L.idx[p]))
        bundle.by_step[k] = _largest(own)
        if bundle.by_step[k] > 0.0:
            for t in range(BUNDLE):
                noise[t] = max(noise[t], MIN_EXCHANGE_PIVOT_SHARE * abs(own[t]))


@inlined
def _add(y: Pointer, alpha: float, x: Pointer) -> None:
    for t in range(0, BUNDLE, LANES):
        add_vector(times(load(x, t, BUNDLE), splat(alpha)), y, t, BUNDLE)


@inlined
def _largest(x: Pointer) -> float:
    """The largest magnitude. Magnitudes are ordered as their bits are, and a maximum of integers vectorises."""
    largest: Any = 0
    for t in range(BUNDLE):
        largest = max(largest, np.float64(abs(x[t])).view(np.int64))
    return float(np.int64(largest).view(np.float64))


@inlined
def _multiply_column(A: Sparse, j: int, step_of_row: Ints, bundle: _Bundle) -> None:
    """Overwrite `entries` with the products of the rows and column j of [A I]. Rounding error becomes zero."""
    entries = tail(bundle.entries, 0)
    for t in range(BUNDLE):
        entries[t] = 0.0
    if j >= A.n:
        _add(entries, 1.0, tail(bundle.rho, BUNDLE * step_of_row[j - A.n]))
    else:
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            _add(entries, A.val[p], tail(bundle.rho, BUNDLE * step_of_row[unsigned(A.idx[p])]))
    for t in range(BUNDLE):
        entries[t] = entries[t] if abs(entries[t]) > bundle.noise[t] else 0.0


@kernel
def _measure_columns(A: Sparse, step_of_row: Ints, bundle: _Bundle, D_E: Floats, least: float, sizes: Floats) -> None:
    """Write the largest entry that each column of W has in the bundle's rows, unless it cannot exceed `least`."""
    for j in range(len(sizes)):
        bound = 0.0
        if j >= A.n:
            bound = bundle.by_step[step_of_row[j - A.n]]
        elif D_E[j] > 0.0:
            for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
                bound += abs(A.val[p]) * bundle.by_step[unsigned(step_of_row[unsigned(A.idx[p])])]
        if bound * D_E[j] > least:
            _multiply_column(A, j, step_of_row, bundle)
            sizes[j] = D_E[j] * _largest(tail(bundle.entries, 0))


@kernel
def _gather(A: Sparse, step_of_row: Ints, bundle: _Bundle, D_E: Floats, columns: Ints, W: Floats) -> None:
    """Overwrite W (BUNDLE x len(columns)) with the bundle's rows in those columns."""
    for c in range(len(columns)):
        _multiply_column(A, columns[c], step_of_row, bundle)
        for t in range(BUNDLE):
            W[t, c] = D_E[columns[c]] * bundle.entries[t]


@kernel(reorder=True)
def _eliminate(W: Floats, least: float, floor: Floats, pivots: Ints) -> None:
    """Eliminate in place. Each row in turn pivots on its largest entry, if that exceeds `least` and its rounding error.

    `pivots` gets the column of each row's pivot, or -1. `floor` is workspace of the same length.
    """
    for i in range(len(pivots)):
        floor[i] = least
        for c in range(W.shape[1]):
            floor[i] = max(floor[i], MIN_EXCHANGE_PIVOT_SHARE * abs(W[i, c]))
    for i in range(len(pivots)):
        row, largest = W[i], floor[i]
        pivots[i] = -1
        for c in range(len(row)):
            if abs(row[c]) > largest:
                pivots[i], largest = c, abs(row[c])
        for later in range(i + 1, len(pivots) if pivots[i] >= 0 else 0):
            other = W[later]
            multiple = other[pivots[i]] / row[pivots[i]]
            for c in range(len(row) if multiple else 0):
                other[c] -= multiple * row[c]
            other[pivots[i]] = 0.0
