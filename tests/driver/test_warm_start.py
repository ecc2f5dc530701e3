import numpy as np
import pytest
import scipy.sparse as sp

from sparselp import Problem, solve
from tests.oracle import INF, assert_proved, events, planted, random_lp
from tests.test_solve import MODES


@pytest.fixture(scope="module")
def problem():
    A, b, c, _ = planted(60, 150)
    return Problem(A, c, row_lower=b, row_upper=b)


def moved(problem, size, seed=1):
    rng = np.random.default_rng(seed)
    A = problem.A.copy()
    A.data, b, c = (v * (1 + size * rng.uniform(-1, 1, len(v))) for v in (A.data, problem.row_lower, problem.c))
    return problem.replace(A=A, c=c, row_lower=b, row_upper=b)


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_one_step_while_the_basis_holds(problem, mode):
    nearby = moved(problem, 1e-3)
    result = solve(nearby, warm_start=solve(problem), **mode)
    assert (result.status, result.iterations) == ("optimal", 1)
    assert_proved(nearby, result)


def test_a_solution_needs_no_step(problem):
    result = solve(problem)
    assert solve(problem, warm_start=(result.x, result.y)).iterations == 0


def test_a_changed_basis_is_reached_from_the_recentred_point(problem):
    old = solve(problem)
    c = problem.c.copy()
    c[np.argmin(old.x)] -= 1.5 * old.z[np.argmin(old.x)]
    warm, cold = solve(problem.replace(c=c), warm_start=old), solve(problem.replace(c=c))
    assert "recentred" in events(warm)
    assert "cold" not in events(warm)
    assert warm.objective == pytest.approx(cold.objective)


def test_appended_rows_and_columns(problem):
    old = solve(problem)
    cut = (old.x > 0) * 1.0
    A = sp.block_array([[problem.A, problem.A[:, [0]]], [cut[None], None]])
    b = problem.row_lower
    larger = Problem(
        A, np.r_[problem.c, problem.c[0] - 1], row_lower=np.r_[b, -INF], row_upper=np.r_[b, cut @ old.x - 0.1]
    )
    result = solve(larger, warm_start=old)
    assert_proved(larger, result)
    assert result.objective == pytest.approx(solve(larger).objective)


def test_an_unrelated_start_falls_back(problem):
    rng = np.random.default_rng(0)
    result = solve(problem, warm_start=(1e3 * rng.normal(size=150), 1e3 * rng.normal(size=60)))
    assert "cold start" in events(result)
    assert result.iterations == solve(problem).iterations


def test_the_analysis_is_used_again(problem, monkeypatch):
    old = solve(problem)
    monkeypatch.setattr("sparselp.newton.direct.analysis.analysing", None)
    assert solve(moved(problem, 1e-3), warm_start=old).status == "optimal"


@pytest.mark.parametrize("seed", range(60))
def test_the_status_does_not_depend_on_the_start(seed):
    problem = random_lp(seed)
    changed = problem.replace(c=problem.c + np.random.default_rng(seed).normal(0, 0.02, len(problem.c)))
    result = solve(changed, warm_start=solve(problem), presolve=bool(seed % 2))
    assert_proved(changed, result)
    assert result.status == solve(changed).status
