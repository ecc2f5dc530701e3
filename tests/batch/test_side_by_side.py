import pytest

from sparselp import Problem, solve, solve_many
from tests.oracle import assert_proved, planted, random_lp


def stacked(result):
    return "side by side" in result.message


def test_tiny_problems_get_the_answers_that_they_would_alone():
    problems = []
    for seed in range(40):
        A, b, c, _ = planted(5 + seed % 7, 20, seed)
        sense = (-1) ** seed
        problems.append(Problem(A, sense * c, row_lower=b, row_upper=b, offset=seed, maximize=sense < 0))
    results = solve_many(problems)
    assert all(map(stacked, results))
    for problem, result in zip(problems, results, strict=True):
        alone = solve(problem)
        assert result.objective == pytest.approx(alone.objective)
        for name in "xyz":
            assert getattr(result, name) == pytest.approx(getattr(alone, name), abs=1e-6)
    assert not any(map(stacked, solve_many(problems, max_iter=100)))


def test_problems_without_an_optimum_do_not_spoil_their_neighbours():
    problems = [random_lp(seed) for seed in range(60)]
    for problem, result in zip(problems, solve_many(problems), strict=True):
        assert_proved(problem, result)
        assert result.status == solve(problem).status
