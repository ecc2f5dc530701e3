import numpy as np
import pytest
import scipy.sparse as sp

from sparselp.linalg.ilu import FILL_LIMIT, IncompleteCholesky
from sparselp.linalg.sparse import from_scipy, transpose
from sparselp.runtime.clock import Clock


def matrix(m, per_column):
    rng = np.random.default_rng(0)
    E = sp.random_array((m, m), density=per_column / m, rng=rng, data_sampler=rng.standard_normal)
    return sp.hstack([sp.eye_array(m), E]).toarray(), np.exp(rng.normal(0, 2, 2 * m))


def factored(A, theta, tolerance):
    """The factor, and the inverse that it applies."""
    packed = from_scipy(A)
    factor = IncompleteCholesky(packed, transpose(packed), tolerance, Clock())
    factor.factor(theta, np.zeros(len(A)))
    inverse = np.eye(len(A))
    for row in inverse:
        factor.solve(row)
    return factor, inverse


def spectrum(A, theta, inverse):
    return np.sort(np.linalg.eigvals(inverse @ (A * theta) @ A.T).real)


def test_without_dropping_it_is_exact():
    A, theta = matrix(30, 4)
    assert spectrum(A, theta, factored(A, theta, 0.0)[1]) == pytest.approx(1.0)


def test_a_larger_tolerance_keeps_less_and_stays_above_the_matrix():
    A, theta = matrix(120, 4)
    (fine, close), (coarse, rough) = factored(A, theta, 1e-4), factored(A, theta, 1e-1)
    assert coarse.nonzeros < fine.nonzeros / 3
    close, rough = spectrum(A, theta, close), spectrum(A, theta, rough)
    assert 0 < rough[0] < close[0]
    assert close[0] > 0.5
    assert max(close[-1], rough[-1]) < 1 + 1e-8


def test_the_fill_limit_holds():
    A, theta = matrix(600, 5)
    factor, inverse = factored(A, theta, 0.0)
    assert factor.nonzeros <= FILL_LIMIT * np.count_nonzero(A)
    values = spectrum(A, theta, inverse)
    assert 0 < values[0] < 0.999


def test_recovery_from_dependent_and_empty_rows():
    A, theta = matrix(20, 4)
    A = np.vstack([A, A[0] + A[1], A[2], np.zeros(40)])
    K = (A * theta) @ A.T
    inverse = factored(A, theta, 0.0)[1]
    assert np.isfinite(inverse).all()
    r = K @ np.ones(23)
    assert K @ (inverse @ r) == pytest.approx(r, abs=1e-2 * abs(r).max())
