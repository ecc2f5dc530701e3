"""The search for a conflict. By Gleeson and Ryan, the irreducible ones are the supports of basic Farkas vectors.

Any Farkas vector names rows and bounds that conflict, each by one side. Among those, the LP

    min t  s.t.  each row holds to within t of its unit,  each bound holds

has a positive optimum. At a vertex, the n + 1 nonbasic constraints are independent, so there is only one
combination of them that cancels x. Its members are the conflict, and without any one of them the rest are
independent and can hold. Of all conflicts this is the one that is violated most, so it does not rest on rounding.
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

# A row with a faint multiplier matters only at points that are too large to compute with. Each round leaves out
# those with less than its share of the total, if the rest are still violated by this share of the first violation.
FAINT, CLEAR = (1e-12, 1e-9, 1e-9, 1e-7, 1e-7, 1e-5, 1e-5), 0.1
NOISE = (1e-9, 1e-14, 0.0)  # a multiplier under one of these shares may owe its presence to the data's rounding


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
    clock, lp = Clock(settings.time_limit), minimisation(problem)
    result = run(problem, lp, settings, clock, partial(decide_from, start_of(problem, settings.warm_start)))
    if result.status in (Status.optimal, Status.unbounded):
        raise ValueError(f"the problem is feasible to within tol={settings.tol:g}, so it has no conflict")
    if result.status is Status.time_limit:
        raise TimeoutError("time_limit came before the problem was proved infeasible")
    if result.certificate is None:
        raise ValueError(f"the problem was not proved infeasible: {result.message}")
    if crossed := crossed_bound(lp):
        lower, upper = _all_bounds(lp)
        only = np.arange(len(lower)) == crossed[1] + lp.A.n * (crossed[0] == "row")
        return conflict_of(problem, np.where(only, lower, -np.inf), np.where(only, upper, np.inf), True)
    found = conflict_of(problem, *_priced_bounds(lp, result.certificate), False)
    return _reduced(problem, lp, found, Options.from_keywords(options | {"vertex": True}), clock)


def _reduced(problem: Problem, lp: LP, found: Conflict, options: Options, clock: Clock) -> Conflict:
    """An irreducible part of `found`. Rows with faint multipliers are left out, for as long as the rest conflict."""
    part, rows, unit = found.problem, found.rows, 1.0 / equilibrate(lp.A)[0]
    y, thresholds, least = np.zeros(lp.A.m), iter(FAINT), 0.0
    while (vertex := _least_violation(part, unit[rows], options, clock)).basis is not None and vertex.objective > least:
        y[rows], least = vertex.y, least or CLEAR * vertex.objective
        share = np.abs(y) * unit / (np.abs(y) @ unit)
        proofs = (farkas_proof(lp, y * (share > noise), np.zeros(lp.A.n)) for noise in NOISE)
        if (proof := next((proof for proof in proofs if proof is not None), None)) is not None:
            found = conflict_of(problem, *_priced_bounds(lp, proof), True)
        faintest = share[(y if proof is None else proof) != 0].min()
        threshold = next((threshold for threshold in thresholds if threshold >= faintest), None)
        if threshold is None:
            break
        faint = ((share > 0) & (share <= threshold))[rows]
        part = part.replace(
            row_lower=np.where(faint, -np.inf, part.row_lower), row_upper=np.where(faint, np.inf, part.row_upper)
        )
    return found


def _least_violation(part: Problem, unit: Floats, options: Options, clock: Clock) -> Result:
    """Solve the LP above. No row of `part` has two finite sides."""
    give = np.where(np.isfinite(part.row_lower), unit, -unit)
    elastic = Problem(
        sp.hstack([part.A, sp.csc_array(give[:, None])]),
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
    sums, (lower, upper) = products(lp, np.zeros(lp.A.n), y), _all_bounds(lp)
    dual = np.concatenate([-sums.Aty * (np.abs(sums.Aty) > ROUNDING * sums.col_terms), y])
    return np.where(dual > 0, lower, -np.inf), np.where(dual < 0, upper, np.inf)
