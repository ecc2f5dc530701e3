from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

import sparselp
from sparselp.context import Context
from sparselp.linalg.lu.basis import BasisLU
from sparselp.linalg.schur import SchurSystem
from sparselp.linalg.sparse import from_scipy, to_scipy, transpose
from sparselp.newton import policy
from sparselp.newton.direct.analysis import cheapest_system
from sparselp.newton.interface import Accuracy
from sparselp.newton.stable.face import FaceLSQR
from sparselp.newton.stable.first_step import FirstStep
from sparselp.newton.stable.jacobian import row_squares
from sparselp.newton.stable.max_volume import MaxVolumeBasis
from sparselp.newton.stable.slack_basis import null_space, slack_levels, solve_basic
from sparselp.options import Method, Options
from sparselp.runtime.clock import OutOfTime
from sparselp.study import sparse_lp

NAMED = ["block_chol", "basis", "diag", "ilu", "none"]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def lsqr_solver(A, At, context, precond):
    context.options = replace(context.options, linsolve="lsqr", precond=precond)
    return policy.newton_solver(A, At, context)


def packed(A):
    A = from_scipy(A)
    return A, transpose(A)


def matrix(kind, rng, m=20, n=45):
    A = rng.standard_normal((m, n)) * (rng.random((m, n)) < 0.4)
    if kind == "slacks":
        A[:, -m:] = np.diag(rng.uniform(0.5, 2, m))
    if kind == "dependent":
        A[3], A[7], A[11] = A[0] - 2 * A[1], A[5], 0.0
    return A


def direction(solver, A, X, Z, g, rp, accuracy):
    """Also checks the promise that `solve` makes."""
    dx, dy = np.full(len(X), np.nan), np.full(len(rp), np.nan)
    solver.update(X, Z)
    assert solver.solve(g, rp, dx, dy, Accuracy(1e-9, accuracy))
    assert np.linalg.norm((Z * dx - X * (A.T @ dy - g)) / np.sqrt(X * Z)) <= 1.5 * accuracy
    assert A @ dx == pytest.approx(rp, abs=1e-9)
    return dx, dy


@pytest.mark.parametrize("method", [{}, {"weighted": False}, {"fixed_basis": True}], ids=str)
@pytest.mark.parametrize("kind", ["general", "slacks", "dependent"])
@pytest.mark.parametrize("precond", [*NAMED, "auto"])
def test_against_the_full_newton_system(precond, kind, method, rng):
    A, context = matrix(kind, rng), Context(Options(method=Method(**method)))
    m, n = A.shape
    solver = lsqr_solver(*packed(A), context, precond)
    for _ in range(2):
        (X, Z), g, rp = np.exp(rng.normal(0, 1, (2, n))), rng.standard_normal(n), A @ rng.standard_normal(n)
        dx, dy = direction(solver, A, X, Z, g, rp, 1e-10)
        system = np.block([[np.diag(Z), -X[:, None] * A.T], [A, np.zeros((m, m))]])
        exact = np.linalg.lstsq(system, np.concatenate([-X * g, rp]))[0]
        assert dx == pytest.approx(exact[:n], abs=1e-8)
        assert A.T @ dy == pytest.approx(A.T @ exact[n:], abs=1e-8)
    assert context.lsqr_steps > 0
    assert precond in ("auto", solver.precond)


@pytest.mark.parametrize("precond", [*NAMED, "auto"])
def test_the_round_off_example_of_the_slides(precond):
    """Back-substitution through the normal equations loses half of the digits of dx[0]."""
    A, x, z = np.ones((1, 2)), np.array([9.183012e-1, 1.356397e-8]), np.array([2.193642e-8, 1.836603])
    rp, rd = 1 - A @ x, np.array([-1.0, 1.0]) + 1.163398 - z
    g = rd - (0.1 * (x @ z) / 2 - x * z) / x
    theta = [Fraction(a) / Fraction(b) for a, b in zip(x, z, strict=True)]
    y = (Fraction(rp[0]) + sum(t * Fraction(v) for t, v in zip(theta, g, strict=True))) / sum(theta)
    exact = np.array([float(t * (y - Fraction(v))) for t, v in zip(theta, g, strict=True)])
    assert [*exact, y] == pytest.approx([8.17e-2, -1.3544e-8, 1.634e-1], rel=1e-3)

    normal = x / z * ((rp[0] + x / z @ g) / (x / z).sum() - g)
    assert abs(normal[0] / exact[0] - 1) > 1e-10
    dx, dy = direction(lsqr_solver(*packed(A), Context(), precond), A, x, z, g, rp, 1e-12)
    assert dx[0] == pytest.approx(exact[0], rel=1e-14, abs=0)
    assert dx[1] == pytest.approx(exact[1], rel=1e-7, abs=0)
    assert dy[0] == pytest.approx(float(y), rel=1e-14, abs=0)


@pytest.mark.parametrize("heavy", [20, 12, 28], ids=["nondegenerate", "primal degenerate", "dual degenerate"])
@pytest.mark.parametrize("mu", [1e-6, 1e-11, 1e-15])
def test_block_chol_near_an_optimum(heavy, mu, rng):
    """D^2 spans 1 / mu^2."""
    A, context = matrix("general", rng), Context()
    X = np.where(np.arange(45) < heavy, 1.0, mu) * rng.uniform(0.3, 3, 45)
    Z = mu / X * rng.uniform(0.3, 3, 45)
    g = Z  # the affine direction
    solver = lsqr_solver(*packed(A), context, "block_chol")
    dx, dy, accuracy = np.empty(45), np.empty(20), 1e-3 * np.sqrt(X @ Z)
    solver.update(X, Z)
    accurate = solver.solve(g, np.zeros(20), dx, dy, Accuracy(1e-13, accuracy))
    assert abs(A @ dx).max() < 1e-13
    drowned = heavy < 20 and mu < 1e-14  # the light columns' steps are below the rounding of their rows
    assert accurate or drowned
    assert np.linalg.norm((Z * dx - X * (A.T @ dy - g)) / np.sqrt(X * Z)) < (1e3 if drowned else 1.5) * accuracy
    assert heavy < 20 or context.lsqr_steps <= 3


@pytest.mark.parametrize("kind", ["general", "slacks", "dependent"])
def test_the_first_step_is_that_of_lsqr_on_the_jacobian(kind, rng):
    """With the factor of a wrong K, s = M^-1 J'f is no solution, and its length must minimise the residual."""
    dense, context = matrix(kind, rng), Context()
    A, At = packed(dense)
    null, schur = MaxVolumeBasis(A, At, context).heaviest(), cheapest_system(A, At, context)
    D, g, rp = rng.uniform(0.5, 2, 45), rng.standard_normal(45), dense @ rng.standard_normal(45)
    schur.factor(D**2, row_squares(A, D**2) + 1.0)
    dx, dy, first = np.empty(45), np.empty(20), FirstStep(A, null, schur.kept)
    schur.solve(g, rp, dx, dy)
    _, primal_error, error = first.take(D, g, rp, dx, dy, np.inf)
    dx0 = null.basic_change(rp.copy())
    f0, f = -D * g - dx0 / D, D * (dense.T @ dy - g) - dx / D
    assert max(abs(dense @ dx - rp).max(), primal_error * (kind != "dependent")) < 1e-11
    assert first.residual == pytest.approx(f, abs=1e-11)
    assert 1e-3 < error == pytest.approx(np.linalg.norm(f))
    assert f @ (f0 - f) == pytest.approx(0.0, abs=1e-12 * f0 @ f0)


def test_block_chol_takes_one_solve_for_a_direction_and_keeps_its_basis(monkeypatch):
    calls = Counter()

    def counted(owner, name):
        method = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: calls.update([owner]) or method(*a, **k))

    counted(SchurSystem, "solve")
    counted(BasisLU, "__init__")
    method = Method(purify=False, correctors=0)
    result = sparselp.solve(sparse_lp(100, 200).problem, linsolve="lsqr", precond="block_chol", method=method)
    assert result.status == "optimal"
    assert calls[SchurSystem] == sum(row.lsqr_steps for row in result.history) == 2 * (result.iterations + 1)
    assert calls[BasisLU] == 1


def test_rows_that_only_light_columns_serve(rng):
    """The heavy columns span 12 of the 20 rows, and the light ones, 1e-20 of their weight, must serve the rest."""
    A, context, dx, dy = rng.standard_normal((20, 45)), Context(), np.empty(45), np.empty(20)
    X = np.where(np.arange(45) < 12, 1.0, 1e-10) * rng.uniform(0.5, 2, 45)
    Z, rp = 1e-8 / X, -A[:, 12:] @ X[12:] / 2
    solver, required = lsqr_solver(*packed(A), context, "block_chol"), Accuracy(1e-12, 1e-5)
    solver.update(X, Z)
    assert solver.solve(Z, rp, dx, dy, required)
    assert abs(A @ dx - rp).max() <= required.primal
    assert np.linalg.norm((Z * dx - X * (A.T @ dy - Z)) / np.sqrt(X * Z)) <= required.complementarity


def test_block_chol_is_never_worse_than_its_factor(rng):
    A, context, dx, dy = matrix("general", rng), Context(), np.empty(45), np.empty(20)
    solver = lsqr_solver(*packed(A), context, "block_chol")
    solver.update(np.ones(45), np.ones(45))
    assert not solver.solve(np.ones(45), np.ones(20), dx, dy, Accuracy(1e-30, 1e-30))
    assert A.T @ dy - dx == pytest.approx(1.0)


@pytest.mark.parametrize("precond", ["basis", "triangular"])
def test_improving_a_nearby_direction_saves_steps(precond, rng):
    A, context = matrix("slacks", rng), Context()
    solver, ones, g, rp = lsqr_solver(*packed(A), context, precond), np.ones(45), rng.standard_normal(45), np.ones(20)
    dx, dy = direction(solver, A, ones, ones, g, rp, 1e-4)
    cold, context.lsqr_steps = context.lsqr_steps, 0
    assert solver.improve(g + 1e-4, rp, dx, dy, Accuracy(1e-9, 1e-4))
    assert 0 < context.lsqr_steps < cold


def test_inconsistent_rows_are_not_called_accurate(rng):
    solver = lsqr_solver(*packed(matrix("dependent", rng)), Context(), "block_chol")
    solver.update(np.ones(45), np.ones(45))
    assert not solver.solve(np.ones(45), np.ones(20), np.empty(45), np.empty(20), Accuracy(1e-6, 1e-6))


@pytest.mark.parametrize("precond", ["auto", "none"])
def test_time_limit(precond, rng):
    context = Context()
    solver = lsqr_solver(*packed(matrix("slacks", rng)), context, precond)
    solver.update(np.ones(45), np.ones(45))
    context.clock._limit = 0.0
    with pytest.raises(OutOfTime):
        solver.solve(np.ones(45), np.ones(20), np.empty(45), np.empty(20), Accuracy(1e-9, 1e-9))


def test_slack_basis_for_rows_without_a_singleton(rng):
    A = sp.hstack([sp.eye_array(60), sp.random_array((60, 90), density=0.04, rng=rng)]).toarray()
    A[0, 100], A[1, 101] = 1.0, 1.0
    A = A[:, 2:]
    packed_A, At = packed(A)
    levels = slack_levels(packed_A, At)
    assert len(levels) > 1
    N, dx = to_scipy(null_space(packed_A, levels)).toarray(), rng.standard_normal(148)
    assert np.linalg.matrix_rank(N) == N.shape[1] == 88
    assert abs(A @ N).max() < 1e-13
    solve_basic(At, levels, np.ones(60), dx)
    assert A @ dx == pytest.approx(1.0)
    assert slack_levels(*packed(np.ones((2, 5)))) is None


@pytest.mark.parametrize("shape", [(60, 60), (60, 50), (60, 70)])
def test_face_lsqr_reaches_rounding_under_refinement(shape, rng):
    m, n = shape
    A = 3 * np.eye(m, n)[rng.permutation(m)] + rng.uniform(-1, 1, shape) * (rng.random(shape) < 0.05)
    A[1] = A[0]
    solver, D, dx, dy = FaceLSQR(*packed(A), Context()), rng.uniform(0.1, 1, n), np.empty(n), np.empty(m)
    solver.update(D, 1 / D)
    b, c, x, y = A @ np.ones(n), A.T @ np.ones(m), np.zeros(n), np.zeros(m)
    for _ in range(4):
        solver.solve(np.zeros(n), b - A @ x, dx, dy, Accuracy(np.inf, np.inf))
        x += dx
        solver.solve(c - A.T @ y, np.zeros(m), dx, dy, Accuracy(np.inf, np.inf))
        y += dy
    assert abs(b - A @ x).max() <= 1e-15 * abs(b).max()
    assert abs(c - A.T @ y).max() <= 1e-15 * abs(c).max()
    assert x / D == pytest.approx(np.linalg.lstsq(A * D, b)[0], abs=1e-4)


@pytest.mark.parametrize("precond", ["block_chol", "basis", "diag", "ilu", "triangular", "auto"])
def test_a_whole_solve_with_no_fallback(precond):
    instance = sparse_lp(200, 400, dense_columns=2)
    result = sparselp.solve(instance.problem, linsolve="lsqr", precond=precond, method=Method(purify=False))
    assert result.objective == pytest.approx(instance.problem.c @ instance.x, rel=1e-7)
    assert {step.precond for step in result.history} == {"triangular" if precond == "auto" else precond}


def test_threads_do_not_change_the_matrix_free_bits():
    problem = sparse_lp(3000, 6000, dense_columns=2).problem
    one, two = (sparselp.solve(problem, linsolve="lsqr", threads=threads) for threads in (1, 2))
    assert one.status == "optimal"
    assert (one.x == two.x).all()


@pytest.mark.parametrize("name", ["wood1p", "degen2", "scorpion"])
def test_ill_conditioned_bases_and_degeneracy(name, data):
    problem = sparselp.read(next((data / "netlib").glob(f"{name}.mps*")))
    result = sparselp.solve(problem, linsolve="lsqr", precond="block_chol", presolve=False)
    assert result.status == "optimal"
    assert {step.precond for step in result.history} == {"block_chol"}


@pytest.mark.parametrize("kind", ["general", "dependent"])
def test_a_users_preconditioner(kind, rng):
    def exact(jacobian):
        A, N = jacobian.A.toarray(), jacobian.N @ np.eye(len(jacobian.nonbasic))
        assert abs(A @ N).max() < 1e-9
        assert jacobian.N.T @ np.ones(45) == pytest.approx(N.sum(axis=0))
        J = np.hstack([jacobian.z[:, None] * N, -jacobian.x[:, None] * A.T])
        return lambda p: np.linalg.solve(J.T @ J, p)

    A, context = matrix(kind, rng), Context()
    solver = lsqr_solver(*packed(A), context, exact)
    direction(solver, A, *rng.uniform(0.5, 2, (3, 45)), A @ np.ones(45), 1e-5)
    assert (solver.precond, context.lsqr_steps) == ("user", 1)


@pytest.mark.parametrize(
    ("precond", "message"),
    [
        (lambda jacobian: None, "must return a function"),
        (lambda jacobian: lambda p: p[1:], "real numbers"),
        (lambda jacobian: lambda p: None, "real numbers"),
        (lambda jacobian: lambda p: -p, "positive definite"),
        (lambda jacobian: lambda p: p * np.nan, "finite"),
    ],
)
def test_a_broken_preconditioner_is_named(precond, message):
    with pytest.raises(ValueError, match=message):
        sparselp.solve(sparse_lp(20, 40).problem, precond=precond)
