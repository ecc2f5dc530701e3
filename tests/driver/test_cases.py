"""Small LPs that once hung, stalled or were answered wrongly, and larger ones of the same kinds."""

import csv
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

from sparselp import Method, Problem, read, solve
from tests.oracle import INF, assert_proved, events, highs, planted

CASES = Path(__file__).parent / "cases"
OPTIMA = {row["file"]: float(row["objective"]) for row in csv.DictReader((CASES / "expected.csv").open())}
WAYS = pytest.mark.parametrize("way", [{}, {"vertex": True}, {"linsolve": "lsqr", "precond": "block_chol"}], ids=str)


@WAYS
@pytest.mark.parametrize("file", sorted(OPTIMA.keys() - {"rare-event.lp"}))
def test_each_case_has_its_optimum(file, way):
    result = solve(read(CASES / file), **way)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(OPTIMA[file], rel=1e-7)
    assert (result.basis is not None) == ("vertex" in way)


@WAYS
def test_a_solution_of_size_1e14_is_not_ruled_out(way):
    result = solve(read(CASES / "rare-event.lp"), **way)
    assert result.status in ("optimal", "numerical_error")
    assert result.objective == pytest.approx(OPTIMA["rare-event.lp"], rel=1e-7) or result.status != "optimal"


@WAYS
@pytest.mark.parametrize("presolve", [True, False])
def test_a_tiny_cost_on_a_huge_bound_counts(presolve, way):
    A, b, c, x = planted(20, 50)
    problem = Problem(
        sp.block_diag([A, sp.csr_array([[1.0, -1, 1], [1, -2, -1]])]),
        np.r_[c, -1e-12, 0, 1],
        row_lower=np.r_[b, -INF, -INF],
        row_upper=np.r_[b, 1, 1],
        col_upper=1e15,
    )
    result = solve(problem, presolve=presolve, **way)
    assert (result.status, result.objective) == ("optimal", pytest.approx(c @ x - 1000))


@WAYS
@pytest.mark.parametrize("warm", [None, ([0, 0, 0], [0, 0]), ([5, 5, 5], [0, 0])], ids=str)
@pytest.mark.parametrize(("rows", "b", "c"), [(1e-9, 1e-9, 1), (1, 1e-9, 1), (1, 1, 1e-9), (1e-9, 1, 1e-9)])
def test_small_units(rows, b, c, warm, way):
    problem = Problem(rows * np.array([[1, 1, 2], [1, 2, 1]]), [c] * 3, row_lower=5 * b)
    result = solve(problem, warm_start=warm, **way)
    assert (result.status, result.objective) == ("optimal", pytest.approx(10 / 3 * b * c / rows, rel=1e-7, abs=0))


def pools(count, bound, trace, seed):
    """Growth needs a trace from each of some pools, around which a loop can carry up to `bound`."""
    rng, columns = np.random.default_rng(seed), []
    for pool in range(count):
        a, b, c = 1 + 3 * pool + np.arange(3)
        columns += [{0: -rng.uniform(1, 9), a: 1}, {a: -1, b: 1}, {b: -1, c: 1}, {c: -1, a: 1}, {a: -1, c: 1}]
    columns += [{0: 1}, {0: -1} | {3 + 3 * pool: -trace * rng.uniform(1, 99) for pool in range(count)}]
    A = np.array([[column.get(row, 0) for column in columns] for row in range(1 + 3 * count)])
    upper = np.r_[np.full(5 * count, bound), 10, bound]
    return Problem(A, np.eye(len(upper))[-1], row_lower=0, row_upper=0, col_upper=upper, maximize=True)


@pytest.mark.parametrize("bound", [1e3, 1e6])
@pytest.mark.parametrize("seed", range(3))
def test_traces_beside_large_loops_need_no_rescue(bound, seed):
    problem = pools(20, bound, 1e-7, seed)
    result = solve(problem, presolve=False)
    assert_proved(problem, result)
    assert result.objective == pytest.approx(highs(problem)[1], rel=1e-7)
    assert "stalled:" not in events(result)
    assert result.iterations < 30


@pytest.mark.parametrize("start", ["reflected", "mehrotra"])
def test_a_start_that_is_too_small_is_lifted(start):
    """Each good needs some of all the goods before it, so the solution is a million times the data."""
    rng = np.random.default_rng(0)
    needs = np.tril(rng.uniform(0, 0.3, (100, 100)), -1)
    problem = Problem(np.eye(100) - needs, rng.uniform(1, 2, 100), row_lower=1)
    result = solve(problem, presolve=False, method=Method(start=start))
    assert result.x == pytest.approx(np.linalg.solve(np.eye(100) - needs, np.ones(100)))
    assert "lifted" in events(result)
    assert result.iterations < 45
