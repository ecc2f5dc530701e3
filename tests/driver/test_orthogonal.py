"""Dense equations that are nearly dependent are solved by the iterations, to the right optimum, with no pivots."""

import numpy as np
import pytest

from sparselp import Problem, solve
from tests.oracle import events

SIGNATURE = {"linsolve": "lsqr", "precond": "block_chol"}


def spikes(apart, samples=40):
    """The signal of least 1-norm behind the blurred samples of two opposite spikes of size 1."""
    n = 3 * samples
    blur = np.exp(-(((np.linspace(0, 1, samples)[:, None] - np.linspace(0, 1, n)) / (3.6 / samples)) ** 2))
    b = blur[:, 50] - blur[:, 50 + apart]
    return Problem(np.hstack([blur, -blur]), np.ones(2 * n), row_lower=b, row_upper=b)


def planted(digits, seed, m=30, n=90):
    """An LP whose equations lose so many digits, and its optimum. Every equation matters to that optimum."""
    rng = np.random.default_rng(seed)
    Q = np.vstack([np.ones(n), rng.normal(size=(m - 1, n))])
    x = np.append(rng.uniform(1, 2, m), np.zeros(n - m))
    c = Q.T @ np.append(1, 0.3 * rng.normal(size=m - 1)) + np.append(np.zeros(m), rng.uniform(1, 2, n - m))
    A = np.linalg.qr(rng.normal(size=(m, m)))[0] * np.logspace(0, -digits, m) @ Q
    return Problem(A, c, row_lower=A @ x, row_upper=A @ x), c @ x


def assert_iterations_solved(result):
    assert result.status == "optimal"
    assert "made orthonormal" in events(result)
    assert "pivots" not in events(result)


@pytest.mark.parametrize("options", [{}, SIGNATURE], ids=str)
def test_close_spikes_are_recovered(options):
    result = solve(spikes(3), **options)
    assert_iterations_solved(result)
    assert result.objective == pytest.approx(2, rel=1e-6)
    assert np.count_nonzero(result.x > 1e-4) == 2


def test_without_presolve_the_equations_stay_and_the_iterations_stall():
    result = solve(spikes(3), presolve=False)
    assert "stalled: simplex pivots" in events(result)
    assert "orthonormal" not in events(result)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("digits", [8, 9, 10])
def test_equations_that_the_tolerance_cannot_see_still_count(digits, seed):
    problem, optimum = planted(digits, seed)
    result = solve(problem)
    assert_iterations_solved(result)
    assert result.objective == pytest.approx(optimum, rel=1e-6)


def test_the_duals_stay_small_enough_to_check_in_doubles_unless_tol_forbids():
    problem = spikes(2, samples=56)
    result = solve(problem)
    assert_iterations_solved(result)
    assert "duals too large for doubles" in events(result)
    assert np.abs(problem.A @ result.x - problem.row_lower).max() < 1e-8
    assert (problem.c - problem.A.T @ result.y).min() > -1e-6

    tight = solve(problem, tol=1e-13)
    assert_iterations_solved(tight)
    assert tight.objective == pytest.approx(float(solve(problem, exact=True).exact.objective), rel=1e-4)


def test_inequalities_bounds_fixed_columns_and_redundant_rows_go_along():
    problem, optimum = planted(9, 0)
    A, b, (m, n) = problem.A.toarray(), problem.row_lower, problem.A.shape
    rows = np.vstack([np.eye(1, n, n - 1), A[:3], A])
    rng = np.random.default_rng(0)
    fixed = rng.normal(size=len(rows))
    scale = 2.0 ** rng.integers(-10, 10, len(rows))
    lower = scale * np.concatenate([[0], b[:3], b])
    upper = np.append(np.inf, lower[1:])
    col_lower = np.append(np.zeros(n), 0.0)
    col_lower[[0, n - 1]] = -np.inf  # the first column is basic, and the first row bounds the last
    col_upper = np.append(np.full(n, 5.0), 0.0)
    changed = Problem(
        scale[:, None] * np.column_stack([rows, fixed]),
        -np.append(problem.c, 1.0),
        row_lower=lower,
        row_upper=upper,
        col_lower=col_lower,
        col_upper=col_upper,
        offset=7.0,
        maximize=True,
    )
    result = solve(changed)
    assert_iterations_solved(result)
    assert f"of {m + 3}, made" in events(result)
    assert result.objective == pytest.approx(7 - optimum, rel=1e-6)
    assert result.y[0] != 0


def test_a_contradiction_among_the_equations_is_still_found():
    problem, _ = planted(9, 0)
    A, b = problem.A.toarray(), problem.row_lower
    b = np.append(b, b[0] + b[1] + 1e-3)
    assert solve(np.vstack([A, A[0] + A[1]]), b, problem.c).status == "infeasible"
