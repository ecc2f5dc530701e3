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

FEWEST_SCENARIOS = 4  # fewer would each be the first on some worker, and pay for a basis that is never used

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
        """From `start`, or else from this thread's last solve. The `warm_start` of `options` is for its first."""
        follower = vars(self._thread).setdefault("follower", Follower())
        if start is not None or follower.solver is not None:
            options = options | {"warm_start": start}
        result = follower.solve(self._first.replace(**changes), options)
        return replace(result, _names=(None, None))  # the caller has them, and they are slow to send


def sender(executor: Executor) -> Callable[[Problem], Any] | None:
    """If `executor` is Dask's, what gives the future of a problem's `Sweep`."""
    if type(executor).__module__.partition(".")[0] != "distributed":
        return None
    dasks: Any = executor  # its own futures wrap the result, and would bring the matrix back here
    return lambda first: dasks._client.submit(Sweep, first, **dasks._kwargs | {"pure": False})


def families(problems: dict[int, Problem]) -> list[list[int]]:
    """The indices of the problems that have the same matrix, where they are enough for a sweep."""
    found: dict[tuple[int, int], list[int]] = {}
    for index, problem in problems.items():
        family = found.setdefault((crc32(problem.A.data), crc32(problem.A.indices)), [])
        if not family or same_matrix(problems[family[0]].A, problem.A):
            family.append(index)
    return [family for family in found.values() if len(family) >= FEWEST_SCENARIOS]


def changes_from(first: Problem, problem: Problem) -> Changes:
    def same(a: Any, b: Any) -> bool:
        return a is b or (np.array_equal(a, b) if isinstance(a, np.ndarray) or isinstance(b, np.ndarray) else a == b)

    return {name: value for name, value in vars(problem).items() if name != "A" and not same(vars(first)[name], value)}
