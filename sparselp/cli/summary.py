"""A result in words, with the rows and bounds that carry its certificate."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sparselp.formats.names import names_of
from sparselp.model.labels import printable
from sparselp.postoptimal.conflict import Conflict
from sparselp.problem import Problem
from sparselp.result import Result, Status
from sparselp.runtime.arrays import Floats

MOST_LISTED = 20
NEGLIGIBLE = 1e-9  # of the heaviest part of a certificate: what is lighter is rounding


def summary(problem: Problem, result: Result, conflict: Conflict | None = None) -> str:
    """A `conflict` takes the place of the certificate."""
    facts = {"Status": str(result.status)}
    if result.status not in (Status.infeasible, Status.unbounded):
        facts["Objective"] = f"{result.objective + 0.0:#.10g}".removesuffix(".")
        if result.exact is not None:
            facts["Exactly"] = str(result.exact.objective)
        facts["Errors"] = f"primal {result.primal_residual:.1e}, dual {result.dual_residual:.1e}, gap {result.gap:.1e}"
    facts["Iterations"] = f"{result.iterations} in {result.time:.3f} s"
    lines = [aligned(facts)]
    if result.status != Status.optimal and result.message:
        lines.append(printable(result.message))
    if conflict is not None:
        lines += ["", str(conflict)]
    elif result.status == Status.infeasible:
        lines += _farkas(problem, result.certificate)
    elif result.status == Status.unbounded and result.certificate is not None:
        lines += _ray(problem, result.certificate)
    return "\n".join(lines)


def aligned(facts: dict[str, str]) -> str:
    width = max(map(len, facts)) + 2
    return "\n".join(f"{label:{width}}{fact}" for label, fact in facts.items())


def _farkas(problem: Problem, y: Floats | None) -> list[str]:
    """With z = -A'y, positive entries of y and z price lower bounds, and negative ones upper bounds.

    The priced sum is positive, but y'Ax + z'x is zero.
    """
    rows, columns = names_of(problem)
    lower, upper = np.append(problem.row_lower, problem.col_lower), np.append(problem.row_upper, problem.col_upper)

    def name(k: int) -> str:
        return f"row     {printable(rows[k])}" if k < len(rows) else f"column  {printable(columns[k - len(rows)])}"

    if (excess := np.maximum(lower - upper, 0.0)).any():
        lines = _heaviest(np.sign(excess), lambda k: f"{name(k)} >= {lower[k]:.15g} and <= {upper[k]:.15g}")
        return ["", "These lower bounds exceed their upper bounds:", *lines]
    if y is None:
        return []
    z, terms = -(problem.A.T @ y), abs(problem.A).T @ np.abs(y)
    price = np.append(y, np.where(np.abs(z) > NEGLIGIBLE * terms, z, 0.0))
    bound = np.where(price > 0, lower, upper)
    size = np.append(np.maximum(abs(problem.A).sum(axis=1), np.abs(bound[: len(rows)])), np.ones(len(columns)))
    weight = np.abs(price) * np.where(np.isfinite(bound), size, 0.0)
    lines = _heaviest(weight, lambda k: f"{price[k]:11.4g}  {name(k)} {'>=' if price[k] > 0 else '<='} {bound[k]:.10g}")
    return ["", "These rows and bounds cannot all hold. Summed with these multipliers, they say that 0 > 0:", *lines]


def _ray(problem: Problem, ray: Floats) -> list[str]:
    columns = names_of(problem)[1]

    def line(j: int) -> str:
        return f"{ray[j]:11.4g}  column  {printable(columns[j])} has no {'upper' if ray[j] > 0 else 'lower'} bound"

    return ["", "The objective improves without end as these columns move at these rates:", *_heaviest(abs(ray), line)]


def _heaviest(weight: Floats, line: Callable[[int], str]) -> list[str]:
    count = int((weight > NEGLIGIBLE * weight.max(initial=0.0)).sum())
    lines = [f"  {line(k)}" for k in np.argsort(-weight, kind="stable")[: min(count, MOST_LISTED)].tolist()]
    return lines + [f"  ... and {count - MOST_LISTED} more"] * (count > MOST_LISTED)
