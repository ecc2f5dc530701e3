"""Interrupts, threads, processes and memory."""

import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from sparselp import solve
from sparselp.ipm.directions import NewtonSystem
from sparselp.runtime import interrupts
from tests.oracle import planted

LP = planted(40, 90)[:3]


def objective(threads):
    return solve(*planted(500, 900)[:3], threads=threads).objective


def test_a_callback_can_stop_the_solve():
    result = solve(*LP, callback=lambda row: row.iteration == 2)
    assert (result.status, result.iterations) == ("interrupted", 2)


def test_ctrl_c_returns_the_best_point_and_a_second_stops_the_program(monkeypatch):
    factorise, calls = NewtonSystem.factorise, []

    def pressed_in_the_third(*arguments):
        calls.append(None)
        if len(calls) % 3 == 0:
            raise KeyboardInterrupt
        factorise(*arguments)

    expected = solve(*LP, max_iter=2)
    monkeypatch.setattr(NewtonSystem, "factorise", pressed_in_the_third)
    monkeypatch.setattr(interrupts, "_last_press", -np.inf)
    monkeypatch.setattr(interrupts, "SHORT_SOLVE_SECONDS", 0.0)
    monkeypatch.setattr(interrupts, "SECOND_PRESS_SECONDS", 1e6)
    result = solve(*LP)
    assert result.status == "interrupted"
    assert np.array_equal(result.x, expected.x)
    with pytest.raises(KeyboardInterrupt):
        solve(*LP)


def test_equal_input_gives_equal_bits_in_several_threads():
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(objective, [2] * 4))) == 1


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("start", multiprocessing.get_all_start_methods()[:2])
def test_child_processes(start):
    expected = objective(2)
    with multiprocessing.get_context(start).Pool(1) as pool:
        assert pool.apply_async(objective, [2]).get(timeout=600) == expected


def test_a_factor_that_would_not_fit_is_foreseen(monkeypatch):
    monkeypatch.setattr("sparselp.newton.direct.analysis.SMALL_BYTES", 0)
    monkeypatch.setattr("sparselp.newton.direct.analysis.available_bytes", lambda: 1000)
    with pytest.raises(MemoryError, match="would not fit"):
        solve(*LP, linsolve="normal")
    result = solve(*LP)
    assert result.status == "optimal"
    assert {row.solver for row in result.history} == {"lsqr"}
