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

# The summary lists so many parts of a certificate. The solution file has them all.
MAX_LISTED = 20
# A part of a certificate under this share of the heaviest is rounding error.
NEGLIGIBLE_SHARE = 1e-9


def summary(problem: Problem, result: Result, conflict: Conflict | None = None) -> str:
    """The status and its figures, and then the certificate, or the `conflict` if one is given."""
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
    """The lines that list a Farkas vector y.

    With z = -A'y, the positive entries of y and z multiply lower bounds, and the negative ones upper bounds. The sum of
    these products is positive, but the same combination of the constraints, y'Ax + z'x, is zero.
    """
    rows, columns = names_of(problem)
    m = len(rows)
    lower = np.append(problem.row_lower, problem.col_lower)
    upper = np.append(problem.row_upper, problem.col_upper)

    def name(k: int) -> str:
        return f"row     {printable(rows[k])}" if k < m else f"column  {printable(columns[k - m])}"

    crossed = lower > upper
    if crossed.any():
        lines = _heaviest(crossed.astype(float), lambda k: f"{name(k)} >= {lower[k]:.15g} and <= {upper[k]:.15g}")
        return ["", "These lower bounds exceed their upper bounds:", *lines]
    if y is None:
        return []

    z = -(problem.A.T @ y)
    terms_of_z = abs(problem.A).T @ np.abs(y)
    multiplier = np.append(y, np.where(np.abs(z) > NEGLIGIBLE_SHARE * terms_of_z, z, 0.0))
    bound = np.where(multiplier > 0, lower, upper)
    # A row is weighed with its size, so that its unit does not matter.
    row_size = np.maximum(abs(problem.A).sum(axis=1), np.abs(bound[:m]))
    size = np.append(row_size, np.ones(len(columns)))
    weight = np.abs(multiplier) * np.where(np.isfinite(bound), size, 0.0)

    def line(k: int) -> str:
        relation = ">=" if multiplier[k] > 0 else "<="
        return f"{multiplier[k]:11.4g}  {name(k)} {relation} {bound[k]:.10g}"

    heading = "These rows and bounds cannot all hold. Summed with these multipliers, they say that 0 > 0:"
    return ["", heading, *_heaviest(weight, line)]


def _ray(problem: Problem, ray: Floats) -> list[str]:
    """The lines that list the columns of an unbounded ray."""
    _, columns = names_of(problem)

    def line(j: int) -> str:
        side = "upper" if ray[j] > 0 else "lower"
        return f"{ray[j]:11.4g}  column  {printable(columns[j])} has no {side} bound"

    return ["", "The objective improves without end as these columns move at these rates:", *_heaviest(abs(ray), line)]


def _heaviest(weight: Floats, line: Callable[[int], str]) -> list[str]:
    """`line(k)` for the k of the greatest weights, in their order."""
    count = int((weight > NEGLIGIBLE_SHARE * weight.max(initial=0.0)).sum())
    listed = np.argsort(-weight, kind="stable")[: min(count, MAX_LISTED)]
    lines = [f"  {line(k)}" for k in listed.tolist()]
    if count > MAX_LISTED:
        lines.append(f"  ... and {count - MAX_LISTED} more")
    return lines
