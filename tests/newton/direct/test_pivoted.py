"""The full system and Hughes's reduction, against the Newton equations themselves."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp

from sparselp.context import Context
from sparselp.linalg.sparse import from_scipy, transpose
from sparselp.newton.direct.full import FullSystem
from sparselp.newton.direct.stable_direct import StableDirect
from sparselp.newton.interface import Accuracy
from sparselp.options import Method, Options

both = pytest.mark.parametrize("Solver", [FullSystem, StableDirect])


def matrix(kind, m, n, rng):
    """Its first m columns are independent."""
    if kind == "dense":
        return sp.csc_array(rng.standard_normal((m, n)))
    A = sp.random_array((m, n), density=3 / n, rng=rng, format="csc")
    if kind == "slack":
        return sp.hstack([sp.diags_array(rng.uniform(1, 2, m)).tocsc()[:, rng.permutation(m)], A[:, m:]], format="csc")
    return A + 4 * sp.eye_array(m, n)


def iterate(m, n, mu, rng):
    """Near the central path, with the first m variables large."""
    X = rng.uniform(0.5, 2, n) * np.where(np.arange(n) < m, 1, mu)
    return X, mu * rng.uniform(0.5, 2, n) / X


def build(Solver, A, **method):
    A = from_scipy(A)
    return Solver(A, transpose(A), Context(Options(method=Method(**method))))


def direction(solver, X, Z, g, rp, required=1e-10):
    dx, dy = np.full(len(g), np.nan), np.full(len(rp), np.nan)
    solver.update(X, Z)
    return solver.solve(g, rp, dx, dy, Accuracy(required, required / np.sqrt((X * Z).min(initial=1)))), dx, dy


@both
@pytest.mark.parametrize("kind", ["dense", "sparse", "slack"])
@pytest.mark.parametrize("mu", [1, 1e-8, 1e-20])
@pytest.mark.parametrize("refine", [True, False])
def test_direction_is_that_of_the_dense_system(Solver, kind, mu, refine):
    rng, m, n = np.random.default_rng(0), 40, 90
    A, (X, Z), g, rp = matrix(kind, m, n, rng), iterate(m, n, mu, rng), rng.normal(size=n), rng.normal(size=m)
    _, dx, dy = direction(build(Solver, A, refine=refine), X, Z, g, rp)
    K = np.block([[A.toarray(), np.zeros((m, m))], [np.diag(Z), -X[:, None] * A.T.toarray()]])
    np.testing.assert_allclose(np.r_[dx, dy], np.linalg.solve(K, np.r_[rp, -X * g]), rtol=1e-7, atol=1e-7)


@both
@pytest.mark.parametrize("kind", ["dense", "sparse", "slack"])
@pytest.mark.parametrize("mu", [1, 1e-10])
def test_dependent_and_empty_rows(Solver, kind, mu):
    rng, m, n = np.random.default_rng(1), 40, 90
    A = matrix(kind, m, n, rng).tocsr()
    A = sp.vstack([A[[3]] + A[[5]] / 3, A, sp.csr_array((1, n)), A[[7]]])
    (X, Z), g, rp = iterate(m, n, mu, rng), rng.normal(size=n), A @ rng.normal(size=n)
    accurate, dx, dy = direction(build(Solver, A), X, Z, g, rp)
    assert accurate
    np.testing.assert_allclose(A @ dx, rp, atol=1e-10)
    np.testing.assert_allclose(Z * dx - X * (A.T @ dy), -X * g, atol=1e-9)


@both
def test_inconsistent_rows_are_not_called_accurate(Solver):
    accurate, dx, _ = direction(build(Solver, np.ones((2, 3))), np.ones(3), np.ones(3), np.zeros(3), np.r_[1.0, 2])
    assert not accurate
    assert np.isfinite(dx).all()


@both
@pytest.mark.parametrize("A", [np.zeros((0, 3)), np.zeros((2, 3)), np.eye(3), np.triu(np.ones((3, 3))), np.eye(40)])
def test_no_rows_and_no_null_space(Solver, A):
    ones = np.ones(A.shape[1])
    accurate, dx, dy = direction(build(Solver, A), ones, 2 * ones, ones, A @ ones)
    assert accurate
    np.testing.assert_allclose(2 * dx - A.T @ dy, -ones)


@both
def test_two_variable_round_off_example(Solver):
    """Wolkowicz's example, in which back-substitution from the normal equations loses dx[0]."""
    x, y, z = np.r_[9.183012e-1, 1.356397e-8], -1.163398, np.r_[2.193642e-8, 1.836603]
    g = (np.r_[-1, 1] - y - z) - (0.1 * x @ z / 2 - x * z) / x
    _, dx, dy = direction(build(Solver, np.ones((1, 2))), x, z, g, np.r_[1 - x.sum()])
    np.testing.assert_allclose(np.r_[dx, dy], [8.17e-2, -1.3544e-8, 1.634e-1], rtol=1e-4)
    assert abs((x + dx).sum() - 1) < 1e-12


@pytest.mark.parametrize("fixed", [True, False])
@pytest.mark.parametrize("more_rows", [3000, 0], ids=["sparse", "dense"])
@pytest.mark.parametrize("dependent", [False, True])
def test_pivots_follow_the_iterate_once_static_ones_fail(fixed, more_rows, dependent):
    """Two heavy columns are nearly parallel, so A D^2 A' has lost all digits of their difference."""
    rng, m, n = np.random.default_rng(2), 10, 25
    A = matrix("dense", m, n, rng).toarray()
    A[:, 0] = A[:, 1] + 1e-8 * A[:, 0]
    A = np.vstack([A, A[:1]]) if dependent else A
    X, Z = (np.r_[side, np.ones(more_rows)] for side in iterate(m, n, 1e-9, rng))
    A, n = sp.block_diag([A, sp.eye_array(more_rows)]) if more_rows else A, n + more_rows
    solver, ones = build(StableDirect, A, fixed_basis=fixed), np.ones(n)
    assert direction(solver, ones, ones, ones, A @ ones)[0]
    assert solver.context.events == []
    accurate, dx, dy = direction(solver, X, Z, Z, A @ (X * rng.normal(size=n)), required=1e-11)
    assert accurate
    assert solver.context.events == ["static pivots lost accuracy: now pivoting"]
    np.testing.assert_allclose(Z * dx - X * (A.T @ dy), -X * Z, atol=2e-11)


def test_sparse_problem_is_not_densified():
    """B is bidiagonal, so B^-1 E is a full triangle."""
    rng, m = np.random.default_rng(3), 20000
    A = sp.hstack([sp.eye_array(m) - sp.eye_array(m, k=1), sp.eye_array(m)])
    arguments = *iterate(m, 2 * m, 1e-6, rng), rng.normal(size=2 * m), rng.normal(size=m)
    solver = build(StableDirect, A)
    assert direction(solver, *arguments, required=1e-8)[0]
    tracemalloc.start()
    direction(solver, *arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < m * m  # bytes: a quarter of that triangle
