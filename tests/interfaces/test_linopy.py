import dataclasses
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sparselp
from tests.interfaces.suite import INTEGER, MODELS, SLOW, TIED, Answer, assert_same, one_sided, pivoted

linopy = pytest.importorskip("linopy")

import pandas as pd  # noqa: E402
import xarray as xr  # noqa: E402

from sparselp.interfaces.linopy import solve  # noqa: E402


def build(problem):
    """linopy's objectives have no constant."""
    model = linopy.Model()
    columns = pd.RangeIndex(len(problem.c), name="column")
    lower, upper, c = (xr.DataArray(v.copy(), [columns]) for v in (problem.col_lower, problem.col_upper, problem.c))
    x = model.add_variables(lower, upper, name="x", integer=problem is INTEGER)
    model.add_objective((c * x).sum(), sense="max" if problem.maximize else "min")
    for rows, sense, rhs in one_sided(problem):
        A = problem.A[rows].tocsr()
        index = pd.Index(rows, name="row")
        present = np.arange(np.diff(A.indptr).max()) < np.diff(A.indptr)[:, None]
        labels = np.full(present.shape, -1)
        coefficients = np.zeros(present.shape)
        labels[present], coefficients[present] = A.indices, A.data
        data = xr.Dataset(
            {"vars": (("row", "_term"), labels), "coeffs": (("row", "_term"), coefficients)}, {"row": index}
        )
        left = linopy.LinearExpression(data, model)
        model.add_constraints(left, sense.replace("==", "="), xr.DataArray(rhs, [index]), name=sense)
    return model


def highs(model):
    return model.solve("highs", io_api="direct", output_flag=False)


def answer(model, solver):
    outcome = solver(model)
    assert outcome == (model.status, model.termination_condition)
    if model.status != "ok":
        return Answer(outcome, {})
    numbers = {name: variable.solution.values for name, variable in model.variables.items()}
    numbers |= {f"dual {name}": constraint.dual.values for name, constraint in model.constraints.items()}
    return Answer(outcome, numbers | {"objective": model.objective.value})


def by_name(model):
    return model.solve("sparselp")


@pytest.mark.parametrize("name", MODELS)
def test_agrees_with_highs(name):
    assert_same(answer(build(MODELS[name]), by_name), answer(build(MODELS[name]), highs), name)


@pytest.mark.parametrize("freeze", [False, True])
def test_masks_leave_gaps_in_the_labels(freeze):
    def masked():
        model = linopy.Model()
        hours = pd.RangeIndex(4, name="hour")
        cheap = model.add_variables(0, 3, [hours], name="cheap", mask=pd.Series([True, False, True, True], hours))
        dear = model.add_variables(0, 10, [hours], name="dear")
        demand, binding = pd.Series([2.0, 4, 5, 6], hours), pd.Series([True, True, False, True], hours)
        model.add_constraints(cheap.fillna(0) + dear >= demand, name="demand", mask=binding, freeze=freeze)
        model.add_constraints(dear <= 9, name="limit", freeze=freeze)
        model.add_objective(cheap.sum() + 4 * dear.sum())
        return model

    assert_same(answer(masked(), solve), answer(masked(), highs), "minimise")


def test_empty_model():
    assert solve(linopy.Model()) == ("ok", "optimal")


def test_integers_are_refused_unless_relaxed():
    model = build(INTEGER)
    with pytest.raises(ValueError, match=r"x is integer.*linear programs only.*relax_integrality=True"):
        solve(model)
    solve(model, relax_integrality=True)
    assert model.objective.value == pytest.approx(36)


def test_other_nonlinear_features_are_refused():
    model = build(MODELS["minimise"])
    x = model.variables["x"]
    model.add_sos_constraints(x, sos_type=1, sos_dim="column")
    with pytest.raises(ValueError, match="SOS"):
        solve(model)
    model.add_variables(1, 2, name="on", semi_continuous=True)
    with pytest.raises(ValueError, match="semi-continuous"):
        solve(model, relax_integrality=True)
    model.add_objective((x * x).sum(), overwrite=True)
    with pytest.raises(ValueError, match=r"quadratic.*linear programs only.*another solver"):
        solve(model)


def test_a_limit_leaves_no_solution_behind():
    model = build(SLOW)
    highs(model)
    assert solve(model, max_iter=1) == ("warning", "iteration_limit")
    assert "solution" not in model.variables["x"].data
    assert model.solver_model is None


def test_a_point_at_a_limit_is_held_to_the_usual_tolerance(monkeypatch):
    real = sparselp.solve

    def stopped(*arguments, **options):
        result = real(*arguments, **options)
        return dataclasses.replace(result, status=sparselp.Status.time_limit, primal_residual=1e-9)

    monkeypatch.setattr(sparselp, "solve", stopped)
    assert build(SLOW).solve("sparselp") == ("ok", "time_limit")


@pytest.mark.parametrize(("options", "condition"), [({}, "optimal"), ({"tol": 1e-12}, "internal_solver_error")])
def test_a_stall_short_of_the_prices_accuracy_is_judged_by_the_tol_asked_for(monkeypatch, options, condition):
    real = sparselp.solve

    def stalling_at_twelve_digits(problem, **options):
        result = real(problem, **options)
        stalled = dataclasses.replace(result, status=sparselp.Status.numerical_error)
        return stalled if options.get("tol") == 1e-12 else result

    monkeypatch.setattr(sparselp, "solve", stalling_at_twelve_digits)
    assert build(SLOW).solve("sparselp", vertex=False, **options)[1] == condition


def test_no_optimum_is_claimed_that_solve_does_not_claim():
    """The errors of this LP's best point are tiny, but they rest on the rounding of huge terms."""
    problem = sparselp.read(Path(__file__).parents[1] / "driver" / "cases" / "rare-event.lp")
    _, condition = build(problem).solve("sparselp", vertex=False, sanitize_zeros=False)
    assert (condition == "optimal") == (sparselp.solve(problem).status == "optimal")


@pytest.mark.parametrize("solver", [solve, by_name])
def test_entries_near_zero_are_dropped_as_for_other_solvers(solver):
    model = linopy.Model()
    x, y = model.add_variables(1, name="x"), model.add_variables(0, name="y")
    model.add_constraints(x - np.sin(np.pi) * y <= 0)
    model.add_objective(x + y)
    assert solver(model) == ("warning", "infeasible")


def test_only_the_function_takes_a_model_without_an_objective():
    model = linopy.Model()
    model.add_constraints(model.add_variables(0, 4, name="x") >= 1)
    with pytest.raises(ValueError, match="No objective"):
        by_name(model)
    assert solve(model) == ("ok", "optimal")


@pytest.mark.parametrize("solver", [solve, by_name, highs])
def test_infeasibilities_by_label(solver):
    model = linopy.Model()
    hours = pd.RangeIndex(3, name="hour")
    x = model.add_variables(0, 9, [hours], name="x")
    model.add_constraints(x >= 2, name="demand", mask=pd.Series([False, True, True], hours))
    model.add_constraints(x <= pd.Series([1, 5, 1], hours), name="supply")
    model.add_objective(x.sum())
    solver(model)
    assert model.compute_infeasibilities() == [2, 5]
    assert "supply[2]" in model.format_infeasibilities()


def test_a_feasible_model_has_no_infeasibilities():
    by_name(model := build(MODELS["maximise"]))
    with pytest.raises(ValueError, match="feasible"):
        model.compute_infeasibilities()


def test_files_and_options(tmp_path):
    model = build(SLOW)
    model.solver_dir = tmp_path
    model.solve("sparselp", log_fn=tmp_path / "solve.log", tol=1e-10)
    model.solve("sparselp", problem_fn=tmp_path / "kept.lp", keep_files=True, warm_start=model.solver.result)
    assert list(tmp_path.glob("*.lp")) == [tmp_path / "kept.lp"]
    assert "objective" in (tmp_path / "solve.log").read_text()
    assert pickle.loads(pickle.dumps(model)).solver_name == "sparselp"


@pytest.mark.parametrize("solver", [solve, lambda model, **options: model.solve("sparselp", **options)])
def test_a_tie_ends_at_a_vertex_unless_none_is_wanted(solver):
    solver(model := build(TIED))
    assert sorted(model.variables["x"].solution.values) == [0] * 6 + [1] * 3
    solver(model, vertex=False)
    assert model.variables["x"].solution.values == pytest.approx(1 / 3)


def test_members_of_solver_name_from_before_the_import_stay_what_they_were():
    code = """
import pickle
from linopy import solvers
from linopy.solvers import SolverName
highs = SolverName.Highs
import sparselp.interfaces.linopy
assert highs is solvers.SolverName("highs") and list(SolverName)[-1] is SolverName.Sparselp is SolverName["Sparselp"]
assert all(pickle.loads(pickle.dumps(member)) is member for member in SolverName)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_older_call_solve_problem():
    with pytest.warns(DeprecationWarning, match="solve_problem"):
        result = linopy.solvers.Sparselp().solve_problem(model=build(MODELS["maximise"]))
    assert result.status.is_ok
    assert [*result.solution.primal, result.solution.objective] == pytest.approx([2, 6, 36])


def test_linopys_default_stays():
    assert linopy.available_solvers[0] != "sparselp" == linopy.available_solvers[-1]


def test_basis_files(tmp_path):
    build(SLOW).solve("sparselp", basis_fn=tmp_path / "last.bas")
    (model := build(SLOW)).solve("sparselp", warmstart_fn=tmp_path / "last.bas")
    assert pivoted(model.solver.result)
