"""What a solve returns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from sparselp.runtime.arrays import Floats

if TYPE_CHECKING:
    from sparselp.exact.answer import Exact


class Status(StrEnum):
    """How a solve ended. The first three are claims, checked on the user's own data."""

    optimal = "optimal"
    infeasible = "infeasible"
    unbounded = "unbounded"
    iteration_limit = "iteration_limit"
    time_limit = "time_limit"
    interrupted = "interrupted"
    numerical_error = "numerical_error"


@dataclass(slots=True, kw_only=True)
class Iteration:
    """One Newton iteration, and the point that it reached.

    Attributes:
        iteration: Its number, from 1.
        time: Seconds since the solve began.
        objective: The primal objective.
        mu: The mean complementarity product, in the presolved and scaled problem.
        primal_residual: Relative, in that problem.
        dual_residual: Relative, in that problem.
        gap: The relative difference of the primal and dual objectives.
        primal_step: The primal step length.
        dual_step: The dual step length.
        solver: The Newton solver that ran, by its `linsolve` name, or `"simplex"` for a run of pivots.
        precond: LSQR's preconditioner, or `None` if LSQR did not run.
        lsqr_steps: LSQR steps over all of the iteration's directions.
        precond_time: Seconds spent on the factorisation or the preconditioner.
        direction_time: Seconds spent on the directions, `precond_time` included.
        events: What happened out of the ordinary, such as a change of solver or a purification.
    """

    iteration: int
    time: float
    objective: float
    mu: float
    primal_residual: float
    dual_residual: float
    gap: float
    primal_step: float
    dual_step: float
    solver: str
    precond: str | None
    lsqr_steps: int
    precond_time: float
    direction_time: float
    events: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Basis:
    """Where each row and column stands at a vertex: `basic`, `lower`, `upper` or `zero` (free, not basic).

    Attributes:
        rows: m strings. `lower` means that the row's activity is at `row_lower`.
        cols: n strings.
    """

    rows: NDArray[np.str_]
    cols: NDArray[np.str_]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of a solve, in the user's own space and sense. At a limit, the best point so far.

    Attributes:
        status: How the solve ended.
        message: The same in a sentence, with what to try if it is no answer.
        x: The n primal values.
        y: The m row duals: the objective's rate of change with each row's bound.
        z: The n reduced costs, `c - A'y`.
        objective: `c'x + offset`.
        primal_residual: The largest violation of a row or bound, relative to its own terms.
        dual_residual: The largest dual of the wrong sign, relative to its own terms.
        gap: The relative duality gap.
        iterations: Every Newton iteration taken, restarts and pure Newton steps included.
        time: Seconds that the solve took.
        history: A record per iteration.
        certificate: If `infeasible`, a Farkas vector over the rows. If `unbounded`, a ray over the
            columns, and `x` is feasible.
        basis: The optimal basis, with `vertex=True` or if pivots found the answer.
        exact: The fractions that prove the status, with `exact=True`. The floats above are then their roundings.
    """

    status: Status
    message: str = ""
    x: Floats
    y: Floats
    z: Floats
    objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    iterations: int
    time: float = 0.0
    history: tuple[Iteration, ...] = ()
    certificate: Floats | None = None
    basis: Basis | None = None
    exact: Exact | None = None
    _reusable: Any = field(default=None, compare=False)  # work that a warm start in this process can skip
    _summed_factor_bytes: int = field(default=0, compare=False)  # over the iterations, for a study
    _names: tuple[tuple[str, ...] | None, tuple[str, ...] | None] = (None, None)  # the problem's: rows, columns

    @cached_property
    def values(self) -> dict[str, float]:
        """`x` by the columns' names. Where the problem has none, they are C0, C1, ..."""
        return _by_name(self._names_of("columns"), self.x)

    @cached_property
    def duals(self) -> dict[str, float]:
        """`y` by the rows' names. Where the problem has none, they are R0, R1, ..."""
        return _by_name(self._names_of("rows"), self.y)

    @cached_property
    def reduced_costs(self) -> dict[str, float]:
        """`z` by the columns' names."""
        return _by_name(self._names_of("columns"), self.z)

    def to_frame(self, kind: Literal["columns", "rows"] = "columns") -> Any:
        """A pandas data frame, indexed by name.

        That of the columns holds `value` and `reduced_cost`, and that of the rows `dual`. Each also holds its
        `basis` and its `certificate` if the result has one.
        """
        if kind not in ("columns", "rows"):
            raise ValueError(f"kind is {kind!r}; it must be 'columns' or 'rows'")
        try:
            import pandas
        except ImportError:
            raise ImportError("to_frame needs pandas: pip install pandas") from None
        table: dict[str, Any] = {"dual": self.y} if kind == "rows" else {"value": self.x, "reduced_cost": self.z}
        if self.basis is not None:
            table["basis"] = self.basis.rows if kind == "rows" else self.basis.cols
        certificate_is_over = "rows" if self.status == Status.infeasible else "columns"
        if self.certificate is not None and kind == certificate_is_over:
            table["certificate"] = self.certificate
        return pandas.DataFrame(table, pandas.Index(list(self._names_of(kind)), name="name"))

    def _names_of(self, kind: str) -> Sequence[str]:
        row_names, col_names = self._names
        if kind == "rows":
            return row_names or [f"R{i}" for i in range(len(self.y))]
        return col_names or [f"C{j}" for j in range(len(self.x))]

    def __getstate__(self) -> dict[str, Any]:
        return {part.name: getattr(self, part.name) for part in fields(self)} | {"_reusable": None}

    def __repr__(self) -> str:
        effort = f"{self.iterations} iterations, {self.time:.3g} s"
        if self.status in (Status.infeasible, Status.unbounded):
            return f"<Result: {self.status}, {effort}>"
        error = max(self.primal_residual, self.dual_residual, self.gap)
        return f"<Result: {self.status}, objective {self.objective:.10g}, error {error:.0e}, {effort}>"


def _by_name(names: Sequence[str], values: Floats) -> dict[str, float]:
    named = dict(zip(names, values.tolist(), strict=True))
    if len(named) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise ValueError(f"the name {repeated!r} is repeated, so a dictionary would lose a value; use to_frame")
    return named
