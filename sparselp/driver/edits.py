"""A problem that is being edited. New entries of A wait in a list until the problem is next needed."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from sparselp.driver.lines import EditedLines
from sparselp.linalg.sparse import Sparse, from_scipy, to_scipy
from sparselp.model import validate
from sparselp.problem import Problem
from sparselp.runtime.arrays import Floats, Ints
from sparselp.runtime.jit import kernel


class Draft:
    """A line's label is its index in the matrix as last merged, or beyond that for a line that is newer."""

    def __init__(self, problem: Problem) -> None:
        self.rows = EditedLines("row", problem.row_lower, problem.row_upper, problem.row_names)
        self.cols = EditedLines("column", problem.col_lower, problem.col_upper, problem.col_names)
        self.cols.table["cost"] = problem.c
        self.cols.table["integer"] = False if problem.integrality is None else problem.integrality
        self._last, self._A = problem, from_scipy(problem.A)
        self._waiting: list[tuple[Ints, Ints, Floats]] = []

    def set_entries(self, rows: Ints, columns: Ints, values: Floats) -> None:
        """By label. Of two entries for one place, the later counts."""
        self._waiting.append((rows, columns, values))

    def problem(self) -> Problem:
        """Made without the checks of its constructor, as each edit has had its own."""
        rows, cols, fields = self.rows.table, self.cols.table, dict(vars(self._last))
        if self._waiting or (len(rows), len(cols)) != (self._A.m, self._A.n):
            self._merge()
            A = to_scipy(self._A)
            A.data, A.indices, A.indptr = map(_frozen, (A.data, A.indices, A.indptr))
            fields.update(A=A, integrality=_frozen(cols["integer"]) if cols["integer"].any() else None)
            for name, lines in (("row_names", self.rows), ("col_names", self.cols)):
                fields[name] = None if lines.names is None else tuple(lines.names)
        fields.update(row_lower=_frozen(rows["lower"]), row_upper=_frozen(rows["upper"]), c=_frozen(cols["cost"]))
        fields.update(col_lower=_frozen(cols["lower"]), col_upper=_frozen(cols["upper"]))
        problem = object.__new__(Problem)
        vars(problem).update(fields)
        self._last = problem
        return problem

    def _merge(self) -> None:
        m, n, none = len(self.rows), len(self.cols), np.zeros(0, np.int32)
        i, j, values = map(np.concatenate, zip((none, none, np.zeros(0)), *self._waiting, strict=True))
        order, room = np.lexsort((i, j)), len(self._A.val) + len(values)
        row_of = np.full(self.rows.labels, -1, np.int32)
        row_of[self.rows.table["label"]] = np.arange(m)
        A = Sparse(m, n, np.zeros(n + 1, np.int32), np.empty(room, np.int32), np.empty(room))
        _merge(self._A, i[order], j[order], values[order], row_of, self.cols.table["label"].copy(), A)
        self._A, self._waiting = Sparse(m, n, A.ptr, A.idx[: A.ptr[n]], A.val[: A.ptr[n]]), []
        for lines in (self.rows, self.cols):
            lines.table["label"], lines.labels = np.arange(len(lines)), len(lines)


def block(A: Any, across: EditedLines, axis: int) -> tuple[int, Ints, Ints, Floats]:
    """New rows (axis 0) or columns (axis 1), for which a vector stands if there is one.

    Returns their number, and for each entry the new line that it is in, the label of the line `across`, and its value.
    """
    if not sp.issparse(A):
        A = validate.real_array("A", A)
    if A.ndim == 1:
        A = A.reshape((1, -1) if axis == 0 else (-1, 1))
    A = validate.matrix(A, 0)
    if A.shape[1 - axis] != len(across):
        raise ValueError(f"A has shape {A.shape}, but the problem has {len(across)} {across.kind}s")
    places = A.indices, np.repeat(np.arange(A.shape[1]), np.diff(A.indptr))
    return A.shape[axis], places[axis], across.table["label"][places[1 - axis]], A.data


def _frozen(values: Any) -> Any:
    copy = values.copy()
    copy.flags.writeable = False
    return copy


@kernel
def _merge(old: Sparse, rows: Ints, columns: Ints, values: Floats, row_of: Ints, labels: Ints, A: Sparse) -> None:
    """A = the columns of `old` with these labels, overwritten by the sorted entries, in the rows that are left."""
    q = count = 0
    for j in range(A.n):
        label = labels[j]
        p, end = (old.ptr[label], old.ptr[label + 1]) if label < old.n else (old.ptr[0], old.ptr[0])
        while q < len(columns) and columns[q] < label:
            q += 1
        while p < end or (q < len(columns) and columns[q] == label):
            waiting = q < len(columns) and columns[q] == label
            i, value = rows[q] if waiting and (p == end or rows[q] < old.idx[p]) else old.idx[p], 0.0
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
