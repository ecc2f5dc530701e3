"""What a solve does to the limits that the host sets through threadpoolctl."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import ThreadpoolController, threadpool_limits

from sparselp import solve
from sparselp.runtime import blas_threads
from sparselp.runtime.threads import Team, serial_blas

LP = [[1, 1, 1, 2], [1, -1, 0, 1], [2, 1, 3, 1]], [5, 1, 7], [2, 3, 4, 1]


def threads():
    return {limit.get() for limit in blas_threads._limits()}


def limited():
    with threadpool_limits(1):
        return threads()


def during_a_solve():
    seen = []
    solve(*LP, presolve=False, callback=lambda _: seen.append(threads()))
    return seen[0]


@pytest.fixture
def two_threads():
    """Without taking threadpoolctl's ownership of the pool."""
    limits = [(limit, limit.get()) for limit in blas_threads._limits()]
    if not limits or any(limit.per_thread for limit, _ in limits):
        pytest.skip("BLAS has no pool for the whole process")
    for limit, _ in limits:
        limit.set(2)
    assert 2 in {library["num_threads"] for library in ThreadpoolController().info()}
    yield
    for limit, before in limits:
        limit.set(before)


def test_another_threads_limit_works_after_a_solve(two_threads):
    with ThreadPoolExecutor(1) as worker:
        assert during_a_solve() == {1}
        assert worker.submit(limited).result() == {1}
        assert worker.submit(during_a_solve).result() == {1}
    assert threads() == {2}


def test_overlapping_solves_give_the_threads_back(two_threads):
    inside, go = threading.Event(), threading.Event()

    def hold(_):
        inside.set()
        go.wait(300)

    def overlap(row):
        if row.iteration == 1:
            second.start()
            inside.wait(300)

    second = threading.Thread(target=lambda: solve(*LP, presolve=False, callback=hold))
    solve(*LP, presolve=False, callback=overlap)
    between = threads()
    go.set()
    second.join()
    assert (between, threads()) == ({1}, {2})


def test_a_limit_that_the_host_lifts_during_a_solve_stays_lifted(two_threads):
    solving = serial_blas()
    with threadpool_limits(1):
        solving.__enter__()
    solving.__exit__(None, None, None)
    assert threads() == {2}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_child_forked_beside_a_solve_has_its_threads(two_threads):
    solving = serial_blas()
    with ThreadPoolExecutor(1) as worker:
        worker.submit(solving.__enter__).result()
        if (child := os.fork()) == 0:
            os._exit(min(threads()))
        worker.submit(solving.__exit__, None, None, None).result()
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 2


def test_a_limit_per_thread_is_set_in_each_thread_of_each_solve(monkeypatch):
    own, begun = threading.local(), threading.Event()
    limit = blas_threads.Limit(lambda: getattr(own, "threads", 4), lambda n: setattr(own, "threads", n), True)
    monkeypatch.setattr(blas_threads, "_limits", lambda: [limit])

    def second_solve():
        team = Team(2)
        with serial_blas():
            seen = team.run([lambda: begun.wait(300) and limit.get(), lambda: begun.set() or limit.get()])
        team.close()
        return [*seen, limit.get()]

    with serial_blas(), ThreadPoolExecutor(1) as other:
        assert other.submit(second_solve).result() == [1, 1, 4]
    assert limit.get() == 4
