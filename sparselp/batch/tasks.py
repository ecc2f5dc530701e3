"""What a worker of a batch runs. Problems, their warm starts and their outcomes go by their index in the batch."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from sparselp.batch.side_by_side import solve_side_by_side
from sparselp.batch.sweep import Changes, Sweep
from sparselp.problem import Problem
from sparselp.result import Result
from sparselp.solve import solve

ResultOrError = Result | Exception


def solve_each(
    problems: dict[int, Problem], starts: dict[int, Any], options: dict[str, Any]
) -> dict[int, ResultOrError]:
    return dict(outcomes_of(problems, starts, options, {}))


def solve_scenarios(
    scenarios: dict[int, Changes], starts: dict[int, Any], options: dict[str, Any], sweep: Sweep
) -> dict[int, ResultOrError]:
    return {index: _attempt(sweep.solve, changes, options, starts.get(index)) for index, changes in scenarios.items()}


def outcomes_of(
    problems: dict[int, Problem], starts: dict[int, Any], options: dict[str, Any], watch: dict[str, Any]
) -> Iterator[tuple[int, ResultOrError]]:
    """Yield each problem's index and outcome. Tiny ones are solved side by side where that works, and the rest alone.

    `watch` holds further options for those that are solved alone.
    """
    left = dict(problems)
    cold = {index: problem for index, problem in problems.items() if index not in starts}
    with suppress(Exception):  # a problem that raises will do so again when it is alone
        for index, result in solve_side_by_side(cold, options):
            del left[index]
            yield index, result
    for index, problem in left.items():
        start = {"warm_start": starts[index]} if index in starts else {}
        yield index, _attempt(solve, problem, **(options | watch | start))


def _attempt(function: Callable[..., Result], *arguments: Any, **keywords: Any) -> ResultOrError:
    try:
        return function(*arguments, **keywords)
    except Exception as error:
        return error
