"""Rows that repeat each other become sparse, and every kind of answer comes back."""

import numpy as np
import pytest
import scipy.sparse as sp

import sparselp
from sparselp.linalg.sparse import to_scipy
from tests.presolve.reference import assert_faithful, disguised, errors, inf, is_farkas, make, problem, reduced


def running_totals(seed=0, periods=160):
    """Two flows in each period. Their total so far lies in a range, is bounded on one side, or is given."""
    rng = np.random.default_rng(seed)
    A = np.tri(periods).repeat(2, axis=1) * rng.uniform(1, 2, 2 * periods) * np.resize([1, -1], 2 * periods)
    activity = A @ rng.uniform(0, 3, 2 * periods)
    below, above = np.array([(0, 0), (1, 2), (1, inf), (inf, 1)])[rng.integers(4, size=periods)].T
    return make(A, rng.normal(size=2 * periods), activity - below, activity + above, 0, 3)


def windows(jobs=30, horizon=100):
    """Each job starts once, and uses a machine for some periods from then."""
    rng = np.random.default_rng(0)
    blocks = [np.tri(horizon) - np.tri(horizon, k=-length) for length in rng.integers(10, 30, jobs)]
    A = np.vstack([np.hstack(blocks), np.eye(jobs).repeat(horizon, axis=1)])
    lower, upper = np.r_[np.full(horizon, -inf), np.ones(jobs)], np.r_[np.full(horizon, 7), np.ones(jobs)]
    return make(A, np.outer(rng.uniform(1, 2, jobs), np.arange(horizon)).ravel(), lower, upper)


@pytest.mark.parametrize("lp", [running_totals(0), running_totals(1), windows()], ids=["totals", "more", "windows"])
@pytest.mark.parametrize("disguise", [False, True])
def test_repeated_entries_cancel(lp, disguise):
    lp = disguised(lp) if disguise else lp
    assert len(reduced(lp).lp.A.val) < 0.25 * len(lp.A.val)
    assert assert_faithful(lp) == "optimal"


def test_rows_that_share_only_their_pattern_stay():
    lp = running_totals()
    lp.A.val[:] *= np.random.default_rng(0).uniform(1, 1 + 1e-9, len(lp.A.val))
    assert len(reduced(lp).lp.A.val) > 0.95 * len(lp.A.val)


def test_a_huge_entry_is_not_spread_to_other_rows():
    lp = running_totals()
    huge = sp.csc_array(([1e10], ([80], [0])), shape=(lp.A.m, 1))
    A = sp.hstack([to_scipy(lp.A), huge])
    small = reduced(make(A, np.r_[lp.c, 1], lp.row_lower, lp.row_upper, 0, 3)).lp
    assert len(small.A.val) < 0.25 * A.nnz and np.count_nonzero(abs(small.A.val) > 1e9) <= 1


def test_a_farkas_vector_comes_back():
    lp = windows()
    lp.row_upper[:100] = 2
    assert assert_faithful(disguised(lp)) == "farkas"
    result = sparselp.solve(problem(lp))
    assert result.status == "infeasible" and is_farkas(lp, result.certificate)


def test_a_ray_comes_back():
    lp = running_totals()
    lp.col_upper[:] = inf
    lp.c[:] = -abs(lp.c)
    assert sparselp.solve(problem(lp)).status == "unbounded"
    assert assert_faithful(lp) in ("ray", "dual_infeasible")


def test_vertices_and_warm_starts():
    lp = windows()
    vertex = sparselp.solve(problem(lp), vertex=True)
    assert vertex.basis is not None and max(errors(lp, vertex.x, vertex.y)) < 1e-9
    cold, dearer = sparselp.solve(problem(lp)), lp._replace(c=1.01 * lp.c)
    warm = sparselp.solve(problem(dearer), warm_start=cold)
    assert warm.iterations < cold.iterations and max(errors(dearer, warm.x, warm.y)) < 1e-8
