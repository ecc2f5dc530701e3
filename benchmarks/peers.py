"""Other open solvers, at their default tolerances, and a check of any solver's answer.

A peer is a function of a minimisation and a time limit. It translates the problem, and returns the
call to be timed, which sets the solver up and runs it.
"""

import multiprocessing
from functools import partial
from typing import NamedTuple

import numpy as np
import pytest
import scipy.sparse as sp

PIQP_QUICK_NONZEROS = 10_000  # up to here PIQP needs no guard against running for ever
START_UP_SECONDS = 5  # of the process that guards it


class Answer(NamedTuple):
    status: str
    x: np.ndarray
    y: np.ndarray
    iterations: int


def kkt_error(problem, x, y):
    """The largest of the relative residuals and the gap of a minimisation, norm-wise.

    It is looser than the check in `solve`, and shares no code with it.
    """
    if (len(y), len(x)) != problem.A.shape or not np.isfinite(np.append(x, y)).all():
        return np.inf
    row_prices = problem.A.T @ y
    values, prices = np.append(problem.A @ x, x), np.append(y, problem.c - row_prices)
    lower, upper = np.append(problem.row_lower, problem.col_lower), np.append(problem.row_upper, problem.col_upper)
    priced = np.where(prices > 0, lower, upper)
    absent = np.isinf(priced)
    objective, bound = problem.c @ x, prices[~absent] @ priced[~absent]
    return max(
        _largest(values - np.clip(values, lower, upper)) / (1 + _largest(values)),
        _largest(prices[absent]) / (1 + max(_largest(problem.c), _largest(row_prices))),
        abs(objective - bound) / (1 + abs(objective) + abs(bound)),
    )


def _largest(vector):
    return np.abs(vector).max(initial=0.0)


def highs(algorithm, problem, limit, crossover="off"):
    """By default the interior-point methods run without crossover, since `solve` is not asked for a vertex."""
    highspy = pytest.importorskip("highspy")
    A, (m, n) = problem.A, problem.A.shape
    bounds = problem.col_lower, problem.col_upper, problem.row_lower, problem.row_upper
    by_columns, minimise = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
    model = n, m, A.nnz, by_columns, minimise, 0.0, problem.c, *bounds, A.indptr, A.indices, A.data, np.zeros(n, "i4")
    settings = {"output_flag": False, "solver": algorithm, "run_crossover": crossover, "time_limit": float(limit)}

    def call():
        solver = highspy.Highs()
        if any(solver.setOptionValue(*setting) == highspy.HighsStatus.kError for setting in settings.items()):
            pytest.skip(f"this HiGHS has no {algorithm}; HiPO needs the highspy-extras of the same version")
        solver.passModel(*model)
        solver.run()
        point = solver.getSolution()
        counts = solver.getInfo()
        status = solver.getModelStatus().name.removeprefix("k").lower()
        iterations = max(counts.simplex_iteration_count, counts.ipm_iteration_count)
        return Answer(status, np.asarray(point.col_value), np.asarray(point.row_dual), iterations)

    return call


def clarabel(problem, limit):
    """It takes Gx + s = h with s in a cone. G = P [A; I], where P picks equalities, then the other finite sides."""
    package = pytest.importorskip("clarabel")
    m, n = problem.A.shape
    lower, upper = np.append(problem.row_lower, problem.col_lower), np.append(problem.row_upper, problem.col_upper)
    fixed = lower == upper
    identity = sp.eye_array(m + n, format="csr")
    sides = [(1, upper, fixed), (1, upper, ~fixed & (upper < np.inf)), (-1, lower, ~fixed & (lower > -np.inf))]
    P = sp.vstack([sign * identity[picked] for sign, _, picked in sides], format="csc")
    h = np.concatenate([sign * bound[picked] for sign, bound, picked in sides])
    G = sp.csc_matrix(P[:, :m] @ problem.A + P[:, m:]).sorted_indices()
    cones = [package.ZeroConeT(int(fixed.sum())), package.NonnegativeConeT(int(len(h) - fixed.sum()))]
    settings = package.DefaultSettings()
    settings.verbose = False
    settings.time_limit = limit

    def call():
        found = package.DefaultSolver(sp.csc_matrix((n, n)), problem.c.copy(), G, h, cones, settings).solve()
        return Answer(_status(str(found.status)), np.asarray(found.x), -(P.T @ found.z)[:m], found.iterations)

    return call


def piqp(problem, limit):
    """It has no time limit, so a large problem is first tried in a process that can be ended."""
    pytest.importorskip("piqp")
    is_equality = problem.row_lower == problem.row_upper
    rows = sp.csr_matrix(problem.A)
    equalities, others = np.flatnonzero(is_equality), np.flatnonzero(~is_equality)
    model = {
        "P": sp.csc_matrix((len(problem.c),) * 2), "c": problem.c,
        "A": rows[equalities].tocsc(), "b": problem.row_lower[equalities],
        "G": rows[others].tocsc(), "h_l": problem.row_lower[others], "h_u": problem.row_upper[others],
        "x_l": problem.col_lower, "x_u": problem.col_upper,
    }  # fmt: skip
    call = partial(_run_piqp, model, np.argsort(np.append(equalities, others)))
    if problem.A.nnz <= PIQP_QUICK_NONZEROS or _ends_within(call, limit + START_UP_SECONDS):
        return call
    return lambda: Answer("time_limit", np.zeros(0), np.zeros(0), 0)


def _run_piqp(model, row_positions):
    import piqp

    solver = piqp.SparseSolver()
    solver.setup(**model)
    status = _status(solver.solve().name)
    found = solver.result
    return Answer(status, found.x.copy(), np.append(-found.y, found.z_l - found.z_u)[row_positions], found.info.iter)


def _ends_within(call, seconds):
    trial = multiprocessing.get_context("spawn").Process(target=call)
    trial.start()
    try:
        trial.join(seconds)
        return not trial.is_alive()
    finally:
        trial.kill()
        trial.join()


def _status(word):
    word = word.lower().replace("_", "").removeprefix("piqp")
    return {"solved": "optimal", "primalinfeasible": "infeasible", "dualinfeasible": "unbounded"}.get(word, word)


PEERS = {
    "simplex": partial(highs, "simplex"),
    "ipx-crossover": partial(highs, "ipx", crossover="on"),
    "ipx": partial(highs, "ipx"),
    "hipo": partial(highs, "hipo"),
    "clarabel": clarabel,
    "piqp": piqp,
}
TITLES = {
    "simplex": "HiGHS, simplex",
    "ipx-crossover": "HiGHS, IPX with crossover",
    "ipx": "HiGHS, IPX",
    "hipo": "HiGHS, HiPO",
    "clarabel": "Clarabel",
    "piqp": "PIQP",
}
