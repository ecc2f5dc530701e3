import io

import pytest

from sparselp import Method
from tests.interfaces.suite import INTEGER, MODELS, SLOW, Answer, assert_same, or_none, terms

pyo = pytest.importorskip("pyomo.environ")

from pyomo.contrib.solver.common.factory import SolverFactory  # noqa: E402
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition  # noqa: E402
from pyomo.contrib.solver.common.util import (  # noqa: E402
    IncompatibleModelError,
    NoFeasibleSolutionError,
    NoOptimalSolutionError,
)

import sparselp.interfaces.pyomo  # noqa: E402, F401

LENIENT = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}


def build(problem):
    model, (m, n), pairs = pyo.ConcreteModel(), problem.A.shape, terms(problem)
    model.x = x = pyo.Var(
        range(n),
        bounds=lambda _, j: (or_none(problem.col_lower[j]), or_none(problem.col_upper[j])),
        domain=pyo.Integers if problem is INTEGER else pyo.Reals,
    )
    model.goal = pyo.Objective(
        expr=sum(cost * x[j] for j, cost in enumerate(problem.c.tolist())) + problem.offset,
        sense=pyo.maximize if problem.maximize else pyo.minimize,
    )

    def row(_, i):
        return or_none(problem.row_lower[i]), sum(a * x[j] for j, a in pairs[i]), or_none(problem.row_upper[i])

    model.row = pyo.Constraint(range(m), rule=row)
    model.dual, model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def numbers(model):
    free = [variable for variable in model.x.values() if not variable.fixed]
    return {
        "objective": pyo.value(model.goal),
        "x": [variable.value for variable in model.x.values()],
        "rc": [model.rc[variable] for variable in free],
        "dual": [model.dual[row] for row in model.row.values()],
    }


def new_answer(model, name):
    results = SolverFactory(name).solve(model, **LENIENT)
    if results.solution_status != SolutionStatus.optimal:
        return Answer(results.termination_condition, {})
    results.solution_loader.load_solution()
    reported = {"incumbent": results.incumbent_objective, "bound": results.objective_bound}
    return Answer(results.termination_condition, numbers(model) | reported)


def old_answer(model, name):
    results = pyo.SolverFactory(name).solve(model, load_solutions=False)
    status = results.solver.status, results.solver.termination_condition
    if not pyo.check_optimal_termination(results):
        return Answer(status, {})
    model.solutions.load_from(results)
    return Answer(status, numbers(model))


@pytest.mark.parametrize("answer", [new_answer, old_answer])
@pytest.mark.parametrize("name", MODELS)
def test_agrees_with_highs(name, answer):
    assert_same(answer(build(MODELS[name]), "sparselp"), answer(build(MODELS[name]), "highs"), name)


def test_fixed_variables_become_constants():
    ours, theirs = build(MODELS["maximise"]), build(MODELS["maximise"])
    for model, name in (ours, "sparselp"), (theirs, "highs"):
        model.x[0].fix(3)  # the first row is then a constant
        pyo.SolverFactory(name).solve(model)
    assert_same(Answer("", numbers(ours)), Answer("", numbers(theirs)), "maximise")
    ours.x[0].fix(5)
    assert new_answer(ours, "sparselp").status == TerminationCondition.provenInfeasible


def test_a_variable_with_zero_coefficients_gets_a_value_and_an_unused_one_does_not():
    model = build(MODELS["minimise"])
    model.price, model.idle, model.unused = pyo.Param(initialize=0, mutable=True), pyo.Var(bounds=(1, 2)), pyo.Var()
    model.goal.expr += model.price * model.idle
    pyo.SolverFactory("sparselp").solve(model)
    assert 1 <= model.idle.value <= 2
    assert model.unused.value is None


def test_empty_model_and_no_objective():
    assert SolverFactory("sparselp").solve(pyo.ConcreteModel()).solution_status == SolutionStatus.optimal
    model = build(MODELS["no costs"])
    model.goal.deactivate()
    assert SolverFactory("sparselp").solve(model).incumbent_objective is None
    assert model.x[0].value == pytest.approx(2)


def test_refusals():
    with pytest.raises(ValueError, match="integer"):
        pyo.SolverFactory("sparselp").solve(build(INTEGER))
    model = build(MODELS["minimise"])
    model.second = pyo.Objective(expr=model.x[0])
    with pytest.raises(IncompatibleModelError, match="2 active objectives"):
        SolverFactory("sparselp").solve(model)
    model.second.deactivate()
    model.curve = pyo.Constraint(expr=model.x[0] ** 2 <= 1)
    with pytest.raises(Exception, match="nonlinear"):
        SolverFactory("sparselp").solve(model)


def test_failures_raise_as_pyomo_expects():
    model = build(MODELS["infeasible"])
    with pytest.raises(NoOptimalSolutionError):
        SolverFactory("sparselp").solve(model)
    with pytest.raises(NoFeasibleSolutionError):
        SolverFactory("sparselp").solve(model, raise_exception_on_nonoptimal_result=False)


def test_options():
    solver, model, log, seen = SolverFactory("sparselp"), build(SLOW), io.StringIO(), []
    assert solver.solve(model, time_limit=0, **LENIENT).termination_condition == TerminationCondition.maxTimeLimit
    options = {"vertex": True, "method": Method(correctors=0), "callback": seen.append}
    cold = solver.solve(model, tee=log, threads=1, solver_options=options)
    assert cold.extra_info.result.basis is not None
    assert len(seen) == cold.extra_info.result.iterations
    assert "objective" in log.getvalue() == cold.solver_log
    warm = solver.solve(model, solver_options={"warm_start": cold.extra_info.result})
    assert warm.extra_info.result.iterations < len(seen) / 2
    results = pyo.SolverFactory("sparselp").solve(model, options={"max_iter": 1}, load_solutions=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations


def test_loader_takes_a_selection():
    model = build(MODELS["maximise"])
    loader = SolverFactory("sparselp").solve(model, load_solutions=False).solution_loader
    loader.load_vars([model.x[1]])
    assert (model.x[0].value, model.x[1].value) == (None, pytest.approx(6))
    assert loader.get_duals([model.row[1]]) == {model.row[1]: pytest.approx(1.5)}
