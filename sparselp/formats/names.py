"""Names that a format can hold, and notes that undo what a writer had to change.

A note is a comment, so other solvers pass over it:

    * sparselp: column C3 is "steel, rolled"
    * sparselp: the rows have no names
    * sparselp: row U7 is the upper bound of the row above
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparselp.formats.document import Document
from sparselp.problem import Problem
from sparselp.runtime.arrays import Mask

Strings = NDArray[np.object_]

_NOTE = rb"(?m)^[*\\] sparselp: "
_RENAMED = _NOTE + rb'%b (\S+) is (".*")[ \t\r]*$'
_UNNAMED = _NOTE + rb"the %bs have no names"
_SPLIT = _NOTE + rb"row (\S+) is the upper bound of the row above"


class Prepared(NamedTuple):
    """A problem in a form that a format can hold."""

    problem: Problem
    rows: Strings
    columns: Strings
    notes: list[str]  # each a line, without the comment sign


def default_names(what: str, count: int, avoid: Collection[str] = ()) -> list[str]:
    """R0, R1, ... for rows and C0, C1, ... for columns, with underscores if one of them is to be avoided."""
    prefix = what[0].upper()
    while not set(names := list(map((prefix + "{}").format, range(count)))).isdisjoint(avoid):
        prefix += "_"
    return names


def names_of(problem: Problem) -> tuple[Sequence[str], Sequence[str]]:
    """Of the rows and of the columns, or their defaults."""
    m, n = problem.A.shape
    return problem.row_names or default_names("row", m), problem.col_names or default_names("column", n)


def unused(name: str, names: Strings) -> str:
    taken = set(names)
    while name in taken:
        name += "_"
    return name


def prepare(problem: Problem, is_safe: Callable[[str], object], split: Mask) -> Prepared:
    """Replace the names that are not safe or not unique, and make two one-sided rows of each row in `split`."""
    m, n = problem.A.shape
    rows, row_notes = _safe_names("row", problem.row_names, m, is_safe)
    columns, column_notes = _safe_names("column", problem.col_names, n, is_safe)
    if split.any():
        origin = np.repeat(np.arange(m), 1 + split)
        second = np.diff(origin, prepend=-1) == 0
        rows = np.where(second, np.array(default_names("upper", m, set(rows)), object)[origin], rows[origin])
        row_notes += (" sparselp: row " + rows[second] + " is the upper bound of the row above\n").tolist()
        problem = problem.replace(
            A=problem.A[origin],
            row_lower=np.where(second, -np.inf, problem.row_lower[origin]),
            row_upper=np.where(split[origin] & ~second, np.inf, problem.row_upper[origin]),
            row_names=None,
        )
    return Prepared(problem, rows, columns, row_notes + column_notes)


def restore(problem: Problem, document: Document) -> Problem:
    """Undo `prepare`, by the document's notes."""
    if b" sparselp: " not in document.data:
        return problem
    problem = _join_rows(problem, set(map(bytes.decode, re.findall(_SPLIT, document.data))))
    return problem.replace(
        row_names=_own_names("row", problem.row_names, document),
        col_names=_own_names("column", problem.col_names, document),
    )


def _safe_names(
    what: str, names: Sequence[str] | None, count: int, is_safe: Callable[[str], object]
) -> tuple[Strings, list[str]]:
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


def _own_names(what: str, names: tuple[str, ...] | None, document: Document) -> Any:
    if names is None:
        return None
    if re.search(_UNNAMED % what.encode(), document.data) and list(names) == default_names(what, len(names)):
        return None
    own = {}
    for note in re.finditer(_RENAMED % what.encode(), document.data):
        try:
            own[note[1].decode()] = json.loads(note[2].decode())
        except ValueError:
            raise document.error(note.start(), "the name in this note is not a JSON string") from None
    return list(map(own.get, names, names))


def _join_rows(problem: Problem, seconds: set[str]) -> Problem:
    """Join each row in `seconds` to the one above it, unless an edit has made them differ."""
    if not seconds or not problem.row_names:
        return problem
    A, lower, upper = problem.A.tocsr(), problem.row_lower, problem.row_upper.copy()
    noted = np.fromiter(map(seconds.__contains__, problem.row_names), bool)
    at = 1 + np.flatnonzero(noted[1:] & ~noted[:-1] & np.isinf(lower[1:]) & np.isinf(upper[:-1]))
    at = at[np.diff((A[at] != A[at - 1]).indptr) == 0]
    upper[at - 1] = upper[at]
    kept = np.delete(np.arange(len(upper)), at)
    names = np.array(problem.row_names, object)[kept]
    return problem.replace(A=A[kept], row_lower=lower[kept], row_upper=upper[kept], row_names=names)
