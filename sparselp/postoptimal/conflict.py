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
        part, A = self.problem, self.problem.A.tocsr()
        rows, cols = ([_plain(name) for name in names or ()] for names in (part.row_names, part.col_names))
        lines = [f"{self._size()} cannot hold together."]
        if not self.irreducible:
            lines[0] += " The set is not yet irreducible: some of them may be needless."
        lines += ["Rows"] * bool(rows)
        for i, name in enumerate(rows):
            span = slice(A.indptr[i], A.indptr[i + 1])
            total = _sum(A.data[span], [cols[j] for j in A.indices[span]])
            lines.append(f"  {name}: {_between(part.row_lower[i], total, part.row_upper[i])}")
        bounded = np.flatnonzero(np.isfinite(part.col_lower) | np.isfinite(part.col_upper))
        lines += ["Bounds"] * bool(len(bounded))
        lines += [f"  {_between(part.col_lower[j], cols[j], part.col_upper[j])}" for j in bounded]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Conflict: {self._size()}, {'irreducible' if self.irreducible else 'not yet irreducible'}>"

    def _size(self) -> str:
        m, n = len(self.rows), len(self.cols)
        return f"{m} row{'s' * (m != 1)} and the bounds of {n} column{'s' * (n != 1)}"


def conflict_of(problem: Problem, lower: Floats, upper: Floats, irreducible: bool) -> Conflict:
    """The conflict of the finite entries of `lower` and `upper`, which bound the n columns and then the m rows."""
    n, member = problem.A.shape[1], np.isfinite(lower) | np.isfinite(upper)
    rows, cols = np.flatnonzero(member[n:]), np.flatnonzero(member[:n])
    A = problem.A[rows]
    used = np.flatnonzero((np.diff(A.indptr) > 0) | member[:n])
    used = used if len(used) else np.arange(min(n, 1))  # files and other solvers need a column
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


def _plain(name: str) -> str:
    """With its control characters spelt out, so that a terminal shows them and does not obey them."""
    return name if name.isprintable() else repr(name)[1:-1]


def _number(value: float) -> str:
    """With every digit, as a conflict may rest on the last."""
    return repr(float(value) + 0.0).removesuffix(".0")


def _sum(values: Floats, names: list[str]) -> str:
    terms = [
        f"{'-' if value < 0 else '+'} {'' if abs(value) == 1 else _number(abs(value)) + ' '}{name}"
        for value, name in zip(values, names, strict=True)
    ]
    return " ".join(terms).removeprefix("+ ") or "0"


def _between(lower: float, what: str, upper: float) -> str:
    if upper == np.inf:
        return f"{what} >= {_number(lower)}"
    return f"{what} <= {_number(upper)}" if lower == -np.inf else f"{_number(lower)} <= {what} <= {_number(upper)}"
