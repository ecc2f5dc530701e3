"""Many independent problems, on threads or on any `concurrent.futures.Executor`."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any
from warnings import warn

import numpy as np

from sparselp.batch.progress import ProgressBar
from sparselp.batch.sweep import changes_from, families, sender
from sparselp.batch.tasks import ResultOrError, outcomes_of, solve_each, solve_scenarios
from sparselp.model.validate import right_hand_side
from sparselp.options import Options
from sparselp.problem import Problem
from sparselp.result import Result, Status
from sparselp.runtime.clock import Clock
from sparselp.runtime.cores import default_threads
from sparselp.runtime.interrupts import stops_the_program
from sparselp.runtime.threads import serial_blas

# With fewer nonzeros a solve is mostly Python, so threads would only fight over the GIL.
SMALL_NONZEROS = 10_000
# Small problems travel in groups of up to this size, since a task costs an executor about as much as a solve.
MAX_GROUP_SIZE = 16
# The groups are kept small enough to give this many tasks, so that every worker stays busy.
MIN_TASKS = 64
# On some systems Ctrl-C cannot end a wait that has no timeout.
POLL_SECONDS = 0.2
# After so many workers have died in a row, it is not the problems that kill them.
MAX_DEATHS_IN_A_ROW = 3


def solve_many(
    problems: Iterable[Any],
    executor: Executor | None = None,
    *,
    progress: bool | None = None,
    warm_starts: Iterable[Any] | None = None,
    **options: Any,
) -> list[Result]:
    """Solve independent problems, and return their results in the same order.

    Tiny problems are solved many at a time, as the blocks of one LP, and each answer is then checked on its
    own. They share that LP's `iterations` and `history`. Any option but `tol` and `threads` turns this off.

    On Dask, a matrix that problems share is sent to each worker once, and each solve there starts from the last.

    A problem that fails, by bad input or the death of its worker, does not stop the others. Its result
    has the status `numerical_error`, the cause in `message` and no solution. Ctrl-C returns what is
    finished, with the status `interrupted` for the rest; a second press within seconds is raised.

    Args:
        problems: Each a `Problem`, or a tuple `(A, b, c)` for min c'x, Ax = b, x >= 0.
        executor: Any `concurrent.futures.Executor`; it is left open. By default, threads of this process.
        progress: Whether to draw a progress bar on standard error. By default, if that is a terminal.
        warm_starts: A `warm_start` for each problem, or `None` where there is none.
        **options: Keywords of `solve`, for every problem. `threads` is per problem, and 1 by default.

    Raises:
        ValueError: For a bad option or executor, or a wrong number of warm starts, before anything is solved.

    Warns:
        RuntimeWarning: Once, if any problem failed.
    """
    options["threads"] = Options.from_keywords(options).threads or 1
    if options.get("cluster") is not None:
        raise ValueError("cluster spreads one problem over the workers; for many, pass executor=client.get_executor()")
    if isinstance(problems, Problem | str) or not isinstance(problems, Iterable):
        raise ValueError(f"problems is {problems!r}; it must be an iterable of problems")
    if executor is not None and not isinstance(executor, Executor):
        raise ValueError(
            f"executor is a {type(executor).__name__}; it must be a concurrent.futures.Executor, "
            "such as a Dask client's get_executor()"
        )
    items = list(problems)
    batch = _Batch(items, _starts(warm_starts, len(items)), options, progress)
    clock = Clock()
    try:
        if executor is None:
            batch.run_on_threads()
        else:
            batch.run_on(executor)
    except KeyboardInterrupt:
        if stops_the_program(clock.elapsed(), watched=options.get("callback") is not None):
            raise
    finally:
        batch.close()
    return batch.results()


def _starts(warm_starts: Iterable[Any] | None, count: int) -> dict[int, Any]:
    if warm_starts is None:
        return {}
    if not isinstance(warm_starts, Iterable):
        raise ValueError(f"warm_starts is {warm_starts!r}; it must have one per problem. warm_start is one for all")
    starts = list(warm_starts)
    if len(starts) != count:
        raise ValueError(f"there are {len(starts)} warm_starts for {count} problems; give None where there is none")
    return {index: start for index, start in enumerate(starts) if start is not None}


class _Batch:
    """The problems by their index in the batch, and the outcome of each: a result, or what it raised.

    A task is a list of indices. The calling thread only waits for tasks, so Ctrl-C always lands in it.
    """

    def __init__(
        self, items: list[Any], starts: dict[int, Any], options: dict[str, Any], progress: bool | None
    ) -> None:
        self._count = len(items)
        self._starts = starts
        self._options = options
        self._problems: dict[int, Problem] = {}
        self._outcomes: dict[int, ResultOrError] = {}
        for index, item in enumerate(items):
            try:
                self._problems[index] = item if isinstance(item, Problem) else _from_tuple(item)
            except ValueError as error:
                self._outcomes[index] = error
        self._small = [index for index, problem in self._problems.items() if problem.A.nnz < SMALL_NONZEROS]
        self._large = [[index] for index, problem in self._problems.items() if problem.A.nnz >= SMALL_NONZEROS]
        # For each problem that shares its matrix: the first problem with that matrix, and the future of its `Sweep`.
        self._sweeps: dict[int, tuple[Problem, Any]] = {}
        self._pending: dict[Future[Any], list[int]] = {}
        self._finished: SimpleQueue[Future[Any]] = SimpleQueue()
        self._closed = False
        self._bar = ProgressBar(self._count, progress)

    def run_on_threads(self) -> None:
        """Solve the small problems on one thread, and then the large ones on all."""
        workers = max(1, default_threads() // self._options["threads"])
        pool = ThreadPoolExecutor(workers, thread_name_prefix="sparselp-batch")
        try:
            with serial_blas():
                self._run(pool, [self._small])
                self._run(pool, self._large)
        finally:
            pool.shutdown(wait=False)

    def run_on(self, executor: Executor) -> None:
        tasks = []
        if send := sender(executor):
            for family in families(self._problems):
                first = self._problems[family[0]]
                self._sweeps |= dict.fromkeys(family, (first, send(first)))
                tasks += _groups(family)
        tasks += [task for task in self._large if task[0] not in self._sweeps]
        tasks += _groups([index for index in self._small if index not in self._sweeps])
        self._run(executor, tasks)
        self._rescue(getattr(executor, "_mp_context", None))

    def close(self) -> None:
        self._closed = True
        for future in self._pending:
            future.cancel()
        self._sweeps.clear()
        self._bar.show(len(self._outcomes), last=True)

    def results(self) -> list[Result]:
        outcomes = [self._outcomes.get(index) for index in range(self._count)]
        failed = [index for index, outcome in enumerate(outcomes) if isinstance(outcome, Exception)]
        results = [_as_result(outcome, self._problems.get(index)) for index, outcome in enumerate(outcomes)]
        if failed:
            first = f"the first is number {failed[0]}: {results[failed[0]].message}"
            warn(f"{len(failed)} of {self._count} problems failed; {first}", RuntimeWarning, stacklevel=3)
        return results

    def _run(self, executor: Executor, tasks: list[list[int]]) -> None:
        for indices in tasks:
            self._submit(executor, indices)
        while self._pending:
            self._bar.show(len(self._outcomes))
            try:
                future = self._finished.get(timeout=POLL_SECONDS)
            except Empty:
                continue
            indices = self._pending.pop(future)
            try:
                self._outcomes.update(future.result())
            except Exception as error:
                if len(indices) == 1:
                    self._outcomes[indices[0]] = error
                else:  # one problem may have cost the group its worker
                    for index in indices:
                        self._submit(executor, [index])

    def _submit(self, executor: Executor, indices: list[int]) -> None:
        problems = {index: self._problems[index] for index in indices}
        starts = {index: self._starts[index] for index in indices if index in self._starts}
        try:
            if indices[0] in self._sweeps:
                first, sweep = self._sweeps[indices[0]]
                changes = {index: changes_from(first, problem) for index, problem in problems.items()}
                future = executor.submit(partial(solve_scenarios, changes, starts, self._options), sweep, pure=False)
            else:
                work = self._solve_here if isinstance(executor, ThreadPoolExecutor) else solve_each
                future = executor.submit(partial(work, problems, starts, self._options))
        except Exception as error:
            future = Future()
            future.set_exception(error)
        self._pending[future] = indices
        future.add_done_callback(self._finished.put)

    def _solve_here(
        self, problems: dict[int, Problem], starts: dict[int, Any], options: dict[str, Any]
    ) -> dict[int, ResultOrError]:
        """A task in this process hands in each outcome at once, and stops within an iteration of `close`."""
        callback = options.get("callback")
        watch = {"callback": lambda row: self._closed or (callback is not None and callback(row))}
        for index, outcome in outcomes_of(problems, starts, options, watch):
            if self._closed:
                break
            self._outcomes[index] = outcome
        return {}

    def _rescue(self, context: Any) -> None:
        """Solve what a broken process pool has lost, one problem at a time in a spare process.

        One dead worker breaks a whole pool. In the spare process, a problem that kills its worker fails alone.
        `context` is the pool's multiprocessing context.
        """
        from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

        def lost(index: int) -> bool:
            return isinstance(self._outcomes[index], BrokenProcessPool)

        spare = None
        deaths = 0
        try:
            for index in filter(lost, range(self._count)):
                spare = spare or ProcessPoolExecutor(1, context)
                self._run(spare, [[index]])
                deaths = deaths + 1 if lost(index) else 0
                if deaths == MAX_DEATHS_IN_A_ROW:
                    return
                if deaths:
                    spare = None
        finally:
            if spare is not None:
                spare.shutdown(wait=False)


def _groups(indices: list[int]) -> list[list[int]]:
    size = min(MAX_GROUP_SIZE, max(1, len(indices) // MIN_TASKS))
    return [indices[first : first + size] for first in range(0, len(indices), size)]


def _from_tuple(item: Any) -> Problem:
    if not isinstance(item, tuple | list) or len(item) != 3:
        raise ValueError(f"a problem must be a Problem or a tuple (A, b, c), not this {type(item).__name__}")
    A, b, c = item
    right_hand_side(b, np.size(b))  # only to check it: the labels of a pandas b must reach the Problem
    return Problem(A, c, row_lower=b, row_upper=b)


def _as_result(outcome: ResultOrError | None, problem: Problem | None) -> Result:
    """The result to return for an outcome, which is None if the problem was never finished."""
    if isinstance(outcome, Result):
        return outcome if problem is None else replace(outcome, _names=(problem.row_names, problem.col_names))
    m, n = (0, 0) if problem is None else problem.A.shape
    return Result(
        status=Status.interrupted if outcome is None else Status.numerical_error,
        message="The batch was interrupted." if outcome is None else f"{type(outcome).__name__}: {outcome}",
        x=np.full(n, np.nan),
        y=np.full(m, np.nan),
        z=np.full(n, np.nan),
        objective=np.nan,
        primal_residual=np.inf,
        dual_residual=np.inf,
        gap=np.inf,
        iterations=0,
    )
