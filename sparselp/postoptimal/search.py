"""The search for a conflict. By Gleeson and Ryan, the irreducible ones are the supports of basic Farkas vectors.

Any Farkas vector names rows and bounds that conflict, each by one of its sides. Over those alone, the LP

    min t    subject to    a_i'x + unit_i t >= lower_i  or  a_i'x - unit_i t <= upper_i,    and the columns' bounds

has a positive optimum, where unit_i is the size of row i. At an optimal vertex, the n + 1 nonbasic constraints are
linearly independent in (x, t), so only one combination of them cancels x. The constraints in that combination are the
conflict: without any one of them the rest are independent in x, and so can hold. Of all conflicts this is the one that
is violated most, so it does not rest on rounding.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparselp.driver.run import run
from sparselp.driver.start import Start, decide_by_barrier, decide_from, start_of
from sparselp.model.lp import LP, minimisation, products
from sparselp.model.magnitudes import ROUNDING
from sparselp.model.scaling import equilibrate
from sparselp.options import Options
from sparselp.postoptimal.conflict import Conflict, conflict_of
from sparselp.problem import Problem
from sparselp.result import Result, Status
from sparselp.runtime.arrays import Floats
from sparselp.runtime.clock import Clock
from sparselp.verify.certificates import crossed_bound, farkas_proof

# A row whose multiplier is a tiny share of their sum matters only at points that are too large to compute with.
# Each round of the search drops the rows whose share is under the next of these thresholds.
FAINT_SHARES = (1e-12, 1e-9, 1e-9, 1e-7, 1e-7, 1e-5, 1e-5)
# The rows that are left must still be violated by this fraction of the first round's violation.
MIN_VIOLATION_FRACTION = 0.1
# A multiplier may owe its presence to the rounding of the data. Those under each of these shares are set to zero in
# turn, and the first vector that passes the check is the proof.
NOISE_SHARES = (1e-9, 1e-14, 0.0)


def conflict(problem: Problem, **options: Any) -> Conflict:
    """An irreducible set of rows and bounds that cannot hold together.

    Args:
        problem: An infeasible problem.
        **options: Those of `solve`. At `time_limit` the set so far is returned, and says that it is not irreducible.

    Raises:
        ValueError: If the problem is feasible, or could not be proved infeasible.
        TimeoutError: If `time_limit` came before the proof.
    """
    if not isinstance(problem, Problem):
        raise ValueError(f"problem is a {type(problem).__name__}; it must be a sparselp.Problem")
    settings = Options.from_keywords(options | {"vertex": False})
    clock = Clock(settings.time_limit)
    lp = minimisation(problem)
    result = run(problem, lp, settings, clock, partial(decide_from, start_of(problem, settings.warm_start)))
    if result.status in (Status.optimal, Status.unbounded):
        raise ValueError(f"the problem is feasible to within tol={settings.tol:g}, so it has no conflict")
    if result.status is Status.time_limit:
        raise TimeoutError("time_limit came before the problem was proved infeasible")
    if result.certificate is None:
        raise ValueError(f"the problem was not proved infeasible: {result.message}")
    if crossed := crossed_bound(lp):
        kind, index = crossed
        lower, upper = _all_bounds(lp)
        only = np.arange(len(lower)) == (lp.A.n + index if kind == "row" else index)
        return conflict_of(problem, np.where(only, lower, -np.inf), np.where(only, upper, np.inf), irreducible=True)
    found = conflict_of(problem, *_priced_bounds(lp, result.certificate), irreducible=False)
    return _reduced(problem, lp, found, Options.from_keywords(options | {"vertex": True}), clock)


def _reduced(problem: Problem, lp: LP, found: Conflict, options: Options, clock: Clock) -> Conflict:
    """An irreducible part of `found`. Rows with faint multipliers are dropped for as long as the rest conflict."""
    part = found.problem
    rows = found.rows
    unit = 1.0 / equilibrate(lp.A)[0]
    y = np.zeros(lp.A.m)
    thresholds = iter(FAINT_SHARES)  # each serves once
    min_violation = 0.0
    while True:
        vertex = _least_violation(part, unit[rows], options, clock)
        if vertex.basis is None or not vertex.objective > min_violation:
            return found
        if min_violation == 0.0:
            min_violation = MIN_VIOLATION_FRACTION * vertex.objective

        y[rows] = vertex.y
        share = np.abs(y) * unit / (np.abs(y) @ unit)
        proof = _proof_without_noise(lp, y, share)
        if proof is not None:
            found = conflict_of(problem, *_priced_bounds(lp, proof), irreducible=True)

        multipliers = y if proof is None else proof
        faintest = share[multipliers != 0].min()
        threshold = next((threshold for threshold in thresholds if threshold >= faintest), None)
        if threshold is None:
            return found
        faint = ((share > 0) & (share <= threshold))[rows]
        part = part.replace(
            row_lower=np.where(faint, -np.inf, part.row_lower), row_upper=np.where(faint, np.inf, part.row_upper)
        )


def _proof_without_noise(lp: LP, y: Floats, share: Floats) -> Floats | None:
    """A checked Farkas vector from y, without its least multipliers if it holds without them. None if there is none."""
    for noise in NOISE_SHARES:
        proof = farkas_proof(lp, y * (share > noise), np.zeros(lp.A.n))
        if proof is not None:
            return proof
    return None


def _least_violation(part: Problem, unit: Floats, options: Options, clock: Clock) -> Result:
    """Solve the LP in this module's docstring. No row of `part` has two finite sides."""
    column_of_t = np.where(np.isfinite(part.row_lower), unit, -unit)
    elastic = Problem(
        sp.hstack([part.A, sp.csc_array(column_of_t[:, None])]),
        np.append(part.c, 1.0),
        row_lower=part.row_lower,
        row_upper=part.row_upper,
        col_lower=np.append(part.col_lower, -1.0),
        col_upper=np.append(part.col_upper, np.inf),
    )
    return run(elastic, minimisation(elastic), options, clock, partial(decide_by_barrier, Start()))


def _all_bounds(lp: LP) -> tuple[Floats, Floats]:
    return np.concatenate([lp.col_lower, lp.row_lower]), np.concatenate([lp.col_upper, lp.row_upper])


def _priced_bounds(lp: LP, y: Floats) -> tuple[Floats, Floats]:
    """The bounds on the columns and then the rows, without those that the Farkas vector y does not need."""
    sums = products(lp, np.zeros(lp.A.n), y)
    above_rounding = np.abs(sums.Aty) > ROUNDING * sums.col_terms
    dual = np.concatenate([-sums.Aty * above_rounding, y])
    lower, upper = _all_bounds(lp)
    return np.where(dual > 0, lower, -np.inf), np.where(dual < 0, upper, np.inf)
