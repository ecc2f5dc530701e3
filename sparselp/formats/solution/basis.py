"""Basis files (.bas), in the MPS format that Clp reads and writes.

They list what differs from the slack basis, in which each row is basic and each column at its lower bound:

    XL column row    the column is basic, and the row is at its lower bound
    XU column row    the same, at its upper bound
    UL column        the column is at its upper bound
    LL column        the column is at its lower bound

The names are those of the problem's MPS file.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from sparselp.formats.document import BYTES_PER_WORD, Document
from sparselp.formats.mps.writer import is_safe
from sparselp.formats.names import Strings, names_of, safe_names
from sparselp.problem import Problem
from sparselp.result import Basis
from sparselp.runtime.arrays import Floats

BEGINNING = re.compile(rb"(?:\s|\*.*)*+(?:NAME\b.*(?:\s|\*.*)*+)?(?:X[LU]|[LU]L|ENDATA)\b", re.IGNORECASE)
_PAIRS = {"XL": "lower", "XU": "upper"}
_SINGLES = {"LL": "lower", "UL": "upper"}
_FIXED_FIELDS = slice(4, 12), slice(14, 22)


def write_basis(basis: Basis, problem: Problem) -> str:
    m, n = problem.A.shape
    rows, cols = np.asarray(basis.rows), np.asarray(basis.cols)
    basic = np.flatnonzero(cols == "basic")
    binding = np.flatnonzero(rows != "basic")
    if (len(rows), len(cols), len(basic)) != (m, n, len(binding)):
        raise ValueError(f"a basis of this problem has {m} rows and {n} columns, with {m} of them basic")
    row_names, col_names = _names_in_mps(problem)
    pairs = zip(basic.tolist(), binding.tolist(), strict=True)
    lines = [f" {'XU' if rows[i] == 'upper' else 'XL'} {col_names[j]:8}  {row_names[i]}\n" for j, i in pairs]
    lines += [f" UL {name:8}  _dummy_\n" for name in col_names[cols == "upper"]]  # Clp needs a second name
    return "".join(["NAME          LP\n", *lines, "ENDATA\n"])


def read_basis(document: Document, problem: Problem) -> Basis:
    """A line with a name that the problem lacks is ignored, so that the rest is still a basis."""
    document.require_memory(BYTES_PER_WORD * len(document.data))
    m, n = problem.A.shape
    row_index, col_index = map(_index, names_of(problem), _names_in_mps(problem))
    rows = np.full(m, "basic")
    cols = np.full(n, "lower")
    unknown = []
    for number, line in enumerate(document.data.decode().split("\n"), start=1):
        kind, *words = line.split() or ["*"]
        kind = kind.upper()
        if kind == "ENDATA":
            break
        if kind == "NAME" or kind.startswith("*"):
            continue
        names_needed = 2 if kind in _PAIRS else 1
        if kind not in _PAIRS | _SINGLES or len(words) < names_needed:
            cause = f"expected XL or XU with a column and a row, or LL or UL with a column, found {line.strip()!r:.60}"
            raise document.error_in_line(number, cause)
        readings = [[*words, ""][:2]]
        if _is_fixed(line):
            readings.insert(0, [line[field].strip() for field in _FIXED_FIELDS])
        j, i = _find(readings, col_index, row_index if kind in _PAIRS else None)
        if j is None:
            unknown.append(number)
        elif cols[j] == "basic" or (i is not None and rows[i] != "basic"):
            raise document.error_in_line(number, f"{line.strip()!r:.60} names a column or a row for the second time")
        elif i is None:
            cols[j] = _SINGLES[kind]
        else:
            cols[j] = "basic"
            rows[i] = _PAIRS[kind]
    else:
        raise document.error(len(document.data.rstrip()), "the file ends without ENDATA; it may be cut short")
    if unknown:
        more = f" (and {len(unknown) - 1} more like it)" if len(unknown) > 1 else ""
        document.warnings.append(
            f"{document.name}, line {unknown[0]}: the model lacks a name here; it is ignored{more}"
        )
    rows = _at_bounds(rows, problem.row_lower, problem.row_upper)
    return Basis(rows, _at_bounds(cols, problem.col_lower, problem.col_upper))


def _names_in_mps(problem: Problem) -> tuple[Strings, Strings]:
    m, n = problem.A.shape
    return safe_names("row", problem.row_names, m, is_safe)[0], safe_names("column", problem.col_names, n, is_safe)[0]


def _index(own: Sequence[str], written: Strings) -> dict[str, int]:
    return {name: k for names in (own, written) for k, name in enumerate(names)}


def _is_fixed(line: str) -> bool:
    """Whether the line fits the fixed format, in which a name may hold spaces."""
    return not (line[3:4] + line[12:14] + line[22:24]).strip()


def _find(readings: Any, col_index: dict[str, int], row_index: dict[str, int] | None) -> tuple[int | None, int | None]:
    """The column and, if wanted, the row, by the first reading of a line whose names are known."""
    for column, row in readings:
        if column in col_index and (row_index is None or row in row_index):
            return col_index[column], None if row_index is None else row_index[row]
    return None, None


def _at_bounds(status: Any, lower: Floats, upper: Floats) -> Any:
    """The basis statuses, with each nonbasic row or column at a bound that exists, or at zero if it is free."""
    has_lower = np.isfinite(lower)
    has_upper = np.isfinite(upper)
    at_upper = has_upper & ((status == "upper") | ~has_lower)
    return np.select([status == "basic", at_upper, has_lower], ["basic", "upper", "lower"], "zero")
