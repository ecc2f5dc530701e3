"""Tables 5.1 to 5.3 of Hughes (2019), with open solvers in place of Mosek and MATLAB's linprog."""

from functools import lru_cache

import numpy as np
import pytest

import sparselp
from benchmarks.harness import large
from sparselp.study import conditions, dense_lp

OURS, PEERS = ["hughes", "default"], ["ipx", "hipo", "clarabel", "piqp"]
TOLERANCE = 1e-12
CROSSOVER_GAP = 1e-3
NETLIB = ["afiro", "adlittle", "agg", "stocfor1"]


@lru_cache(maxsize=1)
def dense_lps(m, count):
    return [dense_lp(m, 2 * m, seed=seed) for seed in range(count)]


@pytest.mark.parametrize(
    ("m", "solver"),
    [
        (pytest.param if (m <= 1000 and solver in OURS) or (m, solver) == (500, "piqp") else large)(m, solver)
        for m in (500, 1000, 1500, 2000, 2500)
        for solver in OURS + PEERS
    ],
)
def test_dense(measure, pytestconfig, m, solver):
    """The published figures are means over five problems. `--seeds 5` takes as many."""
    lps = dense_lps(m, pytestconfig.getoption("--seeds"))
    measure("Hughes 5.1", f"{m}x{2 * m}", lps, solver, tol=TOLERANCE)


@pytest.mark.parametrize("solver", OURS + PEERS)
@pytest.mark.parametrize("name", NETLIB)
def test_netlib(measure, data, name, solver):
    measure("Hughes 5.2", name, sparselp.read(data / "netlib" / f"{name}.mps.gz"), solver, tol=TOLERANCE)


@pytest.mark.parametrize("name", NETLIB)
def test_crossover(measure, benchmark, data, name):
    """Whether pure Newton steps were admitted, and the condition of J at the mu where that was asked."""
    problem = sparselp.read(data / "netlib" / f"{name}.mps.gz")
    (result,) = measure("Hughes 5.3", name, problem, "hughes", tol=TOLERANCE)
    path = conditions(problem)
    mu = next(row.mu for row in result.history if row.gap <= CROSSOVER_GAP)
    ascending = np.argsort(path.mu)
    log_condition = np.interp(np.log(mu), np.log(path.mu[ascending]), np.log(path.jacobian[ascending]))
    crossed = any("admits" in event for row in result.history for event in row.events)
    benchmark.extra_info.update({"crossed over": crossed, "cond(J)": np.exp(log_condition), "cond(B)": path.basis})
