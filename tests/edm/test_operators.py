"""The pieces, against their definitions written out densely."""

from itertools import islice

import numpy as np
import pytest
import scipy.linalg as la

from sparselp.edm import nearest
from sparselp.edm.crossover import Tangent
from sparselp.edm.fit import Fit, K, K_adjoint, symmetric
from sparselp.edm.path import Directions, Linearisation, follow_path
from sparselp.edm.preconditioners import by_edges, by_points, mean_curvature
from sparselp.runtime.clock import Clock
from tests.edm.instances import instance, squared_distances

N = 9


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def fit():
    return Fit(*instance(N, "weighted")[:2])


@pytest.fixture
def point(fit):
    return next(islice(follow_path(fit, Directions(fit, Clock())), 3, None))


def product(function, vector, size):
    out = np.full(size, np.nan)
    function(vector.ravel(), out)
    return out


def test_k_gives_squared_distances_and_has_its_adjoint(rng):
    Y = rng.normal(size=(N, 4))
    S = symmetric(rng.normal(size=(N, N)))
    np.testing.assert_allclose(K(Y @ Y.T), squared_distances(Y), atol=1e-13)
    assert np.vdot(K(Y @ Y.T), S) == pytest.approx(np.vdot(Y @ Y.T, K_adjoint(S)), rel=1e-12)


def test_adjoint_on_the_path(fit, point, rng):
    system = Linearisation(fit, point)
    S = symmetric(rng.normal(size=(N - 1, N - 1)))
    rows = np.r_[rng.normal(size=S.size), symmetric(rng.normal(size=(N, N))).ravel()]
    forward, back = product(system.apply, S, rows.size), product(system.adjoint, rows, S.size)
    assert forward @ rows == pytest.approx(back @ S.ravel(), rel=1e-12)


def test_adjoint_and_column_norms_of_the_crossover(fit, rng):
    system = Tangent(fit, rng.normal(size=(N, 3)))
    J = np.array([product(system.apply, unit, len(system.rhs)) for unit in np.eye(3 * N)]).T
    rows = np.r_[symmetric(rng.normal(size=(N, N))).ravel(), rng.normal(size=len(J) - N * N)]
    np.testing.assert_allclose(product(system.adjoint, rows, 3 * N), J.T @ rows, atol=1e-10)
    np.testing.assert_allclose(product(system.precondition, (J**2).sum(axis=0), 3 * N), 1, rtol=1e-2)


def test_direction_is_the_weighted_gauss_newton_step(fit, point, rng):
    Y, lam = point
    k = N - 1
    units = np.eye(k * k).reshape(-1, k, k)
    W = np.array([(Y.T @ K_adjoint(fit.H**2 * K(Y @ symmetric(unit) @ Y.T)) @ Y).ravel() for unit in units]).T
    basis = la.orth(np.array([symmetric(unit).ravel() for unit in units]))
    J = (np.kron(np.diag(lam), np.eye(k)) + W) @ basis
    root = la.cholesky(np.diag(np.add.outer(lam, lam).ravel() / 2) + W, lower=True)
    R = rng.normal(size=(k, k))
    expected = basis @ la.lstsq(la.solve(root, J), la.solve(root, R.ravel()))[0]
    directions = Directions(fit, Clock())
    directions.update(point)
    dX, dLambda = directions.solve(R, 1e-10)
    np.testing.assert_allclose(dX.ravel(), expected, atol=1e-7 * np.abs(expected).max())
    np.testing.assert_allclose(dLambda.ravel(), W @ expected, atol=1e-6)


def test_preconditioners_invert_their_models(fit, point, rng):
    P = Linearisation(fit, point).P
    S = symmetric(rng.normal(size=(N - 1, N - 1)))
    G = P @ S @ P.T
    exact = S + P.T @ K_adjoint(fit.H**2 * K(G)) @ P
    model = S + P.T @ (mean_curvature(fit) * G + np.diag(2 * (fit.H**2).sum(axis=1) * G.diagonal())) @ P
    np.testing.assert_allclose(product(by_edges(fit, P), exact, S.size), S.ravel(), atol=1e-6)
    np.testing.assert_allclose(product(by_points(fit, P), model, S.size), S.ravel(), atol=1e-5)


@pytest.mark.parametrize("distance", [1, 1e-2, 1e-4])
@pytest.mark.parametrize("dimensions", [0, 1, 2, N])
def test_gap_bounds_the_excess_of_any_points(fit, rng, distance, dimensions):
    best = nearest(*fit)
    Y = best.points[:, :dimensions]
    Y = Y + distance * rng.normal(size=Y.shape)
    f = (fit.misfit(Y) ** 2).sum() / 2
    assert fit.gap(Y) * (1 + f) >= f - best.objective > 0
