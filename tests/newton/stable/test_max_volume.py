import numpy as np
import pytest
import scipy.sparse as sp

from sparselp.context import Context
from sparselp.linalg.sparse import from_scipy, transpose
from sparselp.newton.stable.max_volume import MaxVolumeBasis
from tests.newton.stable.test_lsqr import matrix, packed


def largest_of_w(A, null, D):
    basic = null.basic[null.basic < A.shape[1]]
    return abs(np.linalg.lstsq(A[:, basic], A[:, null.nonbasic])[0] * D[null.nonbasic] / D[basic, None]).max()


def test_exchanges_repair_a_chain_of_fair_pivots():
    """The heaviest columns are bidiagonal, with an inverse of size 2^40."""
    m = 40
    A = np.hstack([np.eye(m) - 2 * np.eye(m, k=1), np.eye(m)])
    null = MaxVolumeBasis(*packed(A), Context()).at(np.repeat([8.0, 1.0], m))
    assert abs(np.linalg.solve(A[:, null.basic], A)).max() < 300


@pytest.mark.parametrize("kind", ["general", "slacks", "dependent"])
@pytest.mark.parametrize("m", [12, 60, 120])
def test_the_basis_follows_the_weights(kind, m):
    rng = np.random.default_rng(0)
    A = matrix(kind, rng, m, 2 * m + 9)
    bases = MaxVolumeBasis(*packed(A), Context())
    for _ in range(3):
        D = 10 ** rng.uniform(-4, 4, 2 * m + 9)
        null = bases.at(D)
        assert len(null.dependent) == m - np.linalg.matrix_rank(A)
        assert largest_of_w(A, null, D) < 100


@pytest.mark.parametrize(("m", "afresh"), [(600, False), (3000, True)])
def test_many_large_rows_take_several_rounds_or_a_fresh_choice(m, afresh, monkeypatch):
    A = from_scipy(sp.hstack([sp.eye_array(m), sp.eye_array(m) + 0.5 * sp.eye_array(m, k=1)]))
    bases, choices = MaxVolumeBasis(A, transpose(A), Context()), []
    choose = bases._chosen
    monkeypatch.setattr(bases, "_chosen", lambda weight: choices.append(weight) or choose(weight))
    assert set(bases.at(np.repeat([1.0, 1e6], m)).basic) == set(range(m, 2 * m))
    assert len(choices) == afresh


def test_only_the_columns_that_the_weights_demand_are_exchanged():
    A = np.hstack([np.eye(50), np.eye(50) + np.eye(50, k=1)])
    bases, D = MaxVolumeBasis(*packed(A), Context()), np.ones(100)
    first = bases.at(D)
    assert bases.at(D * np.linspace(1, 2, 100)) is first
    D[[60, 80]] = 1e4
    assert set(bases.at(D).basic) - set(first.basic) == {60, 80}
