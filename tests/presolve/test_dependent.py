"""Dependent equations go, and those that are only nearly dependent, or contradictory, stay."""

import numpy as np
import pytest
import scipy.sparse as sp

import sparselp
from sparselp.linalg.sparse import to_scipy
from tests.presolve.reference import assert_faithful, disguised, is_farkas, make, problem, reduced

TABLES, SIDE = 20, 4
RANK = TABLES * (SIDE**3 - (SIDE - 1) ** 3)


def tables():
    """Three-way tables with all their two-way margins, which agree on the one-way margins."""
    rng, eye, ones = np.random.default_rng(0), np.eye(SIDE), np.ones((1, SIDE))
    margins = [np.kron(np.kron(a, b), c) for a, b, c in ((ones, eye, eye), (eye, ones, eye), (eye, eye, ones))]
    A = sp.kron(sp.eye_array(TABLES), np.vstack(margins), format="csc")
    A.eliminate_zeros()
    b = A @ rng.uniform(1, 2, A.shape[1])
    return make(A, rng.uniform(1, 2, A.shape[1]), b, b, 0, 2)


@pytest.mark.parametrize("disguise", [False, True])
def test_only_independent_equations_are_left(disguise):
    lp = disguised(tables()) if disguise else tables()
    assert reduced(lp).lp.A.m == RANK
    assert assert_faithful(lp) == "optimal"


def test_any_duals_are_carried_forward():
    lp = disguised(tables())
    reduction, y = reduced(lp), np.random.default_rng(0).normal(size=lp.A.m)
    _, back = reduction.restore(*reduction.reduce(np.zeros(lp.A.n), y))
    assert abs(to_scipy(lp.A).T @ (back - y)).max() < 1e-10


def test_a_nearly_dependent_equation_stays():
    lp = tables()
    lp.A.val[0] *= 1 + 1e-10
    assert reduced(lp).lp.A.m > RANK


def test_a_contradiction_stays_and_is_proved():
    lp = tables()
    lp.row_lower[0] = lp.row_upper[0] = lp.row_lower[0] + 0.01
    assert reduced(lp).lp.A.m > RANK
    result = sparselp.solve(problem(lp))
    assert result.status == "infeasible" and is_farkas(lp, result.certificate)
