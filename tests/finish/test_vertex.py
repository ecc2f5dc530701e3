import numpy as np
import pytest
import scipy.sparse as sp

import sparselp
from sparselp import Problem
from sparselp.finish.vertex import find_vertex
from sparselp.model.lp import minimisation
from sparselp.runtime.clock import Clock, OutOfTime
from sparselp.simplex.budget import Budget
from sparselp.verify.claim import claim_of
from tests.finish.vertices import highs_from, planted

inf = np.inf


def vertex_from(problem, x=None, y=None, clock=None):
    m, n = problem.A.shape
    x, y = np.zeros(n) if x is None else x, np.zeros(m) if y is None else y
    return find_vertex(minimisation(problem), x, y, 1e-8, Budget(clock or Clock()))


def assert_optimal_vertex(problem, vertex, error=1e-12):
    m, n = problem.A.shape
    rows, cols = vertex.basis.rows, vertex.basis.cols
    assert max(claim_of(minimisation(problem), vertex.point.x, vertex.point.y).errors) <= error
    B = sp.hstack([problem.A[:, cols == "basic"], sp.eye_array(m, format="csc")[:, rows == "basic"]])
    assert B.shape == (m, m)
    assert m == 0 or m > 300 or np.linalg.matrix_rank(B.toarray()) == m
    for status, bound in (("lower", problem.col_lower), ("upper", problem.col_upper), ("zero", np.zeros(n))):
        assert np.array_equal(vertex.point.x[cols == status], bound[cols == status])
    assert not vertex.point.y[rows == "basic"].any()
    if m and n:
        assert highs_from(problem, vertex.basis).getInfo().simplex_iteration_count <= 0


@pytest.mark.parametrize("noise", [0.0, 1e-8, 1e-4, 10.0])
@pytest.mark.parametrize("degenerate", [False, True])
@pytest.mark.parametrize(("m", "n", "density"), [(1, 2, 1.0), (6, 9, 0.4), (30, 50, 0.2), (120, 200, 0.03)])
def test_a_vertex_is_found_from_near_and_far(m, n, density, degenerate, noise):
    for seed in range(5):
        problem, x, y = planted(m, n, seed, degenerate=degenerate, density=density)
        rng = np.random.default_rng(seed)
        vertex = vertex_from(problem, x + noise * rng.normal(size=n), y + noise * rng.normal(size=m))
        assert_optimal_vertex(problem, vertex)
        assert problem.c @ vertex.point.x == pytest.approx(problem.c @ x, abs=1e-10)


def test_a_unique_optimum_takes_no_pivot():
    problem, x, y = planted(40, 70, 0, degenerate=False)
    assert vertex_from(problem, x + 1e-9, y - 1e-9).simplex.pivots == 0


def test_the_centre_of_an_assignment_problem_gives_a_permutation():
    k = 30
    A = sp.vstack([sp.kron(sp.eye(k), np.ones((1, k))), sp.kron(np.ones((1, k)), sp.eye(k))])
    problem = Problem(A, np.ones(k * k), row_lower=1, row_upper=1)
    vertex = vertex_from(problem, np.full(k * k, 1 / k), np.full(2 * k, 0.5))
    assert_optimal_vertex(problem, vertex)
    assert sorted(vertex.point.x) == [0] * (k * k - k) + [1] * k


def test_beales_example_does_not_cycle():
    A = [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]]
    problem = Problem(A, [-0.75, 150, -0.02, 6], row_upper=[0, 0, 1])
    assert problem.c @ vertex_from(problem).point.x == pytest.approx(-0.05)


def test_pivoting_resumes_after_each_factorisation():
    problem, _, _ = planted(200, 400, 1, degenerate=True, density=0.05)
    vertex = vertex_from(problem)
    assert vertex.simplex.pivots > 2 * len(vertex.simplex.tableau.inverse.retired)  # the most changes of one LU
    assert_optimal_vertex(problem, vertex)


@pytest.mark.parametrize(
    ("problem", "rows", "cols"),
    [
        (Problem(np.zeros((0, 0)), []), [], []),
        (Problem(np.zeros((2, 0)), [], row_lower=[0, -1], row_upper=[0, inf]), ["basic", "basic"], []),
        (
            Problem(np.zeros((0, 4)), [1, -1, 0, -1], col_lower=[0, 0, -inf, 2], col_upper=[1, 1, inf, 2]),
            [],
            ["lower", "upper", "zero", "upper"],
        ),
        (Problem([[1], [1]], [-1], row_upper=[3, inf], col_lower=-inf), ["upper", "basic"], ["basic"]),
    ],
)
def test_empty_free_and_fixed(problem, rows, cols):
    vertex = vertex_from(problem)
    assert_optimal_vertex(problem, vertex)
    assert (list(vertex.basis.rows), list(vertex.basis.cols)) == (rows, cols)


@pytest.mark.parametrize(("bounds", "costs"), [(1e-9, 1e9), (1e9, 1e-9), (1e8, 1e8), (1e-8, 1e-8)])
def test_the_units_of_the_data_do_not_matter(bounds, costs):
    problem, x, _ = planted(30, 50, 2, degenerate=False)
    sides = {name: bounds * getattr(problem, name) for name in ("row_lower", "row_upper", "col_lower", "col_upper")}
    vertex = vertex_from(problem.replace(c=costs * problem.c, **sides))
    assert vertex.point.x / bounds == pytest.approx(x)


def test_there_is_no_vertex_without_an_optimum():
    assert vertex_from(Problem([[1, 1]], [1, 1], row_upper=-1)) is None
    assert vertex_from(Problem([[1, -1]], [-1, 0], row_upper=1)) is None
    assert vertex_from(Problem([[1, 1]], [1, 1]), x=np.array([np.nan, 0])) is None


def test_the_time_limit_is_heeded():
    with pytest.raises(OutOfTime):
        vertex_from(planted(6, 9, 0, degenerate=True)[0], clock=Clock(-1.0))


@pytest.mark.parametrize("tol", [1e-4, 1e-8])
@pytest.mark.parametrize("name", ["afiro", "25fv47", "cycle", "degen2", "fit1p", "grow15", "perold", "qap8", "sierra"])
def test_netlib(data, name, tol):
    problem = sparselp.read(data / "netlib" / f"{name}.mps.gz")
    result = sparselp.solve(problem, tol=tol)
    assert_optimal_vertex(problem, vertex_from(problem, result.x, result.y), error=1e-10)


@pytest.mark.parametrize("maximize", [False, True])
def test_solve_returns_a_basis_for_the_problem_as_stated(maximize):
    problem, _, _ = planted(30, 50, 3, degenerate=True, density=0.1)
    problem = problem.replace(c=-problem.c, maximize=True) if maximize else problem
    result = sparselp.solve(problem, vertex=True)
    highs = highs_from(problem, result.basis)
    assert highs.getInfo().simplex_iteration_count <= 0
    assert result.x == pytest.approx(highs.getSolution().col_value)
    assert result.y == pytest.approx(highs.getSolution().row_dual)


def test_an_answer_that_is_still_inside_is_sharpened_before_the_pushes():
    problem, x, _ = planted(30, 50, 3, degenerate=True, density=0.1)
    options = {"tol": 1e-5, "presolve": False, "method": sparselp.Method(purify=False)}
    plain, result = (sparselp.solve(problem, vertex=vertex, **options) for vertex in (False, True))
    errors = [max(row.primal_residual, row.dual_residual, row.gap) for row in result.history]
    assert "sharpening for a vertex" in result.history[plain.iterations].events
    assert errors[-1] <= 1e-10 < min(errors[:-1])
    assert result.objective == pytest.approx(problem.c @ x, abs=1e-11)


@pytest.mark.parametrize("spare", [0, 1])
def test_sharpening_does_not_turn_an_answer_into_an_iteration_limit(spare):
    problem, _, _ = planted(30, 50, 3, degenerate=True, density=0.1)
    options = {"tol": 1e-3, "method": sparselp.Method(purify=False)}
    limit = sparselp.solve(problem, **options).iterations + spare
    result = sparselp.solve(problem, vertex=True, max_iter=limit, **options)
    assert (result.status, result.iterations) == ("optimal", limit)
    assert result.basis is not None


def test_a_purified_answer_is_not_sharpened():
    problem, _, _ = planted(30, 50, 3, degenerate=False)
    assert sparselp.solve(problem, vertex=True).iterations == sparselp.solve(problem).iterations


@pytest.mark.parametrize("seed", range(5))
def test_huge_costs_stay_out_of_the_basis_and_its_tolerances(seed):
    """Each row may be broken at a price of 1e12. At a degenerate vertex, such a column could be basic at zero."""
    problem, x, y = planted(30, 50, seed, degenerate=True, density=0.2)
    dear = problem.replace(
        A=sp.hstack([problem.A, sp.eye_array(30), -sp.eye_array(30)]),
        c=np.r_[problem.c, np.full(60, 1e12 / 7)],
        col_lower=np.r_[problem.col_lower, np.zeros(60)],
        col_upper=np.r_[problem.col_upper, np.full(60, inf)],
    )
    vertex = vertex_from(dear, np.r_[x, np.zeros(60)] + 1e-9, y + 1e-9)
    assert dear.c @ vertex.point.x == pytest.approx(problem.c @ x, abs=1e-10)
    assert abs(vertex.point.y).max() < 1e6


def test_an_ill_conditioned_vertex_is_right_to_its_last_digits():
    """A Vandermonde system in whole numbers, whose condition number is above 1e10."""
    V, x = np.vander(np.arange(31.0, 37.0)), np.array([1.0, -3, 5, 7, -11, 13])
    vertex = vertex_from(Problem(V, np.zeros(6), row_lower=V @ x, row_upper=V @ x, col_lower=None), x + 1e-3)
    assert vertex.point.x == pytest.approx(x, rel=1e-14)
