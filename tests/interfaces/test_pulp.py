import copy
import pickle

import pytest

from tests.interfaces.suite import (
    INTEGER,
    MODELS,
    SLOW,
    TIED,
    Answer,
    assert_same,
    one_sided,
    or_none,
    pivoted,
    relate,
    terms,
)

pulp = pytest.importorskip("pulp")

from sparselp.interfaces.pulp import PULP_4, SPARSELP  # noqa: E402


def build(problem):
    model = pulp.LpProblem("model", pulp.LpMaximize if problem.maximize else pulp.LpMinimize)
    category = pulp.LpInteger if problem is INTEGER else pulp.LpContinuous
    bounds = enumerate(zip(problem.col_lower, problem.col_upper, strict=True))
    x = [model.add_variable(f"x{j}", or_none(lower), or_none(upper), category) for j, (lower, upper) in bounds]
    model += pulp.lpSum(cost * x[j] for j, cost in enumerate(problem.c.tolist())) + problem.offset
    pairs = terms(problem)
    for rows, sense, rhs in one_sided(problem):
        for i, bound in zip(rows, rhs.tolist(), strict=True):
            model += relate(pulp.lpSum(a * x[j] for j, a in pairs[i]), sense, bound)
    return model, x


def status(model, solver):
    outcome = model.solve(solver)
    return (outcome.status, outcome.has_solution) if PULP_4 else (outcome, model.sol_status)


def answer(problem, solver):
    model, x = build(problem)
    outcome = status(model, solver)
    if outcome[0] != 1:
        return Answer(outcome, {})
    numbers = {name: [getattr(variable, name) for variable in x] for name in ("varValue", "dj")}
    numbers |= {name: [getattr(row, name) for row in model.constraints()] for name in ("pi", "slack")}
    return Answer(outcome, numbers | {"objective": pulp.value(model.objective)})


@pytest.mark.parametrize("name", MODELS)
def test_agrees_with_highs(name):
    assert_same(answer(MODELS[name], SPARSELP(msg=False)), answer(MODELS[name], pulp.HiGHS(msg=False)), name)


def test_empty_model():
    assert status(pulp.LpProblem(), SPARSELP(msg=False)) == status(pulp.LpProblem(), pulp.HiGHS(msg=False))


def test_integers_are_refused_unless_relaxed():
    model, _ = build(INTEGER)
    with pytest.raises(ValueError, match=r"x0 is integer.*mip=False"):
        model.solve(SPARSELP(msg=False))
    model.solve(SPARSELP(msg=False, mip=False))
    assert pulp.value(model.objective) == pytest.approx(36)


def test_sos_is_refused():
    model, x = build(MODELS["maximise"])
    if PULP_4:
        model.add_sos_group(pulp._rustcore.SosKind.Sos1, "one", {x[0]: 1, x[1]: 2})
    else:
        model.sos1["one"] = {x[0]: 1, x[1]: 2}
    with pytest.raises(ValueError, match="SOS"):
        model.solve(SPARSELP(msg=False))


def test_an_earlier_solution_does_not_outlive_a_failure():
    model, x = build(MODELS["maximise"])
    model.solve(SPARSELP(msg=False))
    model += x[0] >= 100
    assert status(model, SPARSELP(msg=False))[0] == -1
    assert x[0].varValue is None


def test_limits_are_not_optimal():
    model, _ = build(SLOW)
    by_iterations, by_time = (status(model, SPARSELP(msg=False, **o)) for o in ({"max_iter": 1}, {"timeLimit": 0}))
    if PULP_4:
        assert by_iterations == (pulp.LpSolveStatus.IterationLimit, False)
        assert by_time == (pulp.LpSolveStatus.TimeLimit, False)
    else:
        assert by_iterations == by_time == (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound)


@pytest.mark.parametrize("maximize", [False, True])
def test_warm_start(maximize):
    model, _ = build(SLOW.replace(c=-SLOW.c, maximize=True) if maximize else SLOW)
    solver = SPARSELP(msg=False, warmStart=True)
    model.solve(solver)
    cold = model.solverModel
    model.solve(solver)
    assert model.solverModel.iterations < cold.iterations / 2
    assert model.solverModel.objective == pytest.approx(cold.objective)


def test_options(capsys):
    model, _ = build(SLOW)
    model.solve(SPARSELP(vertex=True).copy())
    assert model.solverModel.basis is not None
    assert "objective" in capsys.readouterr().out
    with pytest.raises(ValueError, match="did you mean 'vertex'"):
        SPARSELP(vertx=True)


def test_resolve_pivots_after_new_rows_and_columns():
    model, x = build(SLOW)
    model.solve(SPARSELP(msg=False, vertex=True))
    model.resolve()
    for k in range(3):
        new = model.add_variable(f"a{k}", 0, 1)  # PuLP 3 sorts it before the others
        model += x[k] - new <= x[k].varValue - 0.01
        model.setObjective(model.objective + 0.1 * new)
        model.resolve()
        assert pivoted(model.solverModel)
        ours = [variable.varValue for variable in model.variables()] + [row.pi for row in model.constraints()]
        copy.copy(model).solve(pulp.HiGHS(msg=False))
        theirs = [variable.varValue for variable in model.variables()] + [row.pi for row in model.constraints()]
        assert ours == pytest.approx(theirs, abs=1e-6)


def test_resolve_takes_another_solver():
    model, _ = build(SLOW)
    model.solve(SPARSELP(msg=False))
    model.resolve(pulp.HiGHS(msg=False))
    assert "highs" in type(model.solverModel).__name__.lower()


@pytest.mark.skipif(PULP_4, reason="PuLP 4 refuses to mix problems")
def test_a_variable_of_the_original_in_a_copy():
    for _ in range(10):  # the addresses of the variables vary
        model, x = build(MODELS["maximise"])
        model.solve(SPARSELP(msg=False))
        twin = copy.deepcopy(model)
        twin += x[1] <= 0
        twin.solve(SPARSELP(msg=False))
        assert pulp.value(twin.objective) == pytest.approx(12)
    twin = pickle.loads(pickle.dumps(model))
    stranger = pulp.LpProblem().add_variable("stranger")
    stranger.hash = x[0].hash  # as when it has the address that x[0] had in the process that pickled it
    twin += stranger <= 0
    with pytest.raises(ValueError, match="stranger belongs to another problem"):
        twin.solve(SPARSELP(msg=False))


@pytest.mark.skipif(PULP_4, reason="PuLP 4 raises its own error")
def test_a_sequence_of_objectives_on_an_infeasible_model():
    model, x = build(MODELS["infeasible"])
    assert model.sequentialSolve([1 * x[0], -x[0]], solver=SPARSELP(msg=False)) == [-1, -1]


def test_fixed_integers_are_no_obstacle():
    model, x = build(INTEGER)
    for variable in x:
        variable.lowBound = variable.upBound = 2
    model.solve(SPARSELP(msg=False))
    assert pulp.value(model.objective) == 16


def test_pulps_own_options_and_registry(tmp_path):
    log = tmp_path / "solve.log"
    given = SPARSELP(msg=False, warmStart=True, gapRel=0.01, threads=0, logPath=str(log), tol=1e-9)
    solver = pulp.getSolverFromDict(given.toDict())
    assert (type(solver), solver.warmStart, solver.optionsDict) == (SPARSELP, True, given.optionsDict)
    log.write_text("an earlier solve")
    build(SLOW)[0].solve(solver)
    assert "objective" in log.read_text() and "earlier" not in log.read_text()


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_tie_ends_at_a_vertex_unless_none_is_wanted():
    model, x = build(TIED)
    model.solve(SPARSELP(msg=False))
    assert sorted(variable.varValue for variable in x) == [0] * 6 + [1] * 3
    model.solve(SPARSELP(msg=False, vertex=False))
    assert [variable.varValue for variable in x] == pytest.approx([1 / 3] * 9)


def test_solve_starts_afresh_and_resolve_does_not():
    model, _ = build(SLOW)
    solver = SPARSELP(msg=False)
    model.resolve(solver)
    assert model.solver is solver and not pivoted(model.solverModel)
    model.resolve()
    assert pivoted(model.solverModel)
    model.solve(solver)
    assert not pivoted(model.solverModel)
