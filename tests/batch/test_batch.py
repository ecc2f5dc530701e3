import _thread
import multiprocessing
import os
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

from sparselp import solve, solve_many
from sparselp.batch.schedule import SMALL_NONZEROS
from sparselp.batch.sweep import Sweep
from tests.batch.cluster import local_cluster
from tests.interfaces.suite import INTEGER, MODELS, SLOW, pivoted, random_problem

PROBLEMS = [random_problem(seed) for seed in range(140)]  # enough to travel in groups
LARGE = random_problem(0, 60, SMALL_NONZEROS // 60 + 1)
FATAL_OFFSET = 1e9


@pytest.fixture(scope="module")
def objectives():
    return pytest.approx([solve(problem).objective for problem in PROBLEMS])


def test_results_are_in_order_and_equal_to_single_solves():
    problems = [*PROBLEMS[:70], LARGE, *MODELS.values(), LARGE.replace(offset=1), *PROBLEMS[70:]]
    for result, problem in zip(solve_many(iter(problems), tol=1e-9, max_iter=1000), problems, strict=True):
        alone = solve(problem, tol=1e-9, threads=1)
        assert result.status == alone.status
        np.testing.assert_array_equal([result.objective, *result.x], [alone.objective, *alone.x])


def test_tuples_and_an_empty_batch():
    assert solve_many([([[1, 1]], [2], [1, 3])])[0].objective == pytest.approx(2)
    assert solve_many([], progress=True) == []


def test_bad_input_fails_alone():
    with pytest.warns(RuntimeWarning, match="4 of 6 problems failed; the first is number 1") as caught:
        results = solve_many(
            [PROBLEMS[0], ([[1, np.nan]], [2], [1, 3]), INTEGER, None, ([[1]], None, [1]), PROBLEMS[1]]
        )
    assert [warning.filename for warning in caught] == [__file__]
    assert [result.status for result in results] == ["optimal", *["numerical_error"] * 4, "optimal"]
    assert "A[0, 1] is nan" in results[1].message
    assert "integer" in results[2].message
    assert np.isnan([results[2].objective, *results[2].x]).all()


def test_bad_arguments_raise():
    with pytest.raises(ValueError, match="did you mean 'tol'"):
        solve_many(PROBLEMS, toll=1e-9)
    with pytest.raises(ValueError, match="get_executor"):
        solve_many(PROBLEMS, executor=4)
    with pytest.raises(ValueError, match="iterable"):
        solve_many(PROBLEMS[0])


def test_a_callback_stops_only_its_own_problem():
    stops = iter([True])
    results = solve_many(PROBLEMS[:3], callback=lambda _: next(stops, False))
    assert [result.status for result in results] == ["interrupted", "optimal", "optimal"]


def test_the_progress_bar_is_for_terminals(capsys, monkeypatch):
    solve_many(PROBLEMS[:3])
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    solve_many(PROBLEMS[:3], progress=False)
    assert capsys.readouterr() == ("", "")
    solve_many(PROBLEMS[:3])
    assert "#] 3/3 problems" in capsys.readouterr().err.split("\r")[-1]


def test_ctrl_c_keeps_what_is_finished_and_stops_the_rest(monkeypatch):
    # A press in an earlier test would make this one the second.
    monkeypatch.setattr("sparselp.runtime.interrupts._last_press", -np.inf)
    started = []
    returned = threading.Event()

    def press_in_the_tenth(iteration):
        if iteration.iteration == 1:
            started.append(threading.current_thread())
            if len(started) == 10:
                _thread.interrupt_main()
                returned.wait(30)

    results = solve_many(PROBLEMS, callback=press_in_the_tenth)
    returned.set()
    started[0].join(30)
    assert [result.status for result in results] == ["optimal"] * 9 + ["interrupted"] * (len(PROBLEMS) - 9)
    assert len(started) == 10


def test_the_users_executor_stays_open(objectives):
    with ThreadPoolExecutor(2) as pool:
        assert [result.objective for result in solve_many(PROBLEMS, pool)] == objectives
        assert pool.submit(int).result() == 0
    with pytest.warns(RuntimeWarning, match="after shutdown"):
        solve_many(PROBLEMS[:2], pool)


def die_on_the_fatal_problem(iteration):
    if iteration.objective > FATAL_OFFSET / 2:
        os._exit(1)


def test_a_problem_that_kills_its_process_fails_alone(objectives):
    problems = [*PROBLEMS[:51], PROBLEMS[0].replace(offset=FATAL_OFFSET), *PROBLEMS[51:]]
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with pool, pytest.warns(RuntimeWarning, match="1 of 141 problems failed; the first is number 51: BrokenProcess"):
        results = solve_many(problems, pool, callback=die_on_the_fatal_problem)
    assert results.pop(51).status == "numerical_error"
    assert [result.objective for result in results] == objectives


def stop_one_worker_midway(folder, iteration):
    """The first worker to begin its tenth problem exits on the spot. Each keeps its count in a file."""
    if iteration.iteration == 1:
        with open(folder / f"{os.getpid()}.count", "a") as count:
            count.write(".")
            tenth = count.tell() == 10
        if tenth:
            try:
                (folder / "stopped").touch(exist_ok=False)
            except FileExistsError:
                return
            os._exit(1)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("dask")) as client:
        yield client


def test_a_dask_cluster_that_loses_a_worker(client, objectives, tmp_path):
    results = solve_many(PROBLEMS, client.get_executor(), callback=partial(stop_one_worker_midway, tmp_path))
    assert (tmp_path / "stopped").exists()
    assert len(list(tmp_path.glob("*.count"))) >= 2
    assert [result.objective for result in results] == objectives


def scenarios(count):
    rng = np.random.default_rng(0)
    named = SLOW.replace(col_names=[f"x{j}" for j in range(len(SLOW.c))])
    return [
        named.replace(c=SLOW.c + 0.01 * SLOW.A.T @ (rng.random(30) * (np.arange(30) % 4 == 2))) for _ in range(count)
    ]


def watch_sweeps(folder):
    """On a worker: note each matrix that arrives, and exit in the first worker to reach its tenth scenario."""
    create = Sweep.__init__
    solve_scenario = Sweep.solve
    solved = []

    def noting(sweep, first):
        with open(folder / f"{os.getpid()}.matrices", "a") as notes:
            notes.write("+" if (folder / "stopped").exists() else ".")
        create(sweep, first)

    def exiting(*arguments):
        solved.append(None)
        if len(solved) == 10 and not (folder / "stopped").exists():
            (folder / "stopped").touch()
            os._exit(1)
        return solve_scenario(*arguments)

    Sweep.__init__, Sweep.solve = noting, exiting


def test_a_sweep_sends_its_matrix_once_and_survives_a_lost_worker(client, tmp_path):
    client.wait_for_workers(2)
    client.run(watch_sweeps, tmp_path)
    problems = scenarios(60)
    problems[5] = problems[5].replace(col_lower=1e3, col_upper=1e3)
    problems[6] = problems[6].replace(c=-problems[6].c, maximize=True, offset=1)
    problems[7] = PROBLEMS[0]
    results = solve_many(problems, client.get_executor())
    alone = [solve(problem) for problem in problems]
    assert (tmp_path / "stopped").exists()
    # An arrival after the loss is noted as +. While Dask recovers, it may send a worker the matrix a second time.
    assert {"."} <= {notes.read_text() for notes in tmp_path.glob("*.matrices")} <= {".", "+", ".+", "++"}
    assert [result.status for result in results] == [result.status for result in alone]
    del results[5], alone[5]
    assert [result.objective for result in results] == pytest.approx([result.objective for result in alone])
    assert sum(map(pivoted, results)) >= 50
    assert tuple(results[0].values) == problems[0].col_names


@pytest.mark.parametrize("on_dask", [False, True])
def test_a_warm_start_per_problem(on_dask, request):
    executor = request.getfixturevalue("client").get_executor() if on_dask else None
    problems = [*scenarios(5), *PROBLEMS[:3]]
    first = [solve(problem) for problem in problems]
    with pytest.warns(RuntimeWarning, match="1 of 8 problems failed; the first is number 1.*warm_start"):
        again = solve_many(problems, executor, warm_starts=[first[0], "bad", *first[2:-1], None])
    assert [result.iterations for result in again[5:7]] == [0, 0]
    assert again[7].iterations > 0
    assert all(warm.iterations < cold.iterations / 2 for warm, cold in zip(again[:5], first, strict=False))
    assert [result.objective for result in again[2:]] == pytest.approx([result.objective for result in first[2:]])
    with pytest.raises(ValueError, match="2 warm_starts for 8 problems"):
        solve_many(problems, warm_starts=first[:2])
