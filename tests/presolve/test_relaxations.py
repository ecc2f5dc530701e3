"""Precedences that follow from chains of others, and upper bounds that follow from rows."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparselp.presolve.precedences import without_implied_precedences
from sparselp.presolve.progress import Progress
from sparselp.runtime.clock import Clock
from tests.presolve.reference import assert_faithful, disguised, errors, inf, make, optimum, reduced

N = 400


def two_column_rows(tails, heads, slopes=1.0):
    """x[tail] - slope * x[head]."""
    eye = sp.eye_array(N, format="csr")
    return eye[tails] - sp.diags_array(np.broadcast_to(slopes, len(tails))) @ eye[heads]


def schedule(lag=lambda gap: 0.01 * gap):
    """Each job starts some time before each of the next four. By default the lags add up."""
    first, gap = (grid.ravel() for grid in np.meshgrid(np.arange(N - 4), np.arange(1, 5)))
    costs = np.random.default_rng(0).normal(size=N)
    return make(two_column_rows(first, first + gap), costs, row_upper=-lag(gap), col_upper=10)


def relaxed(lp):
    return without_implied_precedences(lp, Progress(Clock(), None))


@pytest.mark.parametrize("disguise", [False, True])
def test_only_the_chain_is_left(disguise):
    lp = disguised(schedule()) if disguise else schedule()
    assert reduced(lp).lp.A.m < N + 10
    assert assert_faithful(lp) == "optimal"


def test_a_lag_that_the_chain_does_not_reach_stays():
    assert relaxed(schedule(lambda gap: 0.01 * gap + 1e-10 * gap**2)) is None


def test_equal_columns_do_not_imply_each_others_rows_away():
    """A ring, with chords: whichever rows go, all columns must stay equal."""
    first, gap = (grid.ravel() for grid in np.meshgrid(np.arange(N), [-2, -1, 1, 2]))
    lp = make(two_column_rows(first, (first + gap) % N), np.resize([1, -1.001], N), row_upper=0, col_upper=1)
    small = relaxed(lp).lp
    assert small.A.m < lp.A.m and np.ptp(optimum(small)[0]) < 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_random_slopes_signs_and_shifts(seed):
    rng = np.random.default_rng(seed)
    tails = rng.integers(N, size=4000)
    A = two_column_rows(tails, (tails + rng.integers(1, 6, 4000)) % N, rng.choice([1, 1, -1, 2, 0.5], 4000))
    A = sp.diags_array(rng.choice([-1.0, 1.0], 4000)) @ A
    limits = A @ rng.integers(-2, 3, N) + rng.choice([0, 1, 3, 6], 4000)
    lp = disguised(make(A, rng.normal(size=N), row_upper=limits, col_lower=-4, col_upper=rng.choice([3, inf], N)))
    relaxation = relaxed(lp)
    assert max(errors(lp, *relaxation.restore(*optimum(relaxation.lp)))) < 1e-9
    assert max(errors(relaxation.lp, *relaxation.reduce(*optimum(lp)))) < 1e-9


def assignment(upper):
    ones, eye = np.ones((1, 30)), sp.eye_array(30)
    A = sp.vstack([sp.kron(eye, ones), -sp.kron(ones, eye)])
    lower = np.r_[np.ones(30), np.full(30, -2)]
    return make(A, np.random.default_rng(0).normal(size=900), lower, np.r_[np.ones(30), np.full(30, inf)], 0, upper)


def test_shares_of_one_need_no_upper_bounds():
    lp = disguised(assignment(1))
    assert np.isinf(reduced(lp).lp.col_upper).all()
    assert assert_faithful(lp) == "optimal"


def test_a_bound_that_binds_stays():
    lp = assignment(np.resize([1, 1, 1, 0.999], 900))
    assert np.count_nonzero(reduced(lp).lp.col_upper < inf) == 225
    assert assert_faithful(lp) == "optimal"
