import numpy as np
import pytest
import scipy.sparse as sp

import sparselp
from sparselp.newton.direct import analysis


def solved(m, n, density):
    """max 1'x with Ax <= 1 and 0 <= x <= 1."""
    A = sp.random_array((m, n), density=density, random_state=np.random.default_rng(0))
    result = sparselp.solve(sparselp.Problem(A, -np.ones(n), row_upper=1, col_upper=1), presolve=False)
    assert result.status == "optimal"
    return result


@pytest.mark.parametrize(("m", "n", "system"), [(40, 5, "augmented"), (600, 20, "augmented"), (20, 600, "normal")])
def test_the_smaller_side_is_factorised(m, n, system):
    assert solved(m, n, 0.5).history[0].solver == system


def test_a_tiny_lp_is_analysed_once(monkeypatch):
    analysed, system = [], analysis.SchurSystem
    monkeypatch.setattr(analysis, "SchurSystem", lambda A, *rest, **k: analysed.append(A.n) or system(A, *rest, **k))
    solved(30, 30, 0.1)
    assert analysed.count(60) == 1
