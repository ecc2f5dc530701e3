import numpy as np
import pytest

from sparselp.linalg.lsqr import Lsqr, Operator
from sparselp.runtime.clock import Clock, OutOfTime


def product(matrix):
    return lambda vector, out: np.matmul(matrix, vector, out=out)


def run(J, b, inverse=None, clock=None, **stop):
    x = np.full(J.shape[1], np.nan)
    operator = Operator(product(J), product(J.T), None if inverse is None else product(inverse))
    return x, Lsqr(*J.shape, clock).solve(operator, b, x, **{"max_steps": 500} | stop)


@pytest.fixture
def system():
    rng = np.random.default_rng(0)
    return rng.standard_normal((40, 15)) * np.logspace(0, 3, 15), rng.standard_normal(40)


def test_least_squares(system):
    J, b = system
    x, outcome = run(J, b, gradient_ratio=1e-14)
    assert outcome.converged
    assert x == pytest.approx(np.linalg.lstsq(J, b)[0], rel=1e-8)
    assert outcome.residual == pytest.approx(np.linalg.norm(b - J @ x))


def test_an_exact_preconditioner_takes_one_step(system):
    J, _ = system
    x, outcome = run(J, J @ np.ones(15), np.linalg.inv(J.T @ J), target=1e-6)
    assert (outcome.steps, outcome.converged) == (1, True)
    assert x == pytest.approx(1.0)


def test_the_steps_are_those_on_the_scaled_operator(system):
    J, b = system
    scale = 1 / np.linalg.norm(J, axis=0)
    x, _ = run(J, b, np.diag(scale**2), max_steps=5)
    assert x == pytest.approx(scale * run(J * scale, b, max_steps=5)[0])


def test_zero_right_hand_side(system):
    x, outcome = run(system[0], np.zeros(40))
    assert outcome == (0, 0.0, True, 0.0)
    assert not x.any()


@pytest.mark.parametrize("entry", [-1.0, np.nan])
def test_a_broken_preconditioner_is_no_success(system, entry):
    x, outcome = run(*system, entry * np.eye(15))
    assert not outcome.converged
    assert np.isfinite(x).all()


def test_time_limit(system):
    with pytest.raises(OutOfTime):
        run(*system, clock=Clock(0.0))
