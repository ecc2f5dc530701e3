"""What a writer changes so that a format can hold a problem and other solvers read it, and the notes that undo it.

A note is a comment, so other solvers pass over it:

    * sparselp: column C3 is "steel, rolled"
    * sparselp: the rows have no names
    * sparselp: row U7 is the upper bound of the row above
    * sparselp: column CONSTANT is the objective's constant
    * sparselp: row mix ends at 0.9
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparselp.formats.document import Document
from sparselp.formats.names import Strings, default_names, safe_names, unused
from sparselp.problem import Problem
from sparselp.runtime.arrays import Mask

_NOTE = rb"(?m)^[*\\] sparselp: "
_RENAMED = _NOTE + rb'%b (\S+) is (".*")[ \t\r]*$'
_UNNAMED = _NOTE + rb"the %bs have no names"
_SPLIT = _NOTE + rb"row (\S+) is the upper bound of the row above"
_CONSTANT = _NOTE + rb"column (\S+) is the objective's constant"
_END = _NOTE + rb"row (\S+) ends at (-?\d+(?:\.\d+)?(?:e[-+]\d+)?)[ \t\r]*$"
_ROUNDING = 4 * np.finfo(float).eps  # of an end that was found from the other end and the width


class Prepared(NamedTuple):
    """A problem in a form that a format can hold."""

    problem: Problem
    rows: Strings
    columns: Strings
    notes: list[str]  # each a line, without the comment sign


def prepare(problem: Problem, is_safe: Callable[[str], object], split: Mask) -> Prepared:
    """Replace the names that are not safe or not unique, and make two one-sided rows of each row in `split`.

    The objective's constant becomes the cost of a column fixed at 1, which is the one form that all solvers read alike.
    """
    m, n = problem.A.shape
    rows, row_notes = safe_names("row", problem.row_names, m, is_safe)
    columns, column_notes = safe_names("column", problem.col_names, n, is_safe)
    if problem.offset or not n:  # other solvers refuse an objective without a column
        columns = np.append(columns, np.array([unused("CONSTANT", columns)], object))
        column_notes.append(f" sparselp: column {columns[-1]} is the objective's constant\n")
        problem = _with_constant_column(problem)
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


def head_with_notes(text: bytes) -> bytes:
    """The text up to the end of its last note."""
    last = text.rfind(b" sparselp: ")
    return b"" if last < 0 else text[: text.find(b"\n", last) + 1 or None]


def restore(problem: Problem, document: Document) -> Problem:
    """Undo `prepare`, by the document's notes."""
    if not document.data:
        return problem
    problem = _with_exact_ends(_without_constant_column(problem, document), document)
    problem = _join_rows(problem, set(map(bytes.decode, re.findall(_SPLIT, document.data))))
    return problem.replace(
        row_names=_own_names("row", problem.row_names, document),
        col_names=_own_names("column", problem.col_names, document),
    )


def _own_names(what: str, names: tuple[str, ...] | None, document: Document) -> Any:
    if names is None:
        return None
    defaults = map((what[0].upper() + "{}").format, range(len(names)))
    if re.search(_UNNAMED % what.encode(), document.data) and all(map(str.__eq__, names, defaults)):
        return None
    own = {}
    for note in re.finditer(_RENAMED % what.encode(), document.data):
        try:
            own[note[1].decode()] = json.loads(note[2].decode())
        except ValueError:
            raise document.error(note.start(), "the name in this note is not a JSON string") from None
    return tuple(map(own.get, names, names)) if own else names


def _join_rows(problem: Problem, seconds: set[str]) -> Problem:
    """Join each row in `seconds` to the one above it, unless an edit has made them differ."""
    if not seconds or not problem.row_names:
        return problem
    A = problem.A.tocsr()
    lower = problem.row_lower
    upper = problem.row_upper.copy()
    noted = np.fromiter(map(seconds.__contains__, problem.row_names), bool)
    at = 1 + np.flatnonzero(noted[1:] & ~noted[:-1] & np.isinf(lower[1:]) & np.isinf(upper[:-1]))
    at = at[np.diff((A[at] != A[at - 1]).indptr) == 0]
    upper[at - 1] = upper[at]
    kept = np.delete(np.arange(len(upper)), at)
    names = np.array(problem.row_names, object)[kept]
    return problem.replace(A=A[kept], row_lower=lower[kept], row_upper=upper[kept], row_names=names)


def _with_constant_column(problem: Problem) -> Problem:
    return problem.replace(
        A=sp.hstack([problem.A, sp.csc_array((problem.A.shape[0], 1))], format="csc"),
        c=np.append(problem.c, problem.offset),
        col_lower=np.append(problem.col_lower, 1.0),
        col_upper=np.append(problem.col_upper, 1.0),
        offset=0.0,
        col_names=None,
        integrality=None if problem.integrality is None else np.append(problem.integrality, False),
    )


def _without_constant_column(problem: Problem, document: Document) -> Problem:
    """Turn the column back into the constant, unless an edit has made it more than that."""
    note = re.search(_CONSTANT, document.data)
    names = problem.col_names or ()
    if not note or note[1].decode() not in names:
        return problem
    j = names.index(note[1].decode())
    if problem.A.indptr[j] < problem.A.indptr[j + 1] or not problem.col_lower[j] == problem.col_upper[j] == 1:
        return problem
    kept = np.delete(np.arange(len(names)), j)
    return problem.replace(
        A=problem.A[:, kept],
        c=problem.c[kept],
        col_lower=problem.col_lower[kept],
        col_upper=problem.col_upper[kept],
        offset=problem.offset + problem.c[j],
        col_names=names[:j] + names[j + 1 :],
        integrality=None if problem.integrality is None else problem.integrality[kept],
    )


def _with_exact_ends(problem: Problem, document: Document) -> Problem:
    """Mend the last bits of the ranges' far ends, unless an edit has moved them further."""
    ends = {name.decode(): float(end) for name, end in re.findall(_END, document.data)}
    if not ends or not problem.row_names:
        return problem
    end = np.array([ends.get(name, np.nan) for name in problem.row_names])
    lower, upper = problem.row_lower, problem.row_upper
    below = np.abs(upper) < np.abs(lower)  # whether the far end, which is further from zero, is the lower one
    with np.errstate(invalid="ignore"):
        near = np.abs(np.where(below, lower, upper) - end) <= _ROUNDING * np.abs(end)
    return problem.replace(row_lower=np.where(near & below, end, lower), row_upper=np.where(near & ~below, end, upper))
