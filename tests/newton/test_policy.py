"""The ladder of `linsolve="auto"` and `precond="auto"`."""

import io
from itertools import groupby

import numpy as np
import pytest
import scipy.sparse as sp

from sparselp import Method, Problem, solve
from sparselp.newton import policy
from sparselp.newton.direct import analysis
from sparselp.study import dense_lp, packing_lp, sparse_lp
from tests.oracle import events, precedence_lp


def rungs(result):
    return [name for name, _ in groupby(row.precond or row.solver for row in result.history)]


def changes(result):
    return [event for row in result.history for event in row.events if ": now " in event]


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


@pytest.mark.parametrize("options", [{}, {"precond": "block_chol"}], ids=str)
def test_a_dear_factor_begins_in_single_precision(options):
    lp = dense_lp(700, 1400)
    result = solve(lp.problem, tol=1e-11, **options)
    assert "factor in single precision" in result.history[0].events
    assert result.objective == pytest.approx(lp.objective, rel=1e-10)
    whole = solve(lp.problem, tol=1e-11, method=Method(factor="whole"), **options)
    assert "precision" not in events(whole)
    assert result.iterations <= whole.iterations + 1


@pytest.mark.parametrize("options", [{}, {"precond": "block_chol"}], ids=str)
def test_double_precision_takes_over_where_the_basis_is_ill_conditioned(options):
    lp = sparse_lp(400, 800, condition=1e5)
    result = solve(lp.problem, method=Method(factor="single"), **options)
    assert "factor in single precision" in result.history[0].events
    assert events(result).count("factor in double precision") == 1
    assert result.objective == pytest.approx(lp.objective, rel=1e-7)


def test_the_heavy_rows_can_be_asked_for():
    problem = precedence_lp(100, 800)
    result = solve(problem, method=Method(factor="heavy_rows"))
    assert "factor of the heavy rows" in result.history[0].events
    assert result.objective == pytest.approx(solve(problem).objective, rel=1e-7)


def test_ilu_follows_the_weights_where_the_factor_fills_in():
    result = solve(packing_lp(300, 900), precond="ilu")
    assert result.status == "optimal"
    assert max(row.lsqr_steps for row in result.history) < 50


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
