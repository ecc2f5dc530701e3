import copy
import pickle
import subprocess
import sys
from importlib.resources import files

import numpy as np
import pytest

import sparselp
from tests.interfaces.suite import INTEGER, MODELS, SLOW, Answer, assert_same, or_none, terms

cobra = pytest.importorskip("cobra")

from cobra import flux_analysis  # noqa: E402
from optlang import glpk_interface as glpk  # noqa: E402

import sparselp.interfaces.optlang as ours  # noqa: E402


def build(problem, interface=ours):
    model = interface.Model()
    kind = "integer" if problem is INTEGER else "continuous"
    bounds = enumerate(zip(problem.col_lower, problem.col_upper, strict=True))
    x = [interface.Variable(f"x{j}", lb=or_none(lower), ub=or_none(upper), type=kind) for j, (lower, upper) in bounds]
    model.add(x)
    for i, pairs in enumerate(terms(problem)):
        lower, upper = or_none(problem.row_lower[i]), or_none(problem.row_upper[i])
        model.add(interface.Constraint(sum(a * x[j] for j, a in pairs), lb=lower, ub=upper, name=f"r{i}"))
    goal = sum(cost * x[j] for j, cost in enumerate(problem.c.tolist())) + problem.offset
    model.objective = interface.Objective(goal, direction="max" if problem.maximize else "min")
    return model


def answer(model):
    if model.optimize() != "optimal":
        return Answer(model.status, {})
    fields = ("primal_values", "reduced_costs", "constraint_values", "shadow_prices")
    numbers = {field: [value for _, value in sorted(getattr(model, field).items())] for field in fields}
    return Answer(model.status, numbers | {"objective": model.objective.value})


def glpks(problem):
    model = build(problem, glpk)
    model.configuration.presolve = False  # with it, GLPK does not tell infeasible from unbounded
    return model


@pytest.mark.parametrize("name", MODELS)
def test_agrees_with_glpk(name):
    assert_same(answer(build(MODELS[name])), answer(glpks(MODELS[name])), name)


def edit_step_by_step(model):
    x = list(model.variables)
    rows = list(model.constraints)
    interface = model.interface
    yield x[0].set_bounds(-2, 2)
    yield model.objective.set_linear_coefficients({x[0]: 3, x[2]: 0})
    rows[1].ub += 0.5
    yield
    yield rows[0].set_linear_coefficients({x[0]: 0, x[3]: 0.25})
    extra = interface.Variable("extra", lb=0, ub=1)
    yield model.add(interface.Constraint(x[0] + extra + 1, lb=1.5, name="cut"))
    yield model.objective.set_linear_coefficients({extra: 0.1})
    yield model.remove(rows[2])
    yield model.add(rows[2])
    rows[2].lb -= 0.1
    yield
    extra.name = "renamed"
    extra.ub = 0.25
    yield
    yield model.remove(extra)
    model.objective = interface.Objective(4 - model.objective.expression, direction="max")
    yield
    model.objective += 0.01 * x[0]
    yield
    model.objective = interface.Objective(4 + x[0], direction="max")
    yield "tied"
    model.objective.direction = "min"
    yield "tied"


def test_edits_between_solves():
    models = build(MODELS["random 0"]), glpks(MODELS["random 0"])
    models[0].optimize()
    for tied, _ in zip(*map(edit_step_by_step, models), strict=True):
        answers = [answer(model) for model in models]
        if tied:
            answers = [Answer(status, {"objective": numbers["objective"]}) for status, numbers in answers]
        assert_same(*answers, "random 0")


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m)), ours.Model.clone])
def test_copies_are_whole_and_independent(duplicate):
    model = build(MODELS["constant, maximised"])
    model.configuration.timeout, model.configuration.tolerances.feasibility = 50, 1e-9
    twin = duplicate(model)
    model.variables.x0.ub = 0
    assert (twin.configuration.timeout, twin.configuration.tolerances.feasibility) == (50, 1e-9)
    assert_same(answer(twin), answer(glpk.Model.clone(twin)), "maximise")
    assert twin.objective.value == pytest.approx(33.5)


def test_refusals_leave_the_model_usable():
    model = build(MODELS["maximise"])
    x = model.variables.x0
    with pytest.raises(ValueError, match="not linear"):
        ours.Constraint(x * x, ub=1)
    with pytest.raises(ValueError, match="stranger is not in the model"):
        model.objective.set_linear_coefficients({x: 100, ours.Variable("stranger"): 1})
    model.optimize()
    x.type = "integer"
    with pytest.raises(ValueError, match=r"x0 is integer.*mixed-integer solver"):
        model.optimize()
    assert (model.status, x.primal) == (None, None)
    x.type = "continuous"
    assert (model.optimize(), model.objective.value) == ("optimal", pytest.approx(36))


def test_configuration(capsys):
    model = build(SLOW)
    model.configuration.timeout = 0
    assert model.optimize() == "time_limit"
    model.configuration.timeout, model.configuration.verbosity = None, 3
    assert model.optimize() == "optimal"
    assert capsys.readouterr().out


@pytest.fixture(scope="module")
def cells():
    """The same network on sparselp and on COBRApy's default solver."""
    theirs = cobra.io.read_sbml_model(str(files("cobra") / "data" / "textbook.xml.gz"))
    model = theirs.copy()
    model.solver = "sparselp"
    assert model.problem is ours and theirs.problem is not ours
    return model, theirs


def growth(frame):
    return frame.set_index(frame.ids.map(sorted).map(tuple)).growth.sort_index()


def with_a_knockout(model):
    with model:
        model.remove_reactions([model.reactions.PGI])
        model.add_boundary(model.metabolites.pyr_c, type="sink", lb=-1)
        changed = model.slim_optimize()
    return changed, model.slim_optimize(), model.copy().slim_optimize()


ANALYSES = {
    "flux balance": lambda model: model.optimize().fluxes["Biomass_Ecoli_core"],
    "parsimonious": lambda model: flux_analysis.pfba(model).objective_value,
    "variability": lambda model: flux_analysis.flux_variability_analysis(model, fraction_of_optimum=0.9, processes=1),
    "gene deletions": lambda model: growth(flux_analysis.single_gene_deletion(model, processes=1)),
    "a context": with_a_knockout,
}


@pytest.mark.parametrize("analysis", ANALYSES)
def test_cobrapy(analysis, cells):
    np.testing.assert_allclose(*map(ANALYSES[analysis], cells), rtol=1e-7, atol=1e-6)


def test_cobrapy_restores_the_solver_by_its_name(cells):
    model = cells[0].copy()
    name = cobra.util.solver.interface_to_str(model.problem)
    model.solver = "glpk"
    model.solver = name
    assert (name, model.problem) == ("sparselp", ours)


def test_the_problem_and_its_lp_text_follow_the_model(cells):
    model = cells[0].copy()
    assert id(model.solver.problem) != id(cells[0].solver.problem)
    model.slim_optimize()
    model.reactions.PGI.knock_out()
    problem = model.solver.problem
    text = model.solver.to_lp()
    assert problem.col_upper[problem.col_names.index("PGI")] == 0
    growth = pytest.approx(model.slim_optimize())
    assert sparselp.solve(problem).objective == growth != cells[1].slim_optimize()
    for interface in ours, glpk:
        twin = interface.Model.from_lp(text)
        assert (twin.optimize(), twin.objective.value) == ("optimal", growth)


@pytest.mark.parametrize("name", MODELS)
def test_a_model_survives_its_lp_text(name):
    model = build(MODELS[name])
    assert_same(answer(ours.Model.from_lp(model.to_lp())), answer(model), name)


def test_an_integer_model_can_be_written_for_another_solver():
    assert glpk.Model.from_lp(build(INTEGER).to_lp()).variables.x0.type == "integer"


def test_cobrapy_may_be_imported_second():
    code = "import sparselp.interfaces.optlang, cobra; m = cobra.Model(); m.solver = 'sparselp'; print(m.problem)"
    assert "sparselp" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
