"""A problem that is being edited. Each edit is checked in full before anything is written."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparselp.model import validate
from sparselp.problem import Problem
from sparselp.runtime.arrays import Floats, Longs, Mask


class Lines:
    """The rows, or the columns: their bounds and names."""

    def __init__(self, kind: str, lower: Floats, upper: Floats, names: tuple[str, ...] | None) -> None:
        self.kind, self.lower, self.upper = kind, lower.copy(), upper.copy()
        self.names = None if names is None else list(names)
        self._index: dict[str, int] | None = None  # -1 for a name that several have

    def __len__(self) -> int:
        return len(self.lower)

    def find(self, keys: Any) -> Longs:
        """The indices that an index, a name, a sequence of either or a mask stands for."""
        if isinstance(keys, Iterable) and not isinstance(keys, str | np.ndarray):
            keys = list(keys)
        found = np.asarray(keys)
        if found.dtype.kind in "UO":
            keys = [keys] if isinstance(keys, str) else keys if isinstance(keys, list) else found.ravel().tolist()
            found = np.array([self._named(key) if isinstance(key, str) else key for key in keys])
        if found.dtype == bool and found.shape == (len(self),):
            return np.flatnonzero(found)
        if found.ndim > 1 or (found.size and found.dtype.kind not in "iu"):
            raise ValueError(f"{self.kind}s must be given as whole numbers, as names, or as a mask over all of them")
        found = found.astype(np.int64).ravel()
        outside = found.view(np.uint64) >= len(self)
        if outside.any():
            raise ValueError(f"there is no {self.kind} {found[outside][0]}; the problem has {len(self)}, from 0")
        return found

    def values(self, name: str, values: Any, count: int, absent: float | None = None) -> Floats:
        """A number for each of `count` lines. With `absent`, they are bounds."""
        if values is None and absent is not None:
            values = absent
        array = validate.real_array(name, values)
        if array.ndim and array.size != count:
            raise ValueError(f"{name} has {array.size} entries, for {count} {self.kind}s; give one each, or one number")
        if absent is None:
            return validate.vector(name, array, count, self.kind, scalar=True)
        return validate.bound(name, array, count, self.kind, absent)

    def bounds(self, lower: Any, upper: Any, count: int) -> tuple[Floats, Floats]:
        return self.values("lower", lower, count, -np.inf), self.values("upper", upper, count, np.inf)

    def append(self, count: int, lower: Any, upper: Any, names: Iterable[str] | None) -> None:
        """Once any line has a name, those without are called R0, R1, ... or C0, C1, ..."""
        lower, upper = self.bounds(lower, upper, count)
        new = validate.names("names", names, count, self.kind)
        if new is not None and self.names is None:
            self.names, self._index = self._fresh_names(0, len(self), set(new)), None
        if self.names is not None:
            self.names += self._fresh_names(len(self), count, self._indices()) if new is None else new
            if self._index is not None:
                self._enter(self._index, len(self))
        self.lower, self.upper = np.concatenate([self.lower, lower]), np.concatenate([self.upper, upper])

    def delete(self, keys: Any) -> Mask:
        """Returns which lines are left."""
        kept = np.ones(len(self), np.bool_)
        kept[self.find(keys)] = False
        self.lower, self.upper, self._index = self.lower[kept], self.upper[kept], None
        self.names = self.names and list(compress(self.names, kept))
        return kept

    def _fresh_names(self, first: int, count: int, taken: Any) -> list[str]:
        names = [f"{self.kind[0].upper()}{k}" for k in range(first, first + count)]
        for k in range(count):
            while names[k] in taken:
                names[k] += "_"
        return names

    def _named(self, name: str) -> int:
        index = self._indices().get(name)
        if index is None:
            raise ValueError(f"there is no {self.kind} named {name!r}")
        if index < 0:
            raise ValueError(f"several {self.kind}s are named {name!r}; give the index instead")
        return index

    def _indices(self) -> dict[str, int]:
        if self._index is None:
            self._index = {}
            self._enter(self._index, 0)
        return self._index

    def _enter(self, index: dict[str, int], first: int) -> None:
        for k, name in enumerate((self.names or [])[first:], first):
            index[name] = -1 if name in index else k


def block(A: Any, lines: Lines, axis: int) -> sp.csc_array:
    """New rows (axis 0) or columns (axis 1), which cross all of `lines`. A vector stands for one."""
    if not sp.issparse(A):
        A = validate.real_array("A", A)
    if A.ndim == 1:
        A = A.reshape((1, -1) if axis == 0 else (-1, 1))
    A = validate.matrix(A, 0)
    if A.shape[1 - axis] != len(lines):
        raise ValueError(f"A has shape {A.shape}, but the problem has {len(lines)} {lines.kind}s")
    return A


def with_entries(A: sp.csc_array, rows: Longs, columns: Longs, values: Floats) -> sp.csc_array:
    """A with these entries in place of its own. Of two for one place, the later counts."""
    m, old = max(A.shape[0], 1), A.tocoo()
    places = np.concatenate([old.col.astype(np.int64) * m + old.row, columns * m + rows])[::-1]
    places, last = np.unique(places, return_index=True)
    values = np.concatenate([old.data, values])[::-1][last]
    return validate.matrix(sp.coo_array((values, (places % m, places // m)), shape=A.shape), 0)


def as_problem(original: Problem, A: sp.csc_array, c: Floats, rows: Lines, cols: Lines, integrality: Any) -> Problem:
    return Problem(
        A,
        c,
        row_lower=rows.lower,
        row_upper=rows.upper,
        col_lower=cols.lower,
        col_upper=cols.upper,
        offset=original.offset,
        maximize=original.maximize,
        row_names=rows.names,
        col_names=cols.names,
        integrality=integrality,
    )
