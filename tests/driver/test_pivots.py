import io

import numpy as np
import pytest

import sparselp
from sparselp import solve
from sparselp.context import Context
from sparselp.driver import pivots
from sparselp.driver.cold import solve_by_pivots
from sparselp.ipm.termination import Progress
from sparselp.model.lp import minimisation
from sparselp.simplex import budget
from sparselp.verify.best import BestPoint
from tests.finish.vertices import planted


@pytest.fixture(scope="module")
def solved():
    problem, x, _ = planted(150, 250, 0, degenerate=True, density=0.05)
    return minimisation(problem), problem.c @ x


def test_the_cold_simplex_method_keeps_to_its_budget_and_repeats_itself(solved):
    lp, optimum = solved
    first, second, short = Context(), Context(), Context()
    x, y = solve_by_pivots(lp, 10.0, first)
    assert lp.c @ x == pytest.approx(optimum)
    np.testing.assert_equal(solve_by_pivots(lp, 10.0, second), (x, y))
    assert solve_by_pivots(lp, 1e-3, short) is None
    assert first.history[0].events == second.history[0].events
    assert short.events[0].startswith("left the simplex method")


def test_pivots_run_first_where_the_factor_is_costly_and_no_solver_is_named(monkeypatch):
    problem, x, _ = planted(150, 250, 0, degenerate=True, density=0.05)
    monkeypatch.setattr(pivots, "iteration_seconds", lambda system: 10.0)
    result = solve(problem)
    assert result.objective == pytest.approx(problem.c @ x)
    assert [row.solver for row in result.history] == ["simplex"]
    assert {row.solver for row in solve(problem, linsolve="normal").history} == {"normal"}


def test_the_rescue_shows_its_progress(solved, monkeypatch):
    monkeypatch.setattr(budget, "SECONDS_BETWEEN_LINES", 0.0)
    lp, optimum = solved
    lines = []
    assert lp.c @ pivots.rescue_by_pivots(BestPoint(lp, 1e-8), 1e-8, Context(log=lines.append)).x == pytest.approx(
        optimum
    )
    assert any("pivots" in line and "violations left" in line for line in lines)


@pytest.mark.parametrize("fixed", [False, True])
def test_a_stalled_solve_is_repeated_only_if_presolve_changed_the_lp(monkeypatch, fixed):
    monkeypatch.setattr(Progress, "stalled", lambda progress: progress.best_error < 1e-2)
    rng = np.random.default_rng(0)
    A, upper = rng.normal(size=(8, 20)), np.r_[0.0 if fixed else np.inf, np.full(19, np.inf)]
    b = A[:, 1:] @ rng.uniform(size=19)
    result = solve(sparselp.Problem(A, rng.uniform(size=20), row_lower=b, row_upper=b, col_upper=upper))
    events = [event for row in result.history for event in row.events]
    assert result.status == "optimal"
    assert "stalled: simplex pivots from the best point" in events
    assert ("stalled: again without presolve" in events) == fixed


def test_the_rescue_is_bounded(solved, monkeypatch):
    monkeypatch.setattr(pivots, "RESCUE_SHARE", 0.01)
    monkeypatch.setattr(pivots, "RESCUE_SECONDS", 0.0)
    context = Context()
    assert pivots.rescue_by_pivots(BestPoint(solved[0], 1e-8), 1e-8, context) is None
    assert context.events[-1] == "no vertex found"


def test_pivots_have_a_line_in_the_log():
    problem, log = planted(10, 20, 0, degenerate=False)[0], io.StringIO()
    sparselp.solve(problem, warm_start=sparselp.solve(problem, vertex=True).basis, log=log)
    assert "simplex; 0 pivots" in log.getvalue()
