"""A problem that is being edited. New entries of A wait in a list until the problem is next needed."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from sparselp.driver.axis import EditedAxis
from sparselp.linalg.sparse import Sparse, from_scipy, to_scipy
from sparselp.model import validate
from sparselp.model.labels import by_names
from sparselp.model.lp import LP
from sparselp.problem import Problem
from sparselp.runtime.arrays import Floats, Ints, Longs
from sparselp.runtime.jit import kernel

Entries = tuple[Ints, Ints, Floats]  # rows, columns and values
NUMBERS = ("A", "c", "row_lower", "row_upper", "col_lower", "col_upper")


class EditedProblem:
    """A problem whose rows, columns and entries can be changed.

    Entries refer to rows and columns by label. A label is the index in the matrix as it was last merged. Rows and
    columns that were appended since have the labels that follow.
    """

    def __init__(self, problem: Problem) -> None:
        self.rows = EditedAxis("row", problem.row_lower, problem.row_upper, problem.row_names)
        self.cols = EditedAxis("column", problem.col_lower, problem.col_upper, problem.col_names)
        self.cols.table["cost"] = problem.c
        self.cols.table["integer"] = False if problem.integrality is None else problem.integrality
        self._outline = object.__new__(Problem)
        vars(self._outline).update((name, value) for name, value in vars(problem).items() if name not in NUMBERS)
        self._A = from_scipy(problem.A)
        self._waiting: list[Entries] = []

    def set_entries(self, rows: Ints, columns: Ints, values: Floats) -> None:
        """Rows and columns are given by label. If an entry is set twice, the later value counts."""
        self._waiting.append((rows, columns, values))

    def stated(self) -> tuple[Problem, LP]:
        """The outline of the problem, which lacks the fields in NUMBERS, and its minimisation, which holds them.

        A solve needs no more. A whole `Problem` has a SciPy matrix, which takes longer to make than a small re-solve.
        """
        rows, cols, outline = self.rows.table, self.cols.table, self._outline
        if self._waiting or len(rows) != self._A.m or len(cols) != self._A.n:
            self._merge()
            for name, axis in (("row_names", self.rows), ("col_names", self.cols)):
                vars(outline)[name] = None if axis.names is None else tuple(axis.names)
            if outline.integrality is not None:
                vars(outline)["integrality"] = cols["integer"].copy() if cols["integer"].any() else None
        bounds = rows["lower"].copy(), rows["upper"].copy(), cols["lower"].copy(), cols["upper"].copy()
        sign = -1.0 if outline.maximize else 1.0
        return outline, LP(self._A, sign * cols["cost"], *bounds, sign * outline.offset)

    def problem(self) -> Problem:
        outline, lp = self.stated()
        numbers: Any = to_scipy(lp.A), self.cols.table["cost"], lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper
        return Problem(**vars(outline) | dict(zip(NUMBERS, numbers, strict=True)))

    def _merge(self) -> None:
        """Put the waiting entries into the matrix, drop the deleted rows and columns, and label the rest afresh."""
        m, n = len(self.rows), len(self.cols)
        waiting = self._waiting or [_no_entries(0)]
        i, j, values = waiting[0] if len(waiting) == 1 else map(np.concatenate, zip(*waiting, strict=True))
        order = np.lexsort((i, j))
        room = len(self._A.val) + len(values)
        A = Sparse(m, n, np.zeros(n + 1, np.int32), np.empty(room, np.int32), np.empty(room))
        row_of = np.empty(self.rows.labels, np.int32)
        _merge(self._A, i[order], j[order], values[order], self.rows.table, self.cols.table, row_of, A)
        count = int(A.ptr[n])
        merged = Sparse(m, n, A.ptr, A.idx[:count], A.val[:count]), list[Entries](), np.arange(m), np.arange(n), m, n
        rows, cols = self.rows, self.cols
        # The state changes in one statement without calls, so that Ctrl-C cannot leave it half changed.
        self._A, self._waiting, rows.table["label"], cols.table["label"], rows.labels, cols.labels = merged


def block(A: Any, across: EditedAxis, axis: int, first: int) -> tuple[int, Entries]:
    """The number of new rows (axis 0) or columns (axis 1) in A, and its entries by label.

    A vector is one row or one column. The new ones have the labels from `first` on. `across` is the other axis.
    """
    if not sp.issparse(A):
        A = validate.real_array("A", by_names(across.names, across.kind, "A", A, 1 - axis))
    if A.ndim == 1:
        A = A.reshape((1, -1) if axis == 0 else (-1, 1))
    entries = _tidy_entries(A)
    if entries is None:
        A = validate.matrix(A, 0)
        entries = _tidy_entries(A)
    assert entries is not None
    if A.shape[1 - axis] != len(across):
        raise ValueError(f"A has shape {A.shape}, but the problem has {len(across)} {across.kind}s")
    i, j, values = entries
    labels = across.table["label"]
    if axis == 0:
        return A.shape[0], (i + first, labels[j], values)
    return A.shape[1], (labels[i], j + first, values)


def _tidy_entries(A: Any) -> Entries | None:
    """The entries of a matrix that needs no conversion and has no fault, or else None."""
    if isinstance(A, np.ndarray):
        if A.ndim != 2 or not np.isfinite(A).all():
            return None
        i, j = np.nonzero(A)
        return i.astype(np.int32), j.astype(np.int32), A[i, j]
    if A.format not in ("csc", "csr") or A.data.dtype != float or A.indices.dtype.kind != "i":
        return None
    if A.indptr.dtype.kind != "i" or (A.indptr.ndim, A.indices.ndim, A.data.ndim) != (1, 1, 1):
        return None
    n_minor, n_major = A.shape if A.format == "csc" else A.shape[::-1]
    minor, major, _ = _no_entries(len(A.data))
    values = A.data.copy()
    if not _expand(A.indptr.astype(np.int64), A.indices.astype(np.int64), values, n_major, n_minor, major, minor):
        return None
    return (minor, major, values) if A.format == "csc" else (major, minor, values)


def _no_entries(count: int) -> Entries:
    return np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count)


@kernel
def _expand(ptr: Longs, idx: Longs, values: Floats, n_major: int, n_minor: int, major: Ints, minor: Ints) -> bool:
    """Write the two indices of each entry of a compressed matrix to `major` and `minor`.

    Returns False unless the entries are sorted, in range, finite and without repeats.
    """
    if len(ptr) != n_major + 1 or ptr[0] != 0 or ptr[n_major] != len(values) or len(idx) != len(values):
        return False
    for k in range(n_major):
        if not ptr[k] <= ptr[k + 1] <= len(idx):
            return False
        for p in range(ptr[k], ptr[k + 1]):
            previous = idx[p - 1] if p > ptr[k] else -1
            if not (previous < idx[p] < n_minor and abs(values[p]) < np.inf):
                return False
            major[p], minor[p] = k, idx[p]
    return True


@kernel
def _merge(
    old: Sparse, rows: Ints, columns: Ints, values: Floats, row_table: Any, col_table: Any, row_of: Ints, A: Sparse
) -> None:
    """A = `old` with the given entries written over it, in the rows and columns that are left.

    The entries are by label, and sorted by column and then by row. `row_of` is workspace, with an entry per row label.
    """
    for i in range(len(row_of)):
        row_of[i] = -1
    for i in range(A.m):
        row_of[row_table[i].label] = i
    q = count = 0
    for j in range(A.n):
        label = col_table[j].label
        p, end = (old.ptr[label], old.ptr[label + 1]) if label < old.n else (old.ptr[0], old.ptr[0])
        while q < len(columns) and columns[q] < label:
            q += 1
        while p < end or (q < len(columns) and columns[q] == label):
            waiting = q < len(columns) and columns[q] == label
            i = rows[q] if waiting and (p == end or rows[q] < old.idx[p]) else old.idx[p]
            value = 0.0
            if p < end and old.idx[p] == i:
                value = old.val[p]
                p += 1
            while q < len(columns) and columns[q] == label and rows[q] == i:
                value = values[q]
                q += 1
            if value != 0.0 and row_of[i] >= 0:
                A.idx[count], A.val[count] = row_of[i], value
                count += 1
        A.ptr[j + 1] = count
