"""The rows or the columns of a problem that is being edited. Each edit is checked before anything is written."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np

from sparselp.model import labels, validate
from sparselp.model.magnitudes import INFINITE
from sparselp.runtime.arrays import Floats, Longs
from sparselp.runtime.jit import kernel

# The record of a row or column. Its index changes when others are deleted, so entries of A refer to it by `label`,
# which does not. `earlier` is its index at the last solve, or -1 if it was added since.
RECORD = np.dtype(
    [
        ("lower", float),
        ("upper", float),
        ("cost", float),
        ("label", np.int32),
        ("earlier", np.int32),
        ("integer", bool),
    ],
    align=True,
)


class EditedAxis:
    """The rows, or the columns. `table` has a record for each, and is the front of a store with room to grow."""

    def __init__(self, kind: str, lower: Floats, upper: Floats, names: tuple[str, ...] | None) -> None:
        self.kind = kind
        self.table = self._store = np.zeros(len(lower), RECORD)
        self.table["lower"], self.table["upper"] = lower, upper
        self.table["label"] = self.table["earlier"] = np.arange(len(lower))
        self.labels = len(lower)  # how many labels have been given out
        self.names = None if names is None else list(names)
        self._index: dict[str, int] | None = None  # of each name, built on demand; -1 for a name that is not unique

    def __len__(self) -> int:
        return len(self.table)

    def find(self, keys: Any) -> Longs:
        """The indices that an index, a name, a sequence of either or a mask stands for."""
        if isinstance(keys, Iterable) and not isinstance(keys, str | np.ndarray):
            keys = list(keys)
        found = np.asarray(keys)
        if found.dtype.kind in "UO":
            if isinstance(keys, str):
                keys = [keys]
            elif not isinstance(keys, list):
                keys = found.ravel().tolist()
            found = np.array([self._named(key) if isinstance(key, str) else key for key in keys])
        if found.dtype == bool and found.shape == (len(self),):
            return np.flatnonzero(found)
        if found.ndim > 1 or (found.size and found.dtype.kind not in "iu"):
            raise ValueError(f"{self.kind}s must be given as whole numbers, as names, or as a mask over all of them")
        found = found.astype(np.int64).ravel()
        outside = (found < 0) | (found >= len(self))
        if outside.any():
            raise ValueError(f"there is no {self.kind} {found[outside][0]}; the problem has {len(self)}, from 0")
        return found

    def values(self, name: str, values: Any, count: int, absent: float | None = None) -> Floats:
        """A checked number for each of `count` rows or columns. `name` is the argument's, for error messages.

        For bounds, `absent` is the infinity that means no bound. For other values it is None.
        """
        plain = type(values) is np.ndarray and values.dtype == float and values.shape == (count,)
        if plain and _are_ordinary(copy := values.copy(), absent or np.nan):
            return copy
        if values is None and absent is not None:
            values = absent
        array = validate.real_array(name, values)
        if array.ndim and array.size != count:
            raise ValueError(f"{name} has {array.size} entries, for {count} {self.kind}s; give one each, or one number")
        if absent is None:
            return validate.vector(name, array, count, self.kind, scalar=True)
        return validate.bound(name, values, count, self.kind, absent)

    def matched(self, name: str, values: Any, found: Longs) -> Any:
        """A pandas series put in the order of the rows or columns `found`. Other values are returned as they are."""
        if self.names is None or not hasattr(values, "axes"):
            return values
        return labels.by_names([self.names[k] for k in found], self.kind, name, values)

    def bounds(self, lower: Any, upper: Any, count: int) -> tuple[Floats, Floats]:
        return self.values("lower", lower, count, -np.inf), self.values("upper", upper, count, np.inf)

    def set_bounds(self, keys: Any, lower: Any, upper: Any) -> None:
        found = self.find(keys)
        lower, upper = self.matched("lower", lower, found), self.matched("upper", upper, found)
        self.table["lower"][found], self.table["upper"][found] = self.bounds(lower, upper, len(found))

    def append(self, count: int, lower: Any, upper: Any, names: Iterable[str] | None) -> Any:
        """Add `count` rows or columns, and return their records.

        Once any has a name, those without one are called R0, R1, ... or C0, C1, ...
        """
        lower, upper = self.bounds(lower, upper, count)
        new = validate.names("names", names, count, self.kind)
        first = len(self)
        if new is not None and self.names is None:
            self.names = self._fresh_names(0, first, set(new))
            self._index = None
        if self.names is not None:
            self.names += self._fresh_names(first, count, self._indices()) if new is None else new
            if self._index is not None:
                self._enter(self._index, first)
        if first + count > len(self._store):
            self._store = np.concatenate([self.table, np.zeros(first + count, RECORD)])
        self.table = self._store[: first + count]
        added = self.table[first:]
        added["lower"], added["upper"] = lower, upper
        added["earlier"] = -1
        added["label"] = np.arange(self.labels, self.labels + count)
        self.labels += count
        return added

    def delete(self, keys: Any) -> None:
        kept = np.ones(len(self), np.bool_)
        kept[self.find(keys)] = False
        self.table = self._store = self.table[kept]
        if self.names is not None:
            self.names = list(compress(self.names, kept))
        self._index = None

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
        """Add the names from position `first` on to the index."""
        for k, name in enumerate((self.names or [])[first:], first):
            index[name] = -1 if name in index else k


@kernel
def _are_ordinary(values: Floats, absent: float) -> bool:
    """Whether each value is finite or equal to `absent`, so that there is nothing to refuse or to convert."""
    ordinary = True
    for value in values:
        ordinary &= abs(value) < INFINITE or value == absent
    return ordinary
