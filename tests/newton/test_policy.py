"""The ladder of `linsolve="auto"` and `precond="auto"`."""

import io
from itertools import groupby

import numpy as np
import pytest
import scipy.sparse as sp

from sparselp import Problem, solve
from sparselp.newton import policy
from sparselp.newton.direct import analysis
from sparselp.study import packing_lp, sparse_lp


def rungs(result):
    return [name for name, _ in groupby(row.precond or row.solver for row in result.history)]


def changes(result):
    return [event for row in result.history for event in row.events if ": now " in event]


def precedence_lp(columns, rows, equations=0, seed=0):
    """Choose parts of items, each no more than some others, within two budgets. The rows' graph is random."""
    rng = np.random.default_rng(seed)
    first, second = np.sort(rng.integers(columns, size=(2, rows)), axis=0)
    first, second = first[first < second], second[first < second]
    each = sp.eye_array(columns, format="csr")
    sums = each[rng.integers(columns, size=equations)] + each[rng.integers(columns, size=equations)]
    A = sp.vstack([each[second] - each[first], sp.csr_array(rng.random((2, columns))), sums])
    upper = np.r_[rng.random(len(first)) / 5, [columns / 5] * 2, np.full(equations, 0.6)]
    lower = np.r_[np.full(len(first) + 2, -np.inf), np.full(equations, 0.6)]
    return Problem(A, rng.normal(-0.2, 1, columns), row_lower=lower, row_upper=upper, col_upper=1)


@pytest.fixture(scope="module")
def filling():
    return packing_lp(4000, 8000, per_column=5)


@pytest.mark.parametrize("linsolve", ["auto", "lsqr"])
def test_basis_takes_over_from_triangular(linsolve, filling):
    result = solve(filling, linsolve=linsolve, log=(log := io.StringIO()))
    assert result.status == "optimal"
    assert changes(result) == ["LSQR stalled with triangular: now basis"]
    assert rungs(result) == ["triangular", "basis"]
    assert "Choosing a basis" in log.getvalue()


@pytest.mark.parametrize(("linsolve", "top"), [("auto", "normal"), ("lsqr", "block_chol")])
def test_the_factor_takes_over_once_it_is_as_cheap(linsolve, top):
    result = solve(packing_lp(2000, 4000), linsolve=linsolve)
    assert result.status == "optimal"
    assert rungs(result) == ["triangular", top]
    assert changes(result) == [f"LSQR stalled with triangular: now {top}"]


def test_the_factor_takes_over_where_no_lu_fits(filling, monkeypatch):
    monkeypatch.setattr(policy, "available_bytes", lambda: 0)
    result = solve(filling, callback=lambda row: row.solver == "normal")
    assert rungs(result) == ["triangular", "normal"]


def test_free_memory_does_not_change_a_solve_that_fits(monkeypatch):
    problem = packing_lp(3000, 9000, per_column=5)
    ample = solve(problem, precond="block_chol", max_iter=2)
    needed = ample._reusable[0].system.bytes
    assert needed > analysis.SMALL_BYTES
    monkeypatch.setattr(analysis, "available_bytes", lambda: needed)
    assert (solve(problem, precond="block_chol", max_iter=2).x == ample.x).all()
    monkeypatch.setattr(analysis, "available_bytes", lambda: needed - 1)
    with pytest.raises(MemoryError, match="would not fit"):
        solve(problem, precond="block_chol")


@pytest.mark.parametrize("options", [{}, {"linsolve": "lsqr"}, {"precond": "block_chol", "tol": 1e-11}], ids=str)
@pytest.mark.parametrize("equations", [0, 40])
def test_a_tall_lp_needs_only_its_heavy_rows(options, equations):
    result = solve(precedence_lp(3000, 24_000, equations), log=(log := io.StringIO()), **options)
    assert (result.status, rungs(result), changes(result)) == ("optimal", ["block_chol"], [])
    assert "factor of the heavy rows" in result.history[0].events
    assert log.getvalue().count("by minimum degree") == 1
    assert not result._reusable  # the whole factor was never taken


def test_the_heavy_rows_serve_a_warm_start():
    problem = precedence_lp(3000, 24_000)
    old = solve(problem)
    changed = problem.replace(c=problem.c * np.linspace(1, 1.001, len(problem.c)))
    result = solve(changed, warm_start=old)
    assert (result.status, result.history[0].precond) == ("optimal", "block_chol")
    assert result.iterations < old.iterations


@pytest.mark.parametrize(("options", "top"), [({}, "augmented"), ({"precond": "block_chol"}, "the whole factor")])
def test_the_whole_factor_takes_over_from_the_heavy_rows(options, top):
    """The active rows of a random covering LP fill in nearly as much as all of them."""
    rng, m, n = np.random.default_rng(0), 4000, 1500
    A = sp.csr_array((rng.uniform(0.1, 1, 6 * m), (np.repeat(np.arange(m), 6), rng.integers(n, size=6 * m))))
    result = solve(Problem(A, rng.uniform(1, 2, n), row_lower=rng.uniform(0.5, 1, m)), **options)
    assert (result.status, changes(result)) == ("optimal", [f"the heavy rows' factor fell behind: now {top}"])


def test_a_cheap_factor_is_taken_at_once():
    assert rungs(solve(packing_lp(100, 300))) == ["normal"]


def test_a_named_triangular_does_not_climb():
    result = solve(packing_lp(100, 300), precond="triangular")
    assert (result.status, rungs(result)) == ("optimal", ["triangular"])


def test_triangular_without_a_slack_basis_says_what_runs():
    result = solve([[1, 2, 3, 1], [3, 1, 1, 2]], [4, 5], [1, 1, 2, 2], precond="triangular", presolve=False)
    assert (result.status, rungs(result)) == ("optimal", ["basis"])
    assert changes(result) == ["triangular needs a slack basis and the weighted Jacobian: now basis"]


def test_a_projection_by_another_preconditioner_says_so():
    result = solve(sparse_lp(100, 200).problem, precond="diag", tol=1e-12)
    assert "projected with triangular" in result.history[-1].events
