import io

import numpy as np
import pytest

from sparselp import Method
from tests.interfaces.suite import INTEGER, MODELS, SLOW, TIED, Answer, assert_same, or_none, pivoted, terms

pyo = pytest.importorskip("pyomo.environ")

from pyomo.common.timing import HierarchicalTimer  # noqa: E402
from pyomo.contrib.solver.common.factory import SolverFactory  # noqa: E402
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition  # noqa: E402
from pyomo.contrib.solver.common.util import (  # noqa: E402
    IncompatibleModelError,
    NoDualsError,
    NoFeasibleSolutionError,
    NoOptimalSolutionError,
    NoSolutionError,
)

import sparselp.interfaces.pyomo  # noqa: E402, F401

LENIENT = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}


def build(problem):
    model = pyo.ConcreteModel()
    m, n = problem.A.shape
    pairs = terms(problem)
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
    theirs = answer(build(MODELS[name]), "highs")
    for solver in "sparselp", "sparselp_persistent":
        assert_same(answer(build(MODELS[name]), solver), theirs, name)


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
    model.price = pyo.Param(initialize=0, mutable=True)
    model.idle = pyo.Var(bounds=(1, 2))
    model.unused = pyo.Var()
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
    with pytest.raises(ValueError, match=r"x\[0\] is integer.*linear programs only.*relax_integrality=True"):
        pyo.SolverFactory("sparselp").solve(build(INTEGER))
    model = build(MODELS["minimise"])
    model.second = pyo.Objective(expr=model.x[0])
    with pytest.raises(IncompatibleModelError, match="2 active objectives"):
        SolverFactory("sparselp").solve(model)
    model.second.deactivate()
    model.curve = pyo.Constraint(expr=model.x[0] ** 2 <= 1)
    with pytest.raises(Exception, match=r"nonlinear.*another solver"):
        SolverFactory("sparselp").solve(model)


def test_failures_raise_as_pyomo_expects():
    model = build(MODELS["infeasible"])
    with pytest.raises(NoOptimalSolutionError):
        SolverFactory("sparselp").solve(model)
    with pytest.raises(NoFeasibleSolutionError):
        SolverFactory("sparselp").solve(model, raise_exception_on_nonoptimal_result=False)


def test_options():
    solver = SolverFactory("sparselp")
    model = build(SLOW)
    log = io.StringIO()
    seen = []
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


@pytest.mark.parametrize("scale", [1, 1e12 / 7])
def test_a_row_of_fixed_variables_has_the_tolerance(scale):
    model = build(MODELS["maximise"])
    model.a, model.b = pyo.Var(), pyo.Var()
    model.total = pyo.Constraint(expr=model.a + model.b == 0.3 * scale * (1 + 1e-15))
    model.a.fix(0.1 * scale)
    model.b.fix(0.2 * scale)
    assert new_answer(model, "sparselp").numbers["objective"] == pytest.approx(36)
    model.b.fix(0.2001 * scale)
    assert new_answer(model, "sparselp").status == TerminationCondition.provenInfeasible


@pytest.mark.parametrize("seed", range(10))
def test_fixing_variables_at_our_own_answer(seed):
    rng = np.random.default_rng(seed)
    model = pyo.ConcreteModel()
    plants = range(8)
    model.build, model.run = pyo.Var(plants, bounds=(0, 3)), pyo.Var(plants, bounds=(0, None))
    model.budget = pyo.Constraint(expr=sum(rng.uniform(1, 2) * model.build[t] for t in plants) == 10.1)
    model.capacity = pyo.Constraint(plants, rule=lambda model, t: model.run[t] <= model.build[t])
    model.goal = pyo.Objective(expr=-sum(rng.uniform(1, 2) * model.run[t] for t in plants))
    first = SolverFactory("sparselp").solve(model)
    model.build.fix()
    again = SolverFactory("sparselp").solve(model, solver_options={"warm_start": first.extra_info.result})
    assert again.incumbent_objective == pytest.approx(first.incumbent_objective)
    assert len(again.solution_loader.get_vars([model.build[0], model.run[0]])) == 2


@pytest.mark.parametrize("name", ["sparselp", "sparselp_persistent"])
def test_a_product_is_linear_while_a_factor_is_fixed(name):
    model = build(MODELS["maximise"])
    solver = SolverFactory(name)
    model.on = pyo.Var(domain=pyo.Binary)
    model.switch = pyo.Constraint(expr=model.on * model.x[1] <= 0)
    for on, profit in (0, 36), (1, 12):
        model.on.fix(on)
        assert solver.solve(model).incumbent_objective == pytest.approx(profit)
    model.on.unfix()
    for _ in range(2):
        with pytest.raises(IncompatibleModelError, match="switch is nonlinear"):
            solver.solve(model)
    model.switch.deactivate()
    assert solver.solve(model).incumbent_objective == pytest.approx(36)
    model.one = pyo.SOSConstraint(var=model.x, sos=1)
    with pytest.raises(ValueError, match="SOS"):
        solver.solve(model)


def test_timers_gaps_and_the_log(capsys, tmp_path):
    model = build(SLOW)
    timer = HierarchicalTimer()
    path = tmp_path / "solve.log"
    results = SolverFactory("sparselp").solve(model, timer=timer, rel_gap=1e-4, solver_options={"log": path})
    assert len(timer.get_timers()) == 3
    assert "objective" in results.solver_log == path.read_text()
    assert capsys.readouterr().out == ""
    pyo.SolverFactory("sparselp").solve(model, report_timing=True)
    assert "optimize" in capsys.readouterr().out


@pytest.mark.parametrize("factory", [SolverFactory, pyo.SolverFactory])
def test_a_tie_ends_at_a_vertex_unless_none_is_wanted(factory):
    factory("sparselp").solve(model := build(TIED))
    assert sorted(numbers(model)["x"]) == [0] * 6 + [1] * 3
    factory("sparselp").solve(model, solver_options={"vertex": False})
    assert numbers(model)["x"] == pytest.approx([1 / 3] * 9)


@pytest.mark.parametrize("solver_io", [None, "lp", "python", "direct"])
@pytest.mark.parametrize("name", ["sparselp", "sparselp_persistent"])
def test_a_program_that_names_a_solver_io_is_answered_as_by_cbc(name, solver_io, caplog):
    solver = pyo.SolverFactory(name, solver_io=solver_io)
    model = build(MODELS["maximise"])
    solver.options["tol"] = "1e-9"
    pyo.assert_optimal_termination(solver.solve(model))
    expected = old_answer(build(MODELS["maximise"]), "highs")
    assert_same(Answer(expected.status, numbers(model)), expected, "maximise")
    for ending in "infeasible", "unbounded":
        outcome = solver.solve(build(MODELS[ending])).solver
        assert (outcome.status, outcome.termination_condition) == ("warning", ending)
        assert f"ended as {ending}" in caplog.text


def test_solver_io_in_the_call():
    model = build(MODELS["maximise"])
    results = pyo.SolverFactory("sparselp").solve(model, solver_io="lp", load_solutions=False)
    assert model.x[1].value is None
    model.solutions.load_from(results)
    assert model.x[1].value == 6


def test_what_was_not_solved_has_no_values():
    model = build(MODELS["maximise"])
    loader = SolverFactory("sparselp").solve(model).solution_loader
    model.price = pyo.Param(initialize=0, mutable=True)
    model.late = pyo.Constraint(expr=model.price * model.x[0] >= 1)
    with pytest.raises(KeyError):
        loader.get_duals([model.late])
    with pytest.raises(NoFeasibleSolutionError):
        pyo.SolverFactory("sparselp").solve(model)
    loader = SolverFactory("sparselp").solve(model, **LENIENT).solution_loader
    with pytest.raises(NoSolutionError, match=r"valid solution.*infeasible"):
        loader.load_vars()
    with pytest.raises(NoDualsError):
        loader.get_duals()


def edit_step_by_step(model):
    x = model.x
    model.p = pyo.Param(initialize=1.0, mutable=True)
    model.extra = pyo.Var(bounds=(0, 1))
    model.cut = pyo.Constraint(expr=model.p * x[0] + model.extra <= x[0].value - 0.01 * model.p)
    model.goal.expr -= 0.1 * model.p * model.extra
    yield
    yield model.p.set_value(1.01)
    yield x[1].fix(x[1].value)
    yield x[1].unfix()
    yield x[2].setub(x[2].value + 0.01)
    yield model.row[1].set_value(model.row[1].body <= model.row[1].ub + 0.1)
    yield model.cut.deactivate()


def test_the_persistent_solver_follows_edits_by_pivots():
    model = build(SLOW)
    solver = SolverFactory("sparselp_persistent")
    assert solver.is_persistent()
    solver.solve(model)
    for _ in edit_step_by_step(model):
        theirs = SolverFactory("highs").solve(model.clone()).incumbent_objective
        results = solver.solve(model)
        assert [results.incumbent_objective, pyo.value(model.goal)] == pytest.approx([theirs] * 2)
        assert pivoted(results.extra_info.result)


def test_the_persistent_solver_can_be_told_of_edits():
    model = build(MODELS["maximise"])
    solver = SolverFactory("sparselp_persistent")
    for name in solver.config.auto_updates:
        solver.config.auto_updates[name] = False
    solver.set_instance(model)
    model.cut = pyo.Constraint(expr=model.x[1] <= 0)
    assert solver.solve(model).incumbent_objective == pytest.approx(36)
    solver.add_constraints([model.cut])
    assert solver.solve(model).incumbent_objective == pytest.approx(12)
    solver.remove_constraints([model.cut])
    assert solver.solve(model).incumbent_objective == pytest.approx(36)


@pytest.mark.parametrize("name", ["sparselp", "sparselp_persistent"])
def test_templates_and_expressions_that_a_fixed_variable_makes_linear(name, monkeypatch):
    model = build(MODELS["maximise"])
    solver = SolverFactory(name)
    model.which = pyo.Var()
    model.both = pyo.RangeSet(0, 1)
    model.which.fix(0)
    model.choice = pyo.Constraint(expr=pyo.Expr_if(model.which >= 1, model.x[1], model.x[0]) <= 0)
    monkeypatch.setattr("pyomo.core.base.constraint.TEMPLATIZE_CONSTRAINTS", True)
    model.most = pyo.Constraint(model.both, rule=lambda model, j: model.x[j] <= 3)
    assert solver.solve(model).incumbent_objective == pytest.approx(15)
    model.which.fix(1)
    assert solver.solve(model).incumbent_objective == pytest.approx(9)
