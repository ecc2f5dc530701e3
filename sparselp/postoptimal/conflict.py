"""Why an LP is infeasible: a set of rows and bounds that cannot hold together, none of them needless."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sparselp.problem import Problem
from sparselp.runtime.arrays import Floats, Longs


@dataclass(frozen=True, eq=False, repr=False)
class Conflict:
    """Rows and bounds that no point meets together. Prints as a list of them, by name.

    Attributes:
        rows: The indices of its rows.
        cols: The indices of the columns whose bounds take part.
        problem: Those rows and bounds alone, over the columns that occur in them, with no objective. A side
            that takes no part is left out. Without names of their own, rows and columns are called by their
            indices in the whole problem: R0, R1, ... and C0, C1, ...
        irreducible: Whether the rest can hold once any one row or bound is dropped. False if the search
            was stopped first; the set is infeasible all the same.
    """

    rows: Longs
    cols: Longs
    problem: Problem
    irreducible: bool

    def __str__(self) -> str:
        part = self.problem
        A = part.A.tocsr()
        row_names = [_escaped(name) for name in part.row_names or ()]
        col_names = [_escaped(name) for name in part.col_names or ()]
        lines = [f"{self._size()} cannot hold together."]
        if not self.irreducible:
            lines[0] += " The set is not yet irreducible: some of them may be needless."
        if row_names:
            lines.append("Rows")
        for i, name in enumerate(row_names):
            entries = slice(A.indptr[i], A.indptr[i + 1])
            total = _sum(A.data[entries], [col_names[j] for j in A.indices[entries]])
            lines.append(f"  {name}: {_between(part.row_lower[i], total, part.row_upper[i])}")
        bounded = np.flatnonzero(np.isfinite(part.col_lower) | np.isfinite(part.col_upper))
        if len(bounded):
            lines.append("Bounds")
        for j in bounded:
            lines.append(f"  {_between(part.col_lower[j], col_names[j], part.col_upper[j])}")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Conflict: {self._size()}, {'irreducible' if self.irreducible else 'not yet irreducible'}>"

    def _size(self) -> str:
        return f"{_counted(len(self.rows), 'row')} and the bounds of {_counted(len(self.cols), 'column')}"


def conflict_of(problem: Problem, lower: Floats, upper: Floats, irreducible: bool) -> Conflict:
    """The conflict of the finite entries of `lower` and `upper`, which bound the n columns and then the m rows."""
    n = problem.A.shape[1]
    takes_part = np.isfinite(lower) | np.isfinite(upper)
    cols = np.flatnonzero(takes_part[:n])
    rows = np.flatnonzero(takes_part[n:])
    A = problem.A[rows]
    used = np.flatnonzero((np.diff(A.indptr) > 0) | takes_part[:n])
    if not len(used):
        used = np.arange(min(n, 1))  # files and other solvers need a column
    part = Problem(
        A[:, used],
        np.zeros(len(used)),
        row_lower=lower[n + rows],
        row_upper=upper[n + rows],
        col_lower=lower[used],
        col_upper=upper[used],
        row_names=[problem.row_names[i] if problem.row_names else f"R{i}" for i in rows],
        col_names=[problem.col_names[j] if problem.col_names else f"C{j}" for j in used],
    )
    return Conflict(rows, cols, part, irreducible)


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def _escaped(name: str) -> str:
    """The name with its control characters spelt out, so that a terminal shows them and does not obey them."""
    return name if name.isprintable() else repr(name)[1:-1]


def _number(value: float) -> str:
    """The value with all of its digits, since a conflict may rest on the last."""
    return repr(float(value) + 0.0).removesuffix(".0")


def _sum(values: Floats, names: list[str]) -> str:
    terms = []
    for value, name in zip(values, names, strict=True):
        sign = "-" if value < 0 else "+"
        terms.append(f"{sign} {name}" if abs(value) == 1 else f"{sign} {_number(abs(value))} {name}")
    return " ".join(terms).removeprefix("+ ") or "0"


def _between(lower: float, what: str, upper: float) -> str:
    if upper == np.inf:
        return f"{what} >= {_number(lower)}"
    if lower == -np.inf:
        return f"{what} <= {_number(upper)}"
    return f"{_number(lower)} <= {what} <= {_number(upper)}"
