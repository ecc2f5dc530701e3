"""A problem as free-format MPS, laid out in the fixed format's columns where the names fit."""

from __future__ import annotations

import re
from itertools import repeat

import numpy as np
import scipy.sparse as sp

from sparselp.formats.mps.sections import HEADINGS
from sparselp.formats.names import Strings, unused
from sparselp.formats.notes import prepare
from sparselp.formats.target import interleaved, spelled
from sparselp.problem import Problem
from sparselp.runtime.arrays import Floats

_NAME = re.compile(r"""(?![-+]\Z)[^\s$*'"]\S*""")  # Clp joins a lone sign to the next word
_LONGEST_NAME = 159  # bytes, which is Clp's limit
_FIELD = 8  # characters of a name in the fixed format
_MARKERS = np.array(
    ["", *(f"    MARKER    'MARKER'                 '{end}'\n" for end in ("INTORG", "INTEND"))], object
)


def write_mps(problem: Problem) -> str:
    problem, rows, columns, notes = prepare(problem, is_safe, split=problem.row_lower > problem.row_upper)
    objective = unused("OBJ", rows)
    kind, rhs, far = _row_types(problem.row_lower, problem.row_upper)
    ranged = np.isfinite(far) & (far != rhs)
    width = far[ranged] - rhs[ranged]
    # Where no double is the exact width, a note gives the far end of the range.
    inexact = np.flatnonzero(ranged)[rhs[ranged] + width != far[ranged]]
    notes += (" sparselp: row " + rows[inexact] + " ends at " + spelled(far[inexact]) + "\n").tolist()
    padded_rows = _padded(np.insert(rows, 0, objective))
    rhs_set, range_set, bound_set = (unused(name, np.append(rows, columns)) for name in ("RHS", "RNG", "BND"))
    return "".join(
        [
            "*".join(["", *notes]),
            "NAME          LP\n",
            "OBJSENSE\n    MAX\n" if problem.maximize else "",
            f"ROWS\n N  {objective}\n",
            interleaved(kind, rows, "\n"),
            "COLUMNS\n",
            _entries(problem, padded_rows, _padded(columns)),
            "RHS\n",
            interleaved(f"    {rhs_set:{_FIELD}}", padded_rows[1:][rhs != 0], "  ", spelled(rhs[rhs != 0]), "\n"),
            "RANGES\n" if ranged.any() else "",
            interleaved(f"    {range_set:{_FIELD}}", padded_rows[1:][ranged], "  ", spelled(np.abs(width)), "\n"),
            _bounds(problem, f" {bound_set:{_FIELD}}", _padded(columns)),
            "ENDATA\n",
        ]
    )


def is_safe(name: str) -> bool:
    plain = _NAME.fullmatch(name) and name.isprintable() and name.upper() not in HEADINGS
    return bool(plain) and len(name.encode()) <= _LONGEST_NAME


def _padded(names: Strings) -> Strings:
    """The names, each filled out to a field and preceded by the gap between two fields."""
    return "  " + np.array(list(map(str.ljust, names, repeat(_FIELD))), object)


def _row_types(lower: Floats, upper: Floats) -> tuple[Strings, Floats, Floats]:
    """Each row's type, right-hand side and other bound.

    The right-hand side is the bound nearer to zero, since that one would lose digits if it were computed from the
    other. A free row is of type G, since readers drop the rows of type N.
    """
    from_upper = np.abs(upper) < np.abs(lower)
    kind = np.where(lower == upper, " E  ", np.where(from_upper, " L  ", " G  ")).astype(object)
    return kind, np.where(from_upper, upper, lower), np.where(from_upper, lower, upper)


def _entries(problem: Problem, rows: Strings, columns: Strings) -> str:
    """The lines of COLUMNS. `rows` begins with the objective, in which an empty column has a zero."""
    A = problem.A
    n = len(columns)
    costed = np.flatnonzero((problem.c != 0) | (np.diff(A.indptr) == 0))
    costs = sp.csc_array((problem.c[costed], (np.zeros_like(costed), costed)), shape=(1, n))
    stacked = sp.vstack([costs, A], format="csc")
    column = np.repeat(np.arange(n), np.diff(stacked.indptr))
    integer = np.zeros(n, bool) if problem.integrality is None else problem.integrality
    markers = _MARKERS[np.diff(integer[column].astype(int), prepend=0, append=0)]  # before each line, and at the end
    lines = interleaved(markers[:-1], "  ", columns[column], rows[stacked.indices], "  ", spelled(stacked.data), "\n")
    return lines + markers[-1]


def _bounds(problem: Problem, bound_set: str, columns: Strings) -> str:
    """Bounds are also written where solvers differ on the default: for integers, and below a negative upper bound."""
    lower, upper = problem.col_lower, problem.col_upper
    integer = np.zeros(len(lower), bool) if problem.integrality is None else problem.integrality
    below, above = np.isfinite(lower), np.isfinite(upper)
    types = [
        (" FX", lower == upper, lower),
        (" FR", ~below & ~above, None),
        (" MI", ~below & above, None),
        (" LO", below & (lower != upper) & ((lower != 0) | (upper < 0)), lower),
        (" UP", above & (lower != upper), upper),
        (" PL", below & ~above & integer, None),
    ]
    lines = np.full(len(lower), "", object)
    for name, applies, value in types:
        ending = "\n" if value is None else "  " + spelled(value[applies]) + "\n"
        lines[applies] += name + bound_set + columns[applies] + ending
    text = interleaved(lines)
    return "BOUNDS\n" + text if text else ""
