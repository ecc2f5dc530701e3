"""Presolve where everything reduces, and where nothing does."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparselp.model.lp import minimisation
from sparselp.presolve import presolve
from sparselp.problem import Problem
from sparselp.runtime.clock import Clock


def chain(n=100_000):
    """Doubleton equations x_j = x_{j+1}, all crossed by one dense row."""
    A = sp.vstack([sp.eye_array(n - 1, n) - sp.eye_array(n - 1, n, k=1), np.ones((1, n))])
    b = np.r_[np.zeros(n - 1), n]
    return Problem(A, np.ones(n), row_lower=b, row_upper=b)


def transport(k=300):
    A = sp.vstack([sp.kron(sp.eye_array(k), np.ones((1, k))), sp.kron(np.ones((1, k)), sp.eye_array(k))])
    return Problem(A, np.random.default_rng(0).random(k * k), row_lower=1, row_upper=1)


@pytest.mark.parametrize(("model", "rows_left"), [(chain, 0), (transport, 600)])
def test_presolve(benchmark, model, rows_left):
    lp = minimisation(model())
    presolve(lp, Clock())
    assert benchmark(presolve, lp, Clock()).lp.A.m == rows_left
