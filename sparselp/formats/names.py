"""Default names, names that a format can hold, and how the names in a file are matched."""

from __future__ import annotations

import json
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from sparselp.problem import Problem
from sparselp.runtime.arrays import Longs

Strings = NDArray[np.object_]


def default_names(what: str, count: int, avoid: Collection[str] = ()) -> list[str]:
    """R0, R1, ... for rows and C0, C1, ... for columns, with underscores if one of them is to be avoided."""
    prefix = what[0].upper()
    while not set(names := list(map((prefix + "{}").format, range(count)))).isdisjoint(avoid):
        prefix += "_"
    return names


def names_of(problem: Problem) -> tuple[Sequence[str], Sequence[str]]:
    """The names of the rows and of the columns, or their defaults."""
    m, n = problem.A.shape
    return problem.row_names or default_names("row", m), problem.col_names or default_names("column", n)


def unused(name: str, names: Strings) -> str:
    taken = set(names)
    while name in taken:
        name += "_"
    return name


def safe_names(
    what: str, names: Sequence[str] | None, count: int, is_safe: Callable[[str], object]
) -> tuple[Strings, list[str]]:
    """The names to write, and the notes that restore the others."""
    if names is None:
        return np.array(default_names(what, count), object), [f" sparselp: the {what}s have no names\n"]
    first_uses = dict(zip(reversed(names), range(count - 1, -1, -1), strict=True))
    kept = np.zeros(count, bool)
    kept[list(first_uses.values())] = list(map(bool, map(is_safe, first_uses)))
    own = np.array(names, object)
    if kept.all():
        return own, []
    safe = np.where(kept, own, np.array(default_names(what, count, set(own[kept])), object))
    quoted = np.array(list(map(json.dumps, own[~kept])), object)
    return safe, (f" sparselp: {what} " + safe[~kept] + " is " + quoted + "\n").tolist()


def positions(wanted: Sequence[str], listed: Sequence[str]) -> Longs:
    """The position of each wanted name in the list, or -1. A name's second use matches its second use, and so on."""
    position = {name: k for k, name in enumerate(_numbered(listed))}
    return np.array([position.get(name, -1) for name in _numbered(wanted)], np.int64)


def _numbered(names: Sequence[str]) -> Iterator[tuple[str, int]]:
    uses: Counter[str] = Counter()
    for written in names:
        name = unicodedata.normalize("NFC", written)
        uses[name] += 1
        yield name, uses[name]
