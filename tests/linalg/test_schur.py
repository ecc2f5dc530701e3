import sys

import numpy as np
import pytest
import scipy.sparse as sp

from sparselp.clock import Clock, OutOfTime
from sparselp.linalg.schur import SchurSystem, TooMuchFill
from sparselp.linalg.sparse import from_scipy, transpose
from sparselp.linalg.threads import Team


def system_of(A, kept=None, threads=1, clock=None, **options):
    A = from_scipy(A)
    kept = np.zeros(A.n, bool) if kept is None else kept
    return SchurSystem(A, transpose(A), kept, clock or Clock(), Team(threads), **options)


def random_matrix(m, n, density, seed=0):
    return sp.random_array((m, n), density=density, rng=np.random.default_rng(seed), format="csc")


def with_slacks(A):
    return sp.hstack([A, sp.eye_array(A.shape[0])], format="csc")


def grid(side):
    path, eye = sp.eye_array(side, side - 1) - sp.eye_array(side, side - 1, k=-1), sp.eye_array(side)
    return sp.hstack([sp.kron(eye, path), sp.kron(path, eye)], format="csc")


def solved(system, g, rp):
    dx, dy = np.full(len(g), np.nan), np.full(len(rp), np.nan)
    system.solve(g, rp, dx, dy)
    return dx, dy


def assert_solves(system, A, absent=0.0):
    rng, (m, n) = np.random.default_rng(1), A.shape
    theta, delta = rng.uniform(0.1, 10, n) * (rng.random(n) >= absent), rng.uniform(0.01, 0.1, m)
    g, rp = rng.standard_normal(n), rng.standard_normal(m)
    assert system.factor(theta, delta) == 0
    dx, dy = solved(system, g, rp)
    assert not dx[theta == 0].any()
    np.testing.assert_allclose(dx, theta * (A.T @ dy - g), atol=1e-8)
    np.testing.assert_allclose(A @ dx + delta * dy, rp, atol=1e-8)
    r = rp.copy()
    system.solve_rows(r)
    np.testing.assert_allclose(A @ (theta * (A.T @ r)) + delta * r, rp, atol=1e-8)
    return dy


MATRICES = {
    "one entry": lambda: sp.csc_array([[2.0]]),
    "no rows": lambda: sp.csc_array((0, 3)),
    "no columns": lambda: sp.csc_array((3, 0)),
    "no entries": lambda: sp.csc_array((3, 4)),
    "very sparse": lambda: random_matrix(300, 500, 0.004),
    "filling": lambda: random_matrix(1200, 2000, 0.004),
    "grid": lambda: grid(60),
    "dense": lambda: random_matrix(230, 420, 1.0),
    "mostly dense": lambda: with_slacks(random_matrix(210, 300, 0.6)),
    "dense rows": lambda: sp.vstack([random_matrix(900, 1500, 0.001), random_matrix(3, 1500, 0.9)], format="csc"),
    "dense columns": lambda: with_slacks(random_matrix(700, 30, 0.8)),
}


@pytest.mark.parametrize("keep", ["none", "long", "some", "all"])
@pytest.mark.parametrize("name", MATRICES)
def test_solves_the_system(name, keep):
    A = MATRICES[name]()
    share = {"none": 0, "long": 0, "some": 0.3, "all": 1}[keep]
    kept = (np.random.default_rng(2).random(A.shape[1]) < share) | ((keep == "long") & (np.diff(A.indptr) > 8))
    system = system_of(A, kept, threads=2)
    assert_solves(system, A)
    assert_solves(system, A, absent=0.3)


@pytest.mark.parametrize("seed", range(60))
def test_random_patterns(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 150, 2)
    A = random_matrix(m, n, min(1, rng.uniform(0.5, 8) / m), seed)
    assert_solves(system_of(A, rng.random(n) < rng.choice([0, 0.1, 1]), dissect=seed % 3 == 0), A)
