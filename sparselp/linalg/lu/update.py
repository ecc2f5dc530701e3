"""The inverse of a basis whose columns are being replaced: its LU factors and the product form of the changes.

Replacing column p of B by a gives B (I + (d - e_p) e_p') with d = B^-1 a. So each change adds one
factor to the inverse, I + eta e_p' with eta = (e_p - d) / d_p.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.lu.factors import Factors
from sparselp.linalg.lu.hypersparse import TINY, Vector, add_column, add_entry, clear, collect, solve_triangles
from sparselp.linalg.sparse import Sparse, transpose
from sparselp.runtime.arrays import Floats, Ints, Longs, unsigned
from sparselp.runtime.native import helper, inlined

# Rounding errors grow with the number of changes.
MAX_CHANGES = 1000
# A factorisation takes about as long as reading this many entries of etas: once, and per entry of its own.
FIXED_COST, COST_PER_ENTRY = 300_000, 80


class Triangles(NamedTuple):
    """B[row] = (I + L) diag(pivot) (I + U), by columns and by rows."""

    L: Sparse
    U: Sparse
    Lt: Sparse
    Ut: Sparse
    pivot: Floats
    row: Ints
    step_of_row: Ints


class Etas(NamedTuple):
    """Change k < used[0] replaced column position[k]. Its eta, with 1 added at that position, is column k of E.

    credit[0] is how many more entries may be read before a new factorisation would have been cheaper.
    """

    E: Sparse
    position: Ints
    used: Longs
    credit: Longs


def fresh_inverse(F: Factors) -> tuple[Triangles, Etas]:
    """For the basis with its columns in the order of elimination, B[:, F.position]."""
    m = len(F.pivot)
    entries = m + len(F.L.idx) + len(F.Ut.idx)
    room = 4 * entries + 30 * m
    E = Sparse(m, MAX_CHANGES, np.zeros(MAX_CHANGES + 1, np.int32), np.empty(room, np.int32), np.empty(room))
    counters = np.array([0, FIXED_COST + COST_PER_ENTRY * entries], np.int64)
    etas = Etas(E, np.empty(MAX_CHANGES, np.int32), counters[:1], counters[1:])
    return Triangles(F.L, transpose(F.Ut), transpose(F.L), F.Ut, F.pivot, F.row, F.step_of_row), etas


@helper
def solve_column(T: Triangles, etas: Etas, A: Sparse, j: int, d: Vector) -> None:
    """d = B^-1 A[:, j]."""
    clear(d)
    for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
        add_entry(d, T.step_of_row[unsigned(A.idx[p])], A.val[p])
    _apply_inverse(T, etas, d)


@inlined
def solve_again(T: Triangles, etas: Etas, rho: Vector) -> None:
    """rho = B^-1 rho, for a rho from `solve_row`."""
    rho.spent[0] = 0
    for k in rho.idx[: rho.used[0]]:
        add_entry(rho, k, 0.0)
    _apply_inverse(T, etas, rho)


@helper
def _apply_inverse(T: Triangles, etas: Etas, d: Vector) -> None:
    solve_triangles(T.L, T.pivot, T.U, d)
    read = etas.used[0]
    for k in range(etas.used[0]):
        i = unsigned(etas.position[k])
        value = d.val[i]
        if abs(value) > TINY * TINY:
            d.val[i] = 0.0
            add_column(d, value, etas.E, k)
            read += etas.E.ptr[k + 1] - etas.E.ptr[k]
    etas.credit[0] -= read
    collect(d)


@helper
def solve_row(T: Triangles, etas: Etas, position: int, rho: Vector) -> None:
    """rho = B^-T e_position, with entry k standing for row T.row[k]."""
    E = etas.E
    clear(rho)
    add_entry(rho, position, 1.0)
    for k in range(etas.used[0] - 1, -1, -1):
        total = 0.0
        for p in range(unsigned(E.ptr[k]), unsigned(E.ptr[k + 1])):
            total += E.val[p] * rho.val[unsigned(E.idx[p])]
        i = etas.position[k]
        rho.val[unsigned(i)] = 0.0
        if total != 0.0:
            add_entry(rho, i, total)
    etas.credit[0] -= E.ptr[etas.used[0]] + 4 * etas.used[0]
    solve_triangles(T.Ut, T.pivot, T.Lt, rho)
    collect(rho)


@inlined
def replace_column(etas: Etas, position: int, d: Vector) -> None:
    """Put a at `position` of the basis, given d = B^-1 a. The inverse must not be stale."""
    E, k = etas.E, etas.used[0]
    q, inverse = E.ptr[k], 1.0 / d.val[position]
    for i in d.idx[: d.used[0]]:
        E.idx[q], E.val[q] = i, inverse if i == position else -inverse * d.val[unsigned(i)]
        q += 1
    E.ptr[k + 1], etas.position[k], etas.used[0] = q, position, k + 1
    if k + 1 == E.n or q + E.m > len(E.idx):
        etas.credit[0] = -1


@inlined
def is_stale(etas: Etas) -> bool:
    """Whether the basis must be factored anew before it changes again."""
    return etas.credit[0] < 0
