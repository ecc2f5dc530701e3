import itertools

import numpy as np
import scipy.sparse as sp

import sparselp
from sparselp.runtime.contention import MAX_REST_SECONDS, Account, Pace


def share_with_workers(together, alone, foreseen, jobs=2000):
    """Of the jobs, and the time of all, on a machine where job k takes together(k) with a helper."""
    account, pace, now, invited = Account(), Pace(foreseen), 0.0, 0
    for k in range(jobs):
        workers = int(account.workers_pay(now))
        began, now = now, now + (together(k) if workers else alone)
        account.enter(pace, workers, began, now)
        invited += workers
    return invited / jobs, now / (jobs * alone)


def test_helpers_that_save_time_stay_in_spite_of_a_short_stall():
    share, _ = share_with_workers(lambda k: 0.006 if k % 100 == 50 else 0.0006, 0.001, 0.001)
    assert share == 1


def test_a_machine_slower_than_the_cost_model_keeps_its_workers():
    share, _ = share_with_workers(lambda k: 0.003, 0.005, 0.001)
    assert share > 0.95


def test_helpers_that_stall_cost_little():
    share, time = share_with_workers(lambda k: 0.03 if k % 5 == 0 else 0.0006, 0.001, 0.001)
    assert share < 0.05 and time < 1.08


def test_helpers_come_back_when_the_machine_calms_down():
    share, _ = share_with_workers(lambda k: 0.03 if k < 100 else 0.0006, 0.001, 0.001)
    assert share > 0.7


def test_a_suspended_process_rests_only_briefly():
    account = Account()
    account.enter(Pace(0.001), 1, 0.0, 3600.0)
    assert not account.workers_pay(3600.0) and account.workers_pay(3600.0 + MAX_REST_SECONDS)


def test_no_bit_depends_on_when_workers_are_invited(account):
    rng = np.random.default_rng(0)
    A = sp.csc_array(rng.normal(size=(700, 1500)) * (rng.random((700, 1500)) < 0.01))
    b, c = A @ rng.random(1500), rng.random(1500)
    always, turns = sparselp.solve(A, b, c, threads=2), itertools.count()
    account.workers_pay = lambda now: next(turns) % 7 < 3
    at_times = sparselp.solve(A, b, c, threads=2)
    assert next(turns) > 10 and always.status == "optimal"
    assert np.array_equal(always.x, at_times.x) and np.array_equal(always.y, at_times.y)
