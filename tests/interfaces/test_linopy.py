import numpy as np
import pytest

from tests.interfaces.suite import INTEGER, MODELS, SLOW, Answer, assert_same, one_sided

linopy = pytest.importorskip("linopy")

import pandas as pd  # noqa: E402
import xarray as xr  # noqa: E402

from sparselp.interfaces.linopy import solve  # noqa: E402


def build(problem):
    """linopy's objectives have no constant."""
    model, columns = linopy.Model(), pd.RangeIndex(len(problem.c), name="column")
    lower, upper, c = (xr.DataArray(v.copy(), [columns]) for v in (problem.col_lower, problem.col_upper, problem.c))
    x = model.add_variables(lower, upper, name="x", integer=problem is INTEGER)
    model.add_objective((c * x).sum(), sense="max" if problem.maximize else "min")
    for rows, sense, rhs in one_sided(problem):
        A, index = problem.A[rows].tocsr(), pd.Index(rows, name="row")
        present = np.arange(np.diff(A.indptr).max()) < np.diff(A.indptr)[:, None]
        labels, coefficients = np.full(present.shape, -1), np.zeros(present.shape)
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


@pytest.mark.parametrize("name", MODELS)
def test_agrees_with_highs(name):
    assert_same(answer(build(MODELS[name]), solve), answer(build(MODELS[name]), highs), name)


@pytest.mark.parametrize("freeze", [False, True])
def test_masks_leave_gaps_in_the_labels(freeze):
    def masked():
        model, hours = linopy.Model(), pd.RangeIndex(4, name="hour")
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
    with pytest.raises(ValueError, match="integer"):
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
    with pytest.raises(ValueError, match="quadratic"):
        solve(model)


def test_a_limit_leaves_no_solution_behind():
    model = build(SLOW)
    highs(model)
    assert solve(model, max_iter=1) == ("warning", "iteration_limit")
    assert "solution" not in model.variables["x"].data
    assert model.solver_model is None
