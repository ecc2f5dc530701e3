"""`solve(problem, cluster=client)`, on two local workers."""

import _thread
import gc
import io
import os
import pickle
import re
import subprocess
import sys
import threading
import time
from functools import partial

import distributed
import numpy as np
import psutil
import pytest

import sparselp
from sparselp.cli import main
from sparselp.cluster import session, workers
from sparselp.runtime import interrupts
from tests.cluster.models import blocks
from tests.oracle import assert_proved, events

PROBLEM, OPTIMUM = blocks(12, 60)


def assert_optimal(result, on="2 workers"):
    assert result.status == "optimal" and result.objective == pytest.approx(OPTIMUM, rel=1e-8)
    assert_proved(PROBLEM, result)
    assert f"factor spread over {on}" in events(result)


def soon(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(autouse=True)
def nothing_is_left_on_the_workers(client):
    yield
    soon(lambda: len(client.nthreads()) == 2)
    soon(lambda: not any(client.run(lambda dask_worker: len(dask_worker.state.actors)).values()))


def interiors(client):
    """How many are in the workers' memory, without a collection of cycles."""

    def count():
        return sum(type(found).__name__ == "Interior" for found in gc.get_objects())

    return sum(client.run(count).values())


def test_the_optimum_and_its_bits(client):
    first, second = (sparselp.solve(PROBLEM, cluster=client) for _ in range(2))
    soon(lambda: interiors(client) == 0)
    assert_optimal(first)
    assert abs(first.iterations - sparselp.solve(PROBLEM).iterations) <= 2
    assert np.array_equal(first.x, second.x) and np.array_equal(first.y, second.y)
    assert pickle.loads(pickle.dumps(first)).objective == first.objective


@pytest.mark.parametrize(
    "options",
    [
        {"linsolve": "lsqr", "precond": "block_chol"},
        {"precond": "block_chol", "method": sparselp.Method(weighted=False)},
        {"linsolve": "augmented", "presolve": False},
        {"linsolve": "stable_direct"},
        {"vertex": True},
    ],
    ids=lambda options: "+".join(options),
)
def test_other_options_go_with_it(client, options):
    result = sparselp.solve(PROBLEM, cluster=client, **options)
    assert_optimal(result)
    assert (result.basis is not None) == ("vertex" in options)


def test_the_workers_begin_in_single_precision(client, monkeypatch):
    monkeypatch.setattr("sparselp.newton.direct.single.SAVED_SHARE", 1e3)  # as if it paid on so small an LP

    def precisions(dask_worker):
        return [actor._interior._forward.L.dtype.name for actor in dask_worker.state.actors.values()]

    def look(row):
        seen.append(max(client.run(precisions).values()))
        monkeypatch.setattr("sparselp.newton.direct.single.SAVED_SHARE", 0.0)

    seen, method = [], sparselp.Method(factor="single")
    assert_optimal(sparselp.solve(PROBLEM, cluster=client, method=method, callback=look))
    assert (seen[0], seen[-1]) == (["float32"], ["float64"])


def test_a_face_gets_a_spread_factor_of_its_own(client):
    result = sparselp.solve(PROBLEM, cluster=client, linsolve="stable_direct", tol=1e-11)
    assert "purified" in events(result) and events(result).count("factor spread") == 2


def test_an_infeasible_problem(client):
    problem = PROBLEM.replace(col_upper=0.3)
    result = sparselp.solve(problem, cluster=client, presolve=False)
    assert result.status == "infeasible" and "factor spread" in events(result)
    assert_proved(problem, result)


def test_a_warm_start_from_a_lone_solve(client):
    nearby = sparselp.solve(PROBLEM.replace(c=PROBLEM.c + np.linspace(0, 1e-3, len(PROBLEM.c))))
    assert_optimal(sparselp.solve(PROBLEM, cluster=client, warm_start=nearby, precond="block_chol"))


def test_a_solver_keeps_the_cluster_and_its_copy_does_not(client):
    solver = sparselp.Solver(PROBLEM, cluster=client)
    copy = pickle.loads(pickle.dumps(solver))
    assert_optimal(solver.solve())
    assert "spread" not in events(copy.solve())
    solver.set_costs(0, PROBLEM.c[0] + 1)
    assert_proved(solver.problem, solver.solve())


def test_through_the_scheduler(client):
    with distributed.Client(client.scheduler.address, direct_to_workers=False, set_as_default=False) as indirect:
        assert_optimal(sparselp.solve(PROBLEM, cluster=indirect))


def test_a_client_that_is_cut_off(client):
    with distributed.Client(client.scheduler.address, set_as_default=False) as own:
        result = sparselp.solve(PROBLEM, cluster=own, callback=lambda row: own.close())
    assert_optimal(result)
    assert result.history[1].events == ("lost the scheduler", "factor made locally: the cluster has no workers")


def test_the_command(client, tmp_path, capsys):
    sparselp.write(PROBLEM, tmp_path / "blocks.mps")
    assert main(["solve", str(tmp_path / "blocks.mps"), "--cluster", client.scheduler.address]) == 0
    log = capsys.readouterr().out
    for address in client.nthreads():
        assert re.search(rf"{address}, [45]\d\.\d% of the work, [\d.]+ MB", log)
        assert re.search(rf"{address}, [\d.]+ MB sent and [\d.]+ MB received in \d+ round trips", log)
    assert main(["solve", str(tmp_path / "blocks.mps"), "--cluster", ""]) == 2


def test_traffic_grows_as_the_blocks_do(client):
    def megabytes_per_iteration(count):
        log = io.StringIO()
        result = sparselp.solve(blocks(count, 60)[0], cluster=client, log=log)
        return sum(map(float, re.findall(r"([\d.]+) MB (?:sent|received)", log.getvalue()))) / result.iterations

    assert 0 < megabytes_per_iteration(100) <= 12 * megabytes_per_iteration(10)


def test_it_says_when_it_cannot_help(client):
    A = np.random.default_rng(0).uniform(size=(60, 150))
    dense = sparselp.solve(A, A.sum(axis=1), np.arange(150), cluster=client, linsolve="normal")
    assert dense.status == "optimal" and "factor made locally: the matrix is full" in events(dense)
    tangled = sparselp.solve(blocks(1, 300)[0], cluster=client)
    assert tangled.status == "optimal" and "factor made locally: the separator holds" in events(tangled)
    assert "the cluster was not used" in events(sparselp.solve(PROBLEM, cluster=client, precond="basis"))


def test_without_room_or_workers(client, monkeypatch):
    monkeypatch.setattr(workers, "USABLE_SHARE", 0.0)
    assert "on the workers, which have 0 MB" in events(sparselp.solve(PROBLEM, cluster=client))
    monkeypatch.setattr(session, "find_workers", lambda client: [])
    assert "the cluster has no workers" in events(sparselp.solve(PROBLEM, cluster=client))


def test_a_factor_that_fits_only_when_spread(client, monkeypatch):
    monkeypatch.setattr(session, "available_bytes", lambda: 4e5)
    assert_optimal(sparselp.solve(PROBLEM, cluster=client))
    monkeypatch.setattr(workers, "USABLE_SHARE", 0.0)
    with pytest.raises(MemoryError, match=r"the factor needs [\d.]+ MB, .* needs [\d.]+ MB on the workers"):
        sparselp.solve(PROBLEM, cluster=client, callback=lambda row: pytest.fail("it started"))


def test_a_factor_too_large_to_order(client, monkeypatch):
    monkeypatch.setattr(workers, "USABLE_SHARE", 0.0)
    monkeypatch.setattr("sparselp.newton.direct.analysis.available_bytes", lambda: 1e5)
    with pytest.raises(MemoryError, match=r"needs more than the .* and the workers' 0 MB"):
        sparselp.solve(blocks(1, 3000)[0], cluster=client, linsolve="normal")


def test_it_ends_without_room_for_a_second_factor(client, monkeypatch):
    def use_up_memory(row):
        monkeypatch.setattr(session, "available_bytes", lambda: 0)

    result = sparselp.solve(PROBLEM, cluster=client, linsolve="stable_direct", tol=1e-11, callback=use_up_memory)
    assert_optimal(result)
    assert "no room for the face" in events(result)


def test_bad_clusters(client):
    with pytest.raises(ValueError, match=r"must be a dask\.distributed\.Client"):
        sparselp.solve(PROBLEM, cluster=client.scheduler.address)
    with pytest.raises(ValueError, match="get_executor"):
        sparselp.solve_many([PROBLEM], cluster=client)
    with distributed.Client(client.scheduler.address, set_as_default=False) as closed:
        pass
    with pytest.raises(ValueError, match="open"):
        sparselp.solve(PROBLEM, cluster=closed)


def test_another_version_on_a_worker(client):
    def pretend(version):
        __import__("sparselp").__version__ = version

    address = min(client.nthreads())
    client.run(pretend, "0.0.1", workers=[address])
    try:
        with pytest.raises(ValueError, match=f"{address} needs sparselp .* it has 0.0.1"):
            sparselp.solve(PROBLEM, cluster=client)
    finally:
        client.run(pretend, sparselp.__version__)


def replace_method(client, name, method):
    """On the actors of one worker."""

    def install(dask_worker):
        for actor in dask_worker.state.actors.values():
            setattr(actor._interior, name, partial(method, actor._clock))

    client.run(install, workers=[min(client.nthreads())])


def waiting_until_dropped():
    def endless(clock, *arguments):
        while True:
            clock.check()
            time.sleep(0.01)

    return endless


@pytest.mark.parametrize("stop", ["time_limit", "interrupted"])
def test_a_stop_ends_the_work_under_way(client, stop, monkeypatch):
    """A worker has one thread for all actors, so the second solve shows that the first one's has ended."""
    monkeypatch.setattr(interrupts, "_last_press", -np.inf)
    clocks = []
    check = workers.Clock.check
    monkeypatch.setattr(workers.Clock, "check", lambda clock: (clocks.append(clock), check(clock)))

    def at_first_iteration(row):
        replace_method(client, "front", waiting_until_dropped())
        if stop == "time_limit":
            clocks[-1]._limit = row.time + 0.3
        else:
            threading.Timer(0.3, _thread.interrupt_main).start()

    result = sparselp.solve(PROBLEM, cluster=client, callback=at_first_iteration)
    monkeypatch.setattr(interrupts, "_last_press", -np.inf)
    assert (result.status, result.iterations) == (stop, 1)
    soon(lambda: interiors(client) == 0)
    assert_optimal(sparselp.solve(PROBLEM, cluster=client, time_limit=60))


def test_an_error_on_a_worker_is_raised(client):
    def failing(clock, *arguments):
        raise MemoryError("no room")

    with pytest.raises(MemoryError, match="raised on the worker"):
        sparselp.solve(PROBLEM, cluster=client, callback=lambda row: replace_method(client, "forward", failing))
    soon(lambda: interiors(client) == 0)


def test_a_worker_that_falls_silent(client, monkeypatch):
    """Its connection stays open, and only the scheduler's list shows that it is gone."""
    monkeypatch.setattr(workers, "ROLL_CALL_SECONDS", 0.05)
    silent, ncores = min(client.nthreads()), client.scheduler.ncores

    async def without_it(**keywords):
        return {address: count for address, count in (await ncores(**keywords)).items() if address != silent}

    def at_second_iteration(row):
        if row.iteration == 2:
            replace_method(client, "front", waiting_until_dropped())
            patch.setattr(client.scheduler, "ncores", without_it)

    with monkeypatch.context() as patch:
        assert_optimal(sparselp.solve(PROBLEM, cluster=client, callback=at_second_iteration), on="1 worker")


def test_workers_that_are_killed(client):
    """One dies between the two sweeps of a solve, and the other between two iterations."""
    pids = client.run(os.getpid)

    def kill(row):
        if row.iteration == 2:
            replace_method(client, "backward", lambda clock, x: os._exit(1))
        if row.iteration == 5:
            psutil.Process(pids[max(pids)]).kill()
            soon(lambda: max(pids) not in client.nthreads())

    result = sparselp.solve(PROBLEM, cluster=client, callback=kill)
    assert_optimal(result)
    assert result.history[2].events == (f"lost the worker {min(pids)}", "factor spread over 1 worker")
    assert result.history[5].events[1] == "factor made locally: the cluster has no workers"


def test_dask_is_imported_only_when_asked():
    program = "import sparselp.cli, sys; sparselp.solve([[1, 2]], [1], [1, 1]); assert 'dask' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True, cwd=os.path.dirname(sparselp.__path__[0]))
