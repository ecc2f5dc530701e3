import numpy as np
import pytest
import scipy.linalg as la

from sparselp.context import Context
from sparselp.finish.gates import SquareJacobian, admits_pure_newton, condition_estimate, kantorovich_alpha
from sparselp.linalg.sparse import from_scipy, transpose
from sparselp.newton.policy import newton_solver
from sparselp.options import Options
from tests.newton.direct.test_pivoted import iterate, matrix

M, N = 20, 50
solvers = pytest.mark.parametrize("linsolve", ["full", "stable_direct", "normal", "augmented", "lsqr"])


def state(linsolve, mu, kind="sparse", large=M, dependent=False, seed=0):
    rng = np.random.default_rng(seed)
    A = matrix(kind, M, N, rng).toarray()
    A = from_scipy(np.vstack([A[0] + A[1], A]) if dependent else A)
    At, context, (X, Z) = transpose(A), Context(Options(linsolve=linsolve)), iterate(large, N, mu, rng)
    solver = newton_solver(A, At, context)
    solver.update(X, Z)
    return A, At, X, Z, solver, context


def dense(J):
    """N and J, from their definitions."""
    A, basic, nonbasic = J.A.toarray()[J.N.rows], J.N.columns, J.N.nonbasic
    null = np.eye(N)[:, nonbasic]
    null[basic] = -la.solve(A[:, basic], A[:, nonbasic])
    return null, np.hstack([J.Z[:, None] * null, -J.X[:, None] * A.T])


@solvers
@pytest.mark.parametrize("dependent", [False, True])
@pytest.mark.parametrize("mu", [1e-1, 1e-8])
def test_products_and_inverses(linsolve, dependent, mu):
    J = SquareJacobian(*state(linsolve, mu, dependent=dependent))
    full, v = dense(J)[1], np.random.default_rng(1).normal(size=N)
    np.testing.assert_allclose(J.multiply(v), full @ v, atol=1e-10)
    np.testing.assert_allclose(J.multiply_transposed(v), full.T @ v, atol=1e-10)
    np.testing.assert_allclose(J.solve(v), la.solve(full, v), atol=1e-6)
    np.testing.assert_allclose(J.solve_transposed(v), la.solve(full.T, v), atol=1e-6)


@solvers
@pytest.mark.parametrize("kind", ["dense", "sparse"])
@pytest.mark.parametrize("seed", range(3))
def test_estimates_are_close_below_the_dense_values(linsolve, kind, seed):
    J = SquareJacobian(*state(linsolve, 1e-5, kind, seed=seed))
    null, full = dense(J)
    gamma = np.sqrt(2) * la.norm(J.A.toarray(), 2) * la.norm(null, 2)
    alpha = gamma * la.norm(la.inv(full), 2) * la.norm(la.solve(full, J.X * J.Z))
    assert 0.7 < kantorovich_alpha(J) / alpha < 1 + 1e-6
    assert 0.3 < condition_estimate(J) / np.linalg.cond(full, 1) < 1 + 1e-6


@solvers
@pytest.mark.parametrize("test", ["kantorovich", "condition"])
@pytest.mark.parametrize(("large", "admitted"), [(M, True), (M - 3, False), (M + 3, False)])
def test_only_a_nondegenerate_optimum_is_admitted(linsolve, test, large, admitted):
    assert admits_pure_newton(test, *state(linsolve, 1e-9, large=large)) is admitted


def test_kantorovich_refuses_a_distant_point():
    assert not admits_pure_newton("kantorovich", *state("stable_direct", 0.1))


@pytest.mark.parametrize("test", ["kantorovich", "condition"])
@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_failing_solver_is_a_refusal(test, value):
    def fail(g, rp, dx, dy, required):
        dx[:], dy[:] = value, value
        return False

    A, At, X, Z, solver, context = state("full", 1e-9)
    solver.solve = fail
    assert not admits_pure_newton(test, A, At, X, Z, solver, context)
