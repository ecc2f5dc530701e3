import numpy as np
import pytest
import scipy.sparse as sp

import sparselp
from sparselp.context import Context
from sparselp.linalg.sparse import from_scipy, transpose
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


@pytest.fixture
def orderings(monkeypatch):
    """The number of columns and of kept columns in each ordering that is begun."""
    begun, analysing = [], analysis.analysing

    def counted(A, At, kept, *rest):
        begun.append((A.n, np.count_nonzero(kept)))
        return analysing(A, At, kept, *rest)

    monkeypatch.setattr(analysis, "analysing", counted)
    return begun


def analyser(A):
    A = from_scipy(A)
    return analysis.Analyser(A, transpose(A), Context())


def test_a_tiny_lp_is_analysed_once(orderings):
    solved(30, 30, 0.1)
    assert [kept for n, kept in orderings if n == 60] == [0]


def test_a_rising_limit_begins_no_second_ordering(orderings):
    search = analyser(sp.hstack([scattered(6000, 9000, 3), sp.eye_array(6000)]))
    seconds = 1e-4
    while (schur := search.within(seconds)) is None:
        seconds *= 2
    assert seconds / 2 < schur.analysis.iteration_seconds <= seconds
    assert orderings == [(15_000, 0)]


def test_a_tall_matrix_has_one_candidate(orderings):
    assert len(analyser(sp.hstack([scattered(6000, 1500, 12), sp.eye_array(6000)])).within(np.inf).kept) == 1500
    assert orderings == [(7500, 1500)]


def test_the_augmented_system_is_tried_where_its_graph_is_smaller():
    """The random columns are too short to count as dense, and yet the normal equations would be full."""
    A = sp.hstack([scattered(3000, 300, 25), sp.eye_array(3000, 2999) - sp.eye_array(3000, 2999, k=-1)])
    assert len(analyser(A).within(np.inf).kept) == A.shape[1]


def scattered(m, n, per_column):
    rows = np.random.default_rng(0).integers(m, size=n * per_column)
    return sp.csc_array((np.ones(len(rows)), (rows, np.repeat(np.arange(n), per_column))), shape=(m, n))
