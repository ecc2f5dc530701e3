import inspect

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp

from sparselp import linprog
from tests.interfaces.suite import MODELS, SLOW, one_sided, random_problem


def arguments(problem, matrix=sp.csr_array):
    """Of the minimisation, without its constant."""
    sides = {sense: (problem.A[rows], rhs) for rows, sense, rhs in one_sided(problem)}
    found = {"c": -problem.c if problem.maximize else problem.c, "bounds": np.c_[problem.col_lower, problem.col_upper]}
    if equalities := sides.pop("==", None):
        found |= {"A_eq": matrix(equalities[0]), "b_eq": equalities[1]}
    if sides:
        blocks, rhs = zip(*((A, b) if sense == "<=" else (-A, -b) for sense, (A, b) in sides.items()), strict=True)
        found |= {"A_ub": matrix(sp.vstack(blocks)), "b_ub": np.concatenate(rhs)}
    return found


def assert_agrees(ours, theirs):
    assert type(ours) is type(theirs)
    assert ours.keys() >= theirs.keys()
    for name, expected in theirs.items():
        if isinstance(expected, dict):
            assert_agrees(ours[name], expected)
        elif expected is None or name in ("status", "success"):
            assert ours[name] == expected
        elif name == "message":
            assert ours[name].split("(")[0] == expected.split("(")[0]
        elif name not in ("nit", "crossover_nit"):
            assert np.shape(ours[name]) == np.shape(expected)
            np.testing.assert_allclose(ours[name], expected, rtol=1e-7, atol=1e-7, err_msg=name)


def compare(**given):
    assert_agrees(linprog(**given), scipy.optimize.linprog(**given))


def test_signature():
    def defaults(function):
        return [(name, parameter.default) for name, parameter in inspect.signature(function).parameters.items()]

    assert defaults(linprog) == defaults(scipy.optimize.linprog)


@pytest.mark.parametrize("name", MODELS)
def test_suite(name):
    compare(**arguments(MODELS[name]))


@pytest.mark.parametrize("seed", range(30))
def test_random(seed):
    matrix = [sp.csc_matrix, sp.coo_array, lambda A: A.toarray(), lambda A: A.toarray().tolist()][seed % 4]
    compare(**arguments(random_problem(seed, 3 + seed, 10 + 2 * seed), matrix))


@pytest.mark.parametrize(
    "given",
    [
        {"bounds": None},
        {"bounds": []},
        {"bounds": (1, 2)},
        {"bounds": [(None, 1), (0.5, 0.5)]},
        {"bounds": [(2, 1), (0, 1)]},
        {"bounds": [(0, 1e30), (-1e30, 1)]},
        {"c": [[-1], [-2]], "b_ub": 4},
        {"A_ub": sp.coo_array([[1, 1]])},
        {"A_eq": sp.csr_array([[1, -1]]), "b_eq": [1]},
        {"integrality": np.zeros(2)},
        {"method": "HiGHS-IPM"},
        {"options": {"presolve": False, "maxiter": None, "simplex_dual_edge_weight_strategy": "devex"}},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("error::scipy.optimize.OptimizeWarning")
def test_input_forms(given):
    compare(**{"c": [-1, -2], "A_ub": [[1, 1]], "b_ub": [4]} | given)


@pytest.mark.parametrize("given", [{"bounds": (np.inf, None)}, {"bounds": (None, -np.inf)}, {"b_ub": [-1e30]}])
def test_unreachable_bounds_are_infeasible(given):
    given = {"c": [-1, -2], "A_ub": [[1, 1]], "b_ub": [4]} | given
    assert linprog(**given).status == scipy.optimize.linprog(**given).status == 2


@pytest.mark.parametrize(
    "given",
    [
        {"c": []},
        {"c": [1, np.nan]},
        {"c": ["a", "b"]},
        {"A_ub": [[1, 2, 3]], "b_ub": [1]},
        {"A_ub": [[1, 2]]},
        {"A_eq": [[1, 2]], "b_eq": [np.inf]},
        {"bounds": [(0, 1)] * 3},
        {"method": "newton"},
    ],
    ids=str,
)
def test_errors_are_scipys(given):
    with pytest.raises((TypeError, ValueError)) as theirs:
        scipy.optimize.linprog(**{"c": [1, 2]} | given)
    with pytest.raises(theirs.type) as ours:
        linprog(**{"c": [1, 2]} | given)
    assert str(ours.value).startswith(str(theirs.value))


def test_refusals():
    with pytest.raises(ValueError, match="integrality"):
        linprog([1, 2], integrality=[0, 1])
    with pytest.raises(NotImplementedError, match="callback"):
        linprog([1, 2], callback=print)


def test_a_vertex_by_default():
    face = {"c": [-1, -1, -1], "A_ub": [[1, 1, 1], [1, 2, 3]], "b_ub": [1, 9], "options": {"presolve": False}}
    assert sorted(linprog(**face).x) == pytest.approx([0, 0, 1], abs=1e-12)
    face["options"]["vertex"] = False
    assert linprog(**face).x.min() > 0.01


@pytest.mark.parametrize("options", [{"maxiter": 1}, {"maxiter": 1.0}, {"time_limit": 0.0}])
def test_limits(options):
    result = linprog(**arguments(SLOW), options=options)
    assert (result.status, result.success, result.x, result.ineqlin.marginals) == (1, False, None, None)


def test_options_reach_the_solver(capsys):
    seen = []
    linprog(**arguments(SLOW), options={"disp": True, "linsolve": "augmented", "callback": seen.append})
    assert seen[0].solver == "augmented"
    assert "objective" in capsys.readouterr().out


@pytest.mark.parametrize(
    "options",
    [
        {"presolve": "off"},
        {"disp": 2},
        {"maxiter": -1},
        {"time_limit": -1},
        {"dual_feasibility_tolerance": -1},
        {"ipm_optimality_tolerance": "tight"},
        {"simplex_dual_edge_weight_strategy": "longest"},
        {"linsolve": "guess"},
    ],
    ids=str,
)
def test_a_bad_value_warns_and_the_default_is_used(options):
    with pytest.warns(scipy.optimize.OptimizeWarning, match=f"Invalid option value for {next(iter(options))}"):
        assert linprog([-1], A_ub=[[1]], b_ub=[1], options=options).fun == -1


def test_marginals_off_the_bounds_are_exactly_zero():
    result = linprog(**arguments(SLOW))
    for side in result.lower, result.upper, result.ineqlin:
        assert not side.marginals[side.residual > 1e-6].any()


def test_integrality_is_ignored_where_scipy_ignores_it():
    with pytest.warns(scipy.optimize.OptimizeWarning, match="integrality"):
        assert linprog([-1], A_ub=[[2]], b_ub=[1], integrality=1, method="highs-ipm").fun == -0.5


def test_warnings_point_at_the_caller():
    with pytest.warns(scipy.optimize.OptimizeWarning) as caught:
        assert linprog([1, 2], options={"colour": "red"}, x0=[0, 0]).success
    assert ["x0" in str(caught[0].message), "colour" in str(caught[1].message)] == [True, True]
    assert {warning.filename for warning in caught} == {__file__}
