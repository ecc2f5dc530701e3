import io

import numpy as np
import pytest
import scipy.sparse as sp

import sparselp
from sparselp import solve
from sparselp.context import Context
from sparselp.driver import crossover, pivots
from sparselp.driver.solution import ReducedPoint, Solution
from sparselp.model.lp import minimisation
from sparselp.simplex import budget
from sparselp.verify.best import BestPoint
from tests.finish.vertices import planted
from tests.oracle import events


@pytest.fixture(scope="module")
def solved():
    problem, x, _ = planted(150, 250, 0, degenerate=True, density=0.05)
    return minimisation(problem), problem.c @ x


def test_the_cold_simplex_method_keeps_to_its_budget_and_repeats_itself(solved):
    lp, optimum = solved
    first, second, short = Context(), Context(), Context()
    x, y = pivots.cold_start(lp, 10.0, first)
    assert lp.c @ x == pytest.approx(optimum)
    np.testing.assert_equal(pivots.cold_start(lp, 10.0, second), (x, y))
    assert pivots.cold_start(lp, 1e-3, short) is None
    assert first.history[0].events == second.history[0].events
    assert short.events[0].startswith("left the simplex method")


def test_pivots_run_first_where_the_factor_is_costly_and_no_solver_is_named(monkeypatch):
    problem, x, _ = planted(150, 250, 0, degenerate=True, density=0.05)
    monkeypatch.setattr(pivots, "_factor_seconds", lambda context: 10.0)
    result = solve(problem)
    assert result.objective == pytest.approx(problem.c @ x)
    assert [row.solver for row in result.history] == ["simplex"]
    assert {row.solver for row in solve(problem, linsolve="normal").history} == {"normal"}


def test_the_rescue_shows_its_progress(solved, monkeypatch):
    monkeypatch.setattr(budget, "SECONDS_BETWEEN_LINES", 0.0)
    lp, optimum = solved
    lines = []
    solution = Solution(BestPoint(lp, 1e-8))
    assert crossover.refine(solution, Context(log=lines.append)) == "optimal"
    assert lp.c @ solution.best.x == pytest.approx(optimum)
    assert any("pivots" in line and "violations left" in line for line in lines)


def test_pivots_from_a_point_keep_to_their_budget(solved):
    lp, context = solved[0], Context()
    origin = ReducedPoint(np.zeros(lp.A.n), np.zeros(lp.A.m))
    assert crossover.pivot_from(origin, Solution(BestPoint(lp, 1e-8)), context, 1e-4) is None
    assert context.events[-1] == "no vertex found"


def test_pivots_have_a_line_in_the_log():
    problem, log = planted(10, 20, 0, degenerate=False)[0], io.StringIO()
    sparselp.solve(problem, warm_start=sparselp.solve(problem, vertex=True).basis, log=log)
    assert "simplex; 0 pivots" in log.getvalue()


def test_a_vertex_of_a_huge_face_comes_from_the_slacks():
    """Every feasible point is optimal. The pushes would fill the basis in, and the origin is a vertex already."""
    rng, m, n = np.random.default_rng(0), 1500, 4500
    A = sp.random_array((m, n), density=8 / m, random_state=rng, data_sampler=lambda size: rng.normal(size=size))
    result = solve(sparselp.Problem(A, np.zeros(n), row_lower=-0.01, row_upper=0.01, col_upper=1), vertex=True)
    assert result.status == "optimal"
    assert "the pushes were slower than pivots from the slacks" in events(result)
    assert np.count_nonzero(result.x) <= m
