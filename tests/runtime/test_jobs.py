import threading
import time

import pytest

from sparselp.runtime.contention import Pace
from sparselp.runtime.jobs import INSIDE, PHASE, close_job
from sparselp.runtime.threads import Team


@pytest.fixture
def team():
    team = Team(3)
    yield team
    team.close()


def lead(team, parts, joined):
    """Open jobs until the helpers have joined one: a helper may have gone to sleep just before."""
    for _ in range(200):
        with team.helping(parts, Pace(1.0)):
            team.board[PHASE] += 1
            done = joined.wait(0.3)
            close_job(team.board)
        if done:
            return
    pytest.fail("no helper joined")


def test_closing_a_job_waits_for_those_who_joined(team):
    joined, ended = threading.Event(), []

    def slow():
        joined.set()
        time.sleep(0.05)
        ended.append(threading.get_ident())

    lead(team, [slow], joined)
    assert ended and threading.get_ident() not in ended
    assert team.board[INSIDE] == 0


def test_helpers_come_back_after_sleep_and_after_other_tasks(team):
    for between in (lambda: time.sleep(0.1), lambda: team.run([int, int, int]), team.close):
        joined = threading.Event()
        lead(team, [joined.set], joined)
        between()
    joined = threading.Event()
    lead(team, [joined.set], joined)
    assert team.run([lambda: 1, lambda: 2, lambda: 3]) == [1, 2, 3]


def test_an_interrupted_job_is_closed(team):
    with pytest.raises(KeyboardInterrupt), team.helping([int, int], Pace(1.0)):
        team.board[PHASE] += 1
        raise KeyboardInterrupt
    assert team.board[PHASE] % 2 == team.board[INSIDE] == 0


def test_a_helpers_error_reaches_the_leader_and_leaves_nobody_waiting(team):
    joined = threading.Event()

    def fails():
        joined.set()
        raise MemoryError

    with pytest.raises(MemoryError):
        for _ in range(200):
            lead(team, [fails], joined)
            time.sleep(0.05)
    assert team.board[INSIDE] == 0
