import numpy as np
import pytest

import sparselp
from sparselp import Method, Problem
from sparselp.study import METHODS, dense_lp, method, positive_lp, sparse_lp
from tests.oracle import events
from tests.study.published import REPORT

LPS = {
    "sparse": sparse_lp(30, 70, dense_columns=1),
    "dense": dense_lp(15, 40),
    "positive": positive_lp(8, 24),
    "ill-conditioned": sparse_lp(30, 70, condition=1e4),
    "degenerate": sparse_lp(30, 70, degeneracy=0.2, dual_degeneracy=0.1),
}
HARD = ("ill-conditioned", "degenerate")


def reachable(name, lp):
    """Unrefined normal equations lose digits, and the barrier is a first-order method."""
    if name == "barrier":
        return 1e-3 if lp in HARD else 1e-8
    if METHODS[name].get("refine") is False and METHODS[name]["linsolve"] == "normal":
        return 1e-8 if lp in HARD else 1e-10
    return 1e-12


@pytest.mark.parametrize("lp", LPS)
@pytest.mark.parametrize("name", METHODS)
def test_each_method_reaches_its_accuracy(name, lp):
    instance, tol = LPS[lp], reachable(name, lp)
    result = method(name)(instance.problem, tol=tol)
    assert result.status == "optimal"
    assert abs(result.objective - instance.objective) <= 100 * tol * (1 + abs(instance.objective))
    if lp not in HARD:
        assert np.abs(result.x - instance.x).max() <= 1e5 * tol


@pytest.mark.parametrize("name", [name for name in METHODS if "linsolve" in METHODS[name]])
def test_the_named_solver_is_the_one_that_runs(name):
    first = method(name)(LPS["sparse"].problem).history[0]
    assert first.solver == METHODS[name]["linsolve"]
    assert first.precond == METHODS[name].get("precond", first.precond)


def test_the_variants_differ_as_the_papers_say():
    problem = LPS["dense"].problem
    joint, separate = (method(name)(problem).history for name in ("primal_dual_joint", "primal_dual"))
    assert all(row.primal_step == row.dual_step for row in joint)
    assert any(row.primal_step != row.dual_step for row in separate)
    assert method("handout_corrector")(problem).iterations < method("handout_basic")(problem).iterations
    assert method("report")(problem).iterations < method("report_fraction")(problem).iterations
    assert "pure Newton" in events(method("hughes")(problem, tol=1e-12))


def test_changes_reach_both_the_options_and_the_method():
    result = method("report", joint_steps=True, max_iter=2)(LPS["dense"].problem)
    assert (result.status, result.iterations) == ("iteration_limit", 2)
    assert all(row.primal_step == row.dual_step for row in result.history)


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("hughs", {}, "did you mean 'hughes'"),
        ("slides", {"stepp": "fraction"}, "did you mean 'step'"),
        ("slides", {"step": "far"}, "unknown step"),
        ("report", {"precond": "ilu"}, "takes no preconditioner"),
        ("report", {"method": Method()}, "one by one"),
        ("barrier", {"linsolve": "lsqr"}, "setting of barrier"),
        ("barrier", {"growth": 1}, "growth"),
    ],
)
def test_bad_settings_are_refused_at_once(name, changes, cause):
    with pytest.raises(ValueError, match=cause):
        method(name, **changes)


def test_the_barrier_takes_every_kind_of_row_and_column():
    problem = Problem(
        [[1, 1, 1, 1, 0], [1, -1, 0, 0, 1], [0, 1, 2, 0, -1]], [3, 2.3, 0.4, 1, -1.7],
        row_lower=[4, -0.7, -np.inf], row_upper=[4, 2, 5.3],
        col_lower=[0, -np.inf, -1, 1, -2], col_upper=[2.2, np.inf, np.inf, 1, 3], offset=7, maximize=True,
    )  # fmt: skip
    result, reference = method("barrier")(problem, tol=1e-9), sparselp.solve(problem)
    assert result.status == "optimal"
    for name in ("objective", "x", "y", "z"):
        assert getattr(result, name) == pytest.approx(getattr(reference, name), abs=1e-6)


@pytest.mark.parametrize(
    ("limit", "status"),
    [({"max_iter": 1}, "iteration_limit"), ({"time_limit": 0}, "time_limit"), ({"callback": bool}, "interrupted")],
)
def test_the_barrier_obeys_limits(limit, status):
    assert method("barrier")(LPS["dense"].problem, **limit).status == status


@pytest.mark.parametrize(
    "problem",
    [
        Problem([[1, 1]], [1, 1], row_upper=-1),
        Problem([[1, -1]], [-1, -1], row_upper=1),
        Problem([[1, 1]], [1, 1], col_lower=[2, 0], col_upper=1),
        Problem([[1, 1]], [1, 1], row_lower=3, row_upper=2),
    ],
)
def test_the_barrier_claims_nothing_without_an_optimum(problem):
    assert method("barrier")(problem, max_iter=20).status in ("iteration_limit", "numerical_error")


@pytest.mark.parametrize("name", REPORT)
def test_the_reports_problems_are_solved_to_its_best_tolerance(data, name):
    optimum, best_tol, *_ = REPORT[name]
    result = sparselp.solve(sparselp.read(data / "netlib" / f"{name}.mps.gz"), tol=best_tol)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=10 * best_tol)


@pytest.mark.parametrize("name", ["default", "report"])
def test_chemcom_is_proved_infeasible(data, name):
    problem = sparselp.read(data / "infeasible" / "chemcom.mps.gz")
    result = method(name)(problem)
    assert result.status == "infeasible"
    y = result.certificate / np.abs(result.certificate).max()
    price = np.concatenate([y, -problem.A.T @ y])
    lower, upper = np.append(problem.row_lower, problem.col_lower), np.append(problem.row_upper, problem.col_upper)
    bound = np.where(price > 0, lower, upper)
    finite = np.isfinite(bound)
    margin = price[finite] @ bound[finite]
    assert margin > 0 and np.abs(price[~finite]).max(initial=0.0) <= 1e-8 * margin


@pytest.mark.parametrize("dense_columns", [0, 1])
def test_unweighted_lsqr_keeps_dual_feasibility(dense_columns):
    lp = sparse_lp(1000, 2000, per_row=3, dense_columns=dense_columns)
    result = method("slides_diag")(lp.problem, tol=1e-12)
    assert result.status == "optimal"
    assert max(row.dual_residual for row in result.history if row.gap < 1e-6) < 1e-8
