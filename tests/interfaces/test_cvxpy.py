import numpy as np
import pytest

from tests.interfaces.suite import INTEGER, MODELS, SLOW, TIED, Answer, assert_same, one_sided, pivoted, relate

cp = pytest.importorskip("cvxpy")

from sparselp.interfaces.cvxpy import SPARSELP  # noqa: E402


def build(problem, c=None):
    x = cp.Variable(len(problem.c), bounds=[problem.col_lower, problem.col_upper], integer=problem is INTEGER)
    goal = (cp.Maximize if problem.maximize else cp.Minimize)((problem.c if c is None else c) @ x + problem.offset)
    return cp.Problem(goal, [relate(problem.A[rows] @ x, sense, rhs) for rows, sense, rhs in one_sided(problem)])


def answer(problem, solver):
    model = build(problem)
    model.solve(solver=solver)
    if model.status != cp.OPTIMAL:
        return Answer((model.status, model.value), {})
    duals = {f"dual {k}": constraint.dual_value for k, constraint in enumerate(model.constraints)}
    values = {"objective": model.value, "solver's objective": model.solution.opt_val, "x": model.variables()[0].value}
    return Answer(model.status, values | duals)


@pytest.mark.parametrize("name", MODELS)
def test_agrees_with_highs(name):
    assert_same(answer(MODELS[name], SPARSELP()), answer(MODELS[name], cp.HIGHS), name)


def test_empty_model():
    assert cp.Problem(cp.Minimize(3)).solve(solver=SPARSELP()) == 3


def test_integers_and_cones_are_refused():
    with pytest.raises(cp.SolverError, match="mixed-integer"):
        build(INTEGER).solve(solver=SPARSELP())
    with pytest.raises(cp.SolverError, match="linear programs only"):
        cp.Problem(cp.Minimize(cp.norm2(cp.Variable(3) - 1))).solve(solver=SPARSELP())


def test_atoms_and_matrix_variables():
    rng = np.random.default_rng(0)
    X = cp.Variable((3, 4))
    limit = cp.abs(X) <= 0.3
    model = cp.Problem(cp.Minimize(cp.norm1(rng.normal(size=(9, 3)) @ X - rng.normal(size=(9, 4)))), [limit])
    expected = model.solve(solver=cp.HIGHS)
    dual = limit.dual_value
    assert model.solve(solver=SPARSELP()) == pytest.approx(expected)
    np.testing.assert_allclose(limit.dual_value, dual, atol=1e-6)


def test_duals_of_an_infeasible_model_prove_it():
    x = cp.Variable(2)
    G, h = np.array([[-1.0, -1], [1, 2], [0, -1]]), np.array([-5.0, 3, 0])
    model = cp.Problem(cp.Minimize(cp.sum(x)), [G @ x <= h])
    model.solve(solver=SPARSELP())
    y = model.constraints[0].dual_value
    assert y.min() >= 0 > h @ y
    np.testing.assert_allclose(G.T @ y, 0, atol=1e-9)


def test_a_new_instance_starts_warm_after_a_parameter_changes():
    c = cp.Parameter(len(SLOW.c), value=SLOW.c)
    model = build(SLOW, c)
    model.solve(solver=SPARSELP())
    c.value = SLOW.c * (1 + 1e-5 * np.cos(np.arange(c.size)))
    warm = model.solve(solver=SPARSELP())
    warm_iterations = model.solver_stats.num_iters
    assert model.solve(solver=SPARSELP(), warm_start=False) == pytest.approx(warm)
    assert warm_iterations < model.solver_stats.num_iters / 2


def test_options(capsys):
    model = build(SLOW)
    with pytest.warns(UserWarning, match="inaccurate"):
        model.solve(solver=SPARSELP(), max_iter=2, solver_verbose=True, use_quad_obj=False)
    assert (model.status, model.solver_stats.num_iters) == (cp.USER_LIMIT, 2)
    assert "objective" in capsys.readouterr().out
    model.solve(solver=SPARSELP(), vertex=True)
    assert model.solver_stats.extra_stats.basis is not None
    with pytest.raises(ValueError, match="did you mean 'max_iter'"):
        model.solve(solver=SPARSELP(), max_iters=2)


def test_parameters_anywhere_are_followed_by_pivots():
    rng = np.random.default_rng(0)
    A, b, c = cp.Parameter((6, 9), value=rng.random((6, 9))), cp.Parameter(6, value=np.ones(6)), cp.Parameter(9)
    x = cp.Variable(9, nonneg=True)
    c.value = 1 + rng.random(9)
    rows = A @ x <= b
    model, reference = (cp.Problem(cp.Maximize(c @ x + cp.sum(b)), [rows]) for _ in range(2))
    for _ in range(2):
        model.solve(solver=SPARSELP())
    for parameter in A, b, c:
        parameter.value = parameter.value * rng.uniform(0.9, 1.1, parameter.shape)
        ours = [model.solve(solver=SPARSELP()), *x.value, *rows.dual_value]
        assert pivoted(model.solver_stats.extra_stats)
        assert ours == pytest.approx([reference.solve(solver=cp.HIGHS), *x.value, *rows.dual_value], abs=1e-7)


@pytest.mark.parametrize("solver", [SPARSELP(), "SPARSELP", ("sparselp", {"tol": 1e-9})], ids=repr)
def test_by_name_and_in_a_solver_path(solver):
    model = build(MODELS["maximise"])
    assert model.solve(solver_path=[solver, cp.HIGHS]) == pytest.approx(36)
    assert model.solver_stats.solver_name == "SPARSELP"


def test_relaxed_integers():
    k, on = cp.Variable(integer=True), cp.Variable(2, boolean=True)
    model = cp.Problem(cp.Minimize(k + on[0] - on[1]), [k >= 0.5])
    model.solve(solver=SPARSELP(), relax_integrality=True)
    assert [model.value, k.value, *on.value] == pytest.approx([-0.5, 0.5, 0, 1])


def test_a_tie_is_reported():
    with pytest.warns(UserWarning, match="vertex=True"):
        build(TIED).solve(solver=SPARSELP())


@pytest.mark.parametrize("solver", [SPARSELP(), "SPARSELP"])
def test_a_quadratic_problem_is_refused_with_the_reason_and_a_path_goes_on(solver):
    problem = cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable(2) - 1)))
    with pytest.raises(cp.SolverError, match=r"quadratic.*linear programs only.*CLARABEL"):
        problem.solve(solver=solver)
    assert problem.solve(solver_path=[solver, "CLARABEL"]) == pytest.approx(0, abs=1e-6)
