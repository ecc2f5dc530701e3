import numpy as np
import pytest
import scipy.sparse as sp

import sparselp
from sparselp import Problem
from sparselp.follower import Follower
from sparselp.interfaces.vertices import expected_vertex, preferring_a_vertex
from tests.interfaces.suite import SOLVABLE, pivoted

pytestmark = pytest.mark.filterwarnings("error")

inf = np.inf
# The first column is as large as it may be. Any of the others can balance it at no cost, and the last with least.
WASTEFUL = Problem([[1, -1, -2, -3, -4]], [-1, 0, 0, 0, 0], row_lower=0, row_upper=0, col_upper=[12, 99, 99, 99, 99])
LEAST = [12, 0, 0, 0, 3]


def answer(problem, **options):
    options = preferring_a_vertex(options)
    first = sparselp.solve(problem, **options)
    return first, expected_vertex(problem, first, options)


def with_bounds_as_rows(problem, sign):
    A = np.vstack([problem.A.toarray(), sign * np.eye(5), np.eye(5)])
    lower, upper = (0, inf) if sign > 0 else (-inf, 0)
    row_lower, row_upper = np.r_[0, [lower] * 5, [-inf] * 5], np.r_[0, [upper] * 5, problem.col_upper]
    return Problem(A, problem.c, row_lower=row_lower, row_upper=row_upper, col_lower=-inf)


@pytest.mark.parametrize(
    "problem",
    [
        WASTEFUL,
        WASTEFUL.replace(c=-WASTEFUL.c, maximize=True, offset=5),
        WASTEFUL.replace(c=-WASTEFUL.c, col_lower=-WASTEFUL.col_upper, col_upper=0),
        with_bounds_as_rows(WASTEFUL, 1),
        with_bounds_as_rows(WASTEFUL, -1),
    ],
    ids=["as it is", "maximised", "negative", "bounds as rows", "bounds as negated rows"],
)
@pytest.mark.parametrize("presolve", [False, True])
def test_a_tie_ends_at_the_optimum_of_least_activity(problem, presolve):
    first, result = answer(problem, presolve=presolve)
    assert (result.status, abs(result.x).tolist()) == ("optimal", pytest.approx(LEAST))
    assert (result.objective, result.y) == (pytest.approx(first.objective), pytest.approx(first.y))
    assert (result.iterations, result.history) == (first.iterations, first.history)
    assert pivoted(sparselp.solve(problem, warm_start=result.basis))


def test_a_small_cost_is_no_tie():
    assert answer(WASTEFUL.replace(c=[-1, 0, 1e-6, 1e-6, 1e-6]))[1].x == pytest.approx([12, 12, 0, 0, 0])


@pytest.mark.parametrize("name", ["minimise", "maximise", "ranges", "free and bounded", "random 0", "random 1"])
def test_a_unique_optimum_takes_no_further_solve(name):
    first, result = answer(SOLVABLE[name])
    assert result is first


def test_a_later_solve_starts_from_the_vertex_that_the_user_saw():
    follower = Follower()
    options = preferring_a_vertex({})
    follower.go_on_from(WASTEFUL, expected_vertex(WASTEFUL, follower.solve(WASTEFUL, options), options))
    again = follower.solve(WASTEFUL.replace(col_upper=[16, 99, 99, 99, 99]), options)
    assert pivoted(again)
    assert again.x == pytest.approx([16, 0, 0, 0, 4])


def test_a_vertex_that_costs_far_more_than_the_solve_is_given_up_with_a_warning():
    """Every feasible point is optimal, so the solve is short. Each of 20,000 columns takes a push on a dense factor."""
    rng = np.random.default_rng(0)
    m = 1000
    n = 20_000
    A = sp.csc_array((rng.normal(size=8 * n), (rng.integers(m, size=8 * n), np.arange(8 * n) // 8)), shape=(m, n))
    b = A @ rng.random(n)
    with pytest.warns(UserWarning, match="optimal, but no vertex.*vertex=True") as caught:
        _, result = answer(Problem(A, np.zeros(n), row_lower=b, row_upper=b), threads=1)
    assert (result.status, result.basis, caught[0].filename) == ("optimal", None, __file__)
    assert "no vertex" in result.message
    assert A @ result.x == pytest.approx(b, abs=1e-6)
