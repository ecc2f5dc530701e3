"""Scenarios that share a matrix, on Dask: the matrix goes to each worker once, and is solved again there."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from threading import local
from typing import Any
from zlib import crc32

import numpy as np

from sparselp.follower import Follower, same_matrix
from sparselp.problem import Problem
from sparselp.result import Result

# With fewer scenarios, each would be the first on some worker, and would pay for a basis that is never used.
MIN_SCENARIOS = 4

Changes = dict[str, Any]  # arguments of `Problem.replace`


class Sweep:
    """The first problem of a family, as a worker holds it, with a solver for each of that worker's threads.

    It is the result of a Dask task, so Dask copies it to the workers that need it, makes it again if they
    are all lost, and frees it with the batch.
    """

    def __init__(self, first: Problem) -> None:
        self._first = first
        self._thread = local()

    def __reduce__(self) -> tuple[Any, ...]:
        return Sweep, (self._first,)

    def solve(self, changes: Changes, options: dict[str, Any], start: Any) -> Result:
        """Solve from `start`, or else from this thread's last solve. A `warm_start` in `options` serves its first."""
        follower = vars(self._thread).setdefault("follower", Follower())
        if start is not None or follower.solver is not None:
            options = options | {"warm_start": start}
        result = follower.solve(self._first.replace(**changes), options)
        return replace(result, _names=(None, None))  # the caller has them, and they are slow to send


def sender(executor: Executor) -> Callable[[Problem], Any] | None:
    """A function that sends a problem to Dask and returns the future of its `Sweep`. None for other executors."""
    if type(executor).__module__.partition(".")[0] != "distributed":
        return None
    # The executor's own futures fetch their results, and would bring the matrix back here. Its client's do not.
    dask_executor: Any = executor
    keywords = dask_executor._kwargs | {"pure": False}
    return lambda first: dask_executor._client.submit(Sweep, first, **keywords)


def families(problems: dict[int, Problem]) -> list[list[int]]:
    """For each matrix that enough problems share, the indices of those problems."""
    found: dict[tuple[int, int], list[int]] = {}
    for index, problem in problems.items():
        family = found.setdefault((crc32(problem.A.data), crc32(problem.A.indices)), [])
        if not family or same_matrix(problems[family[0]].A, problem.A):
            family.append(index)
    return [family for family in found.values() if len(family) >= MIN_SCENARIOS]


def changes_from(first: Problem, problem: Problem) -> Changes:
    """The arguments, other than the matrix, in which `problem` differs from `first`."""
    before = vars(first)
    return {name: value for name, value in vars(problem).items() if name != "A" and not _same(before[name], value)}


def _same(a: Any, b: Any) -> bool:
    if a is b:
        return True
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(a, b)
    return a == b
