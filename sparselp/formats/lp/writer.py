"""A problem in CPLEX LP format. A range becomes two rows, since few readers accept both relations in one."""

from __future__ import annotations

import re

import numpy as np

from sparselp.formats.lp.sections import KEYWORDS
from sparselp.formats.names import Strings, unused
from sparselp.formats.notes import prepare
from sparselp.formats.target import interleaved, spelled
from sparselp.problem import Problem
from sparselp.runtime.arrays import Floats, Longs

# What GLPK, Clp and HiGHS all take: ASCII, no / or |, and at most 100 characters.
_NAME = re.compile(r"""[A-Za-z_][\w!"#$%&(),.;?@`'{}~]{0,99}""", re.ASCII)
_TERMS_PER_LINE = 4
_SIGNS = np.array([" + ", " - ", "\n   + ", "\n   - "], object)


def write_lp(problem: Problem) -> str:
    lower, upper = problem.row_lower, problem.row_upper
    ranged = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
    problem, rows, columns, notes = prepare(problem, _is_safe, split=ranged)
    integers = columns[:0] if problem.integrality is None else columns[problem.integrality]
    return "".join(
        [
            "\\".join(["", *notes]),
            "Maximize\n" if problem.maximize else "Minimize\n",
            f" {unused('obj', rows)}:",
            interleaved(*_coefficients(problem.c, np.arange(len(columns))), " ", columns),  # all, to fix their order
            "\nSubject To\n",
            _rows(problem, rows, columns),
            _bounds(problem.col_lower, problem.col_upper, columns),
            "Generals\n" if len(integers) else "",
            interleaved(" ", integers, "\n"),
            "End\n",
        ]
    )


def _is_safe(name: str) -> bool:
    return bool(_NAME.fullmatch(name)) and name.upper() not in KEYWORDS


def _coefficients(values: Floats, position: Longs) -> tuple[Strings, Strings]:
    """The signs and sizes of terms, given their positions in their sums."""
    wraps = (position > 0) & (position % _TERMS_PER_LINE == 0)
    return _SIGNS[2 * wraps + (values < 0)], spelled(np.abs(values))


def _rows(problem: Problem, rows: Strings, columns: Strings) -> str:
    A = problem.A.tocsr()
    lower = problem.row_lower
    upper = problem.row_upper
    count = np.diff(A.indptr)
    signs, sizes = _coefficients(A.data, np.arange(A.nnz) - np.repeat(A.indptr[:-1], count))
    terms = np.stack([signs, sizes, (" " + columns)[A.indices]], axis=1)
    labels = " " + rows + ":"
    labels[count == 0] += " 0 " + columns[0]
    relation = np.where(lower == upper, " = ", np.where(np.isfinite(upper), " <= ", " >= ")).astype(object)
    ends = relation + spelled(np.where(np.isfinite(upper), upper, lower)) + "\n"
    before_term = np.stack([A.indptr[:-1], A.indptr[1:]], axis=1).ravel().astype(np.int64)
    return interleaved(np.insert(terms.ravel(), terms.shape[1] * before_term, np.stack([labels, ends], axis=1).ravel()))


def _bounds(lower: Floats, upper: Floats, columns: Strings) -> str:
    given = (lower != 0) | np.isfinite(upper)
    lower = lower[given]
    upper = upper[given]
    columns = columns[given]
    low = np.where(np.isfinite(lower), spelled(lower), "-inf")
    lines = np.select(
        [lower == upper, np.isfinite(upper), np.isfinite(lower)],
        [columns + " = " + low, low + " <= " + columns + " <= " + spelled(upper), columns + " >= " + low],
        columns + " free",
    )
    return "Bounds\n" + interleaved(" ", lines, "\n") if given.any() else ""
