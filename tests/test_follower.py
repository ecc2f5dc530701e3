import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sparselp import Problem, solve
from sparselp.follower import Follower
from tests.interfaces.suite import INTEGER, SLOW, random_problem

POOL = random_problem(3, 9, 14)


def part(rng, rows, cols):
    """Some rows and columns of the pool in any order, with a few numbers changed."""

    def shaken(values):
        return values * np.where(rng.random(values.shape) < 0.1, rng.choice([0, 0.9, 1.2], values.shape), 1)

    wider = rng.random(len(rows)) * (rng.random(len(rows)) < 0.5) * 5
    return Problem(
        shaken(POOL.A.toarray()[np.ix_(rows, cols)]),
        shaken(POOL.c[cols]),
        row_lower=POOL.row_lower[rows] - wider,
        row_upper=POOL.row_upper[rows] + wider,
        col_lower=POOL.col_lower[cols] - rng.integers(2),
        col_upper=POOL.col_upper[cols],
        offset=float(rng.random() < 0.1),
        maximize=rng.random() < 0.1,
    )


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_each_answer_is_the_stated_problems(seed):
    rng = np.random.default_rng(seed)
    follower = Follower()
    for step in range(6):
        rows, cols = rng.permutation(9)[: rng.integers(0, 10)], rng.permutation(14)[: rng.integers(8, 15)]
        problem = part(rng, rows, cols)
        result = (follower.solve if step else follower.solve_once)(problem, {}, (rows, cols))
        cold = solve(problem)
        assert result.status == cold.status
        if cold.status == "optimal":
            assert [result.objective, problem.c @ result.x + problem.offset] == pytest.approx([cold.objective] * 2)
            np.testing.assert_allclose(result.z, problem.c - problem.A.T @ result.y, atol=1e-8)
            if result.basis is not None:
                low = result.basis.cols == "lower"
                np.testing.assert_allclose(result.x[low], problem.col_lower[low], atol=1e-8)
        elif cold.status == "unbounded":
            assert (problem.c @ result.certificate > 0) == problem.maximize


def test_the_solver_outlives_edits_and_a_failure():
    follower = Follower()
    follower.solve(SLOW, {})
    solver = follower.solver
    assert follower.solve(SLOW.replace(col_lower=1e3, col_upper=1e3), {}).status == "infeasible"
    assert follower.solve(SLOW, {}).objective == pytest.approx(solve(SLOW).objective)
    assert follower.solver is solver


def test_integers_are_refused_at_any_solve():
    follower = Follower()
    follower.solve(INTEGER.replace(integrality=None), {})
    with pytest.raises(ValueError, match="integer"):
        follower.solve(INTEGER, {})
    assert follower.solve(INTEGER, {"relax_integrality": True}).objective == pytest.approx(36)


def test_keys_that_repeat():
    follower = Follower()
    rows = np.arange(len(SLOW.row_lower))
    follower.solve(SLOW, {}, (rows // 2, None))
    assert follower.solve(SLOW, {}, (rows // 3, None)).y == pytest.approx(solve(SLOW).y, abs=1e-6)
