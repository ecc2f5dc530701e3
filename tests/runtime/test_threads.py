import threading
from functools import partial

import pytest

from sparselp.runtime.threads import Team


@pytest.fixture
def team():
    team = Team(2)
    yield team
    team.close()


def test_results_come_in_order_and_each_task_runs_once(team):
    for _ in range(200):
        ran = []
        tasks = [partial(lambda log, k: log.append(k) or k, ran, k) for k in range(5)]
        assert team.run(tasks) == sorted(ran) == list(range(5))


def test_the_caller_takes_tasks_that_no_worker_has_begun(team):
    begun, freed = threading.Event(), threading.Event()

    def block():
        begun.set()
        return freed.wait(30)

    assert team.run([partial(begun.wait, 30), block, freed.set]) == [True, True, None]


@pytest.mark.parametrize("failing", [0, 1])
def test_an_error_reaches_the_caller(team, failing):
    tasks = [int, int]
    tasks[failing] = partial(int, "x")
    with pytest.raises(ValueError, match="invalid literal"):
        team.run(tasks)
