"""Run every configuration on every problem."""

from __future__ import annotations

import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba.core import event

from sparselp.formats import READABLE, format_by_name, read
from sparselp.model.labels import printable
from sparselp.options import check_count
from sparselp.problem import Problem
from sparselp.result import Iteration, Result, Status
from sparselp.study.comparison import Comparison
from sparselp.study.generators import Instance
from sparselp.study.methods import Configured
from sparselp.study.run import OUT_OF_MEMORY, Run

Solver: TypeAlias = Callable[[Problem], Result]

# No progress is shown in a study's first so many seconds. An iteration is shown only this long after the last line.
QUIET_SECONDS = 2.0
# A run is repeated if more than this share of its time went to compiling or loading kernels.
MAX_COMPILE_SHARE = 0.02
# It is made at most this often. Once more may not do: under a time limit, each attempt may reach new kernels.
MAX_TIMING_ATTEMPTS = 4


class Named(NamedTuple):
    """A problem with its label. The command line uses it for a generated LP whose optimum is not known."""

    name: str
    problem: Problem


def compare(
    problems: Any, configurations: Any, *, repeats: int = 1, progress: bool = True, **options: Any
) -> Comparison:
    """Solve every problem with every configuration. Ctrl-C ends the study with the runs that are complete.

    Args:
        problems: A list of `Instance`s, `Problem`s, and paths of files or folders; or a dictionary of them by name.
        configurations: A list, or a dictionary by name. Each is a name in `METHODS`; a dictionary of options
            of `solve` and fields of `Method`; a `method(...)`; or any function from a `Problem` to a `Result`.
        repeats: Solve each so many times, and keep the fastest.
        progress: Report on standard error, once the study has taken two seconds.
        options: Settings for all configurations, such as `tol` or `time_limit`. A configuration's own
            settings come first, and a plain function gets none.
    """
    check_count("repeats", repeats, least=1)
    solvers = _by_name("configuration", configurations, lambda given: [_solver(given, options)])
    cases = _by_name("problem", problems, _cases)
    plain = {name: case.problem if isinstance(case, Instance) else case for name, case in cases.items()}
    _refuse_integers(plain, solvers.values())
    runs: list[Run] = []
    reporter = _Reporter(len(cases) * len(solvers), progress)
    with suppress(KeyboardInterrupt):
        for name, case in cases.items():
            for label, solver in solvers.items():
                reporter.begin(f"{printable(name)}, {printable(label)}")
                result = min((_timed(solver, plain[name], reporter) for _ in range(repeats)), key=lambda r: r.time)
                runs.append(Run(name, label, result, case.objective if isinstance(case, Instance) else None))
                reporter.say(f"{runs[-1].outcome} in {result.time:.3g} s")
    return Comparison(tuple(runs), plain, complete=len(runs) == reporter.total)


def _by_name(kind: str, given: Any, expand: Callable[[Any], Iterable[tuple[str, Any]]]) -> dict[str, Any]:
    """The user's problems or configurations as a dictionary by name. A name that repeats gets a number.

    `given` is one item, a list or a dictionary. `expand` turns an item into pairs of a name and a value: a folder gives
    several. `kind` is the word for an item in error messages.
    """
    if isinstance(given, Mapping):
        found = []
        for key, item in given.items():
            parts = list(expand(item))
            found += [(f"{key}/{name}" if len(parts) > 1 else str(key), part) for name, part in parts]
    else:
        several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
        found = [part for item in (given if several else [given]) for part in expand(item)]
    if not found:
        raise ValueError(f"a study needs at least one {kind}")
    named: dict[str, Any] = {}
    seen: Counter[str] = Counter()
    for name, item in found:
        unique = name
        while unique in named:
            seen[name] += 1
            unique = f"{name} ({seen[name] + 1})"
        named[unique] = item
    return named


def _cases(given: Any) -> Iterator[tuple[str, Instance | Problem]]:
    if isinstance(given, Instance):
        yield given.name, given
    elif isinstance(given, Named):
        yield given
    elif isinstance(given, Problem):
        yield "{}x{}".format(*given.A.shape), given
    elif isinstance(given, str | os.PathLike):
        for path in model_files(Path(given)):
            yield model_name(path), read(path)
    else:
        raise ValueError(f"a problem must be an Instance, a Problem or a path, not {type(given).__name__}")


def model_files(path: Path) -> list[Path]:
    """The file itself, or the models in the folder."""
    if not path.is_dir():
        return [path]
    files = sorted(file for file in path.iterdir() if file.is_file() and format_by_name(file.name) in READABLE)
    if not files:
        raise ValueError(f"{path} holds no .mps, .lp or .mat file")
    return files


def model_name(path: Path) -> str:
    """The file's name without the suffixes of its format and compression."""
    format = format_by_name(path.name)
    return path.name[: path.name.lower().rindex("." + format)] if format in READABLE else path.name


def _solver(given: Any, options: dict[str, Any]) -> tuple[str, Solver]:
    if isinstance(given, str):
        given = Configured(given, {})
    elif isinstance(given, Mapping):
        given = Configured("default", given)
    if isinstance(given, Configured):
        return given.label, given.falling_back_on(options)
    if not callable(given):
        raise ValueError(f"a configuration must be a method's name, a dictionary or a function, not {given!r}")
    return getattr(given, "__name__", type(given).__name__), given


def _refuse_integers(problems: dict[str, Problem], solvers: Iterable[Solver]) -> None:
    """Raise for integer columns before any run, where `solve` would do so only when it reached that problem."""
    if any(isinstance(solver, Configured) and not solver.changes.get("relax_integrality") for solver in solvers):
        for name, problem in problems.items():
            if problem.integrality is not None:
                raise ValueError(
                    f"{printable(name)} has integer columns; set relax_integrality to study its relaxation"
                )


def _timed(solver: Solver, problem: Problem, reporter: _Reporter) -> Result:
    """Solve, and solve again if compiling or loading kernels has distorted the time."""
    for _ in range(MAX_TIMING_ATTEMPTS):
        waits: list[float] = []
        try:
            with event.install_timer("numba:compiler_lock", waits.append):
                result = _solve(solver, problem, reporter)
        except MemoryError as error:  # one configuration's factor must not cost the whole study
            return _unsolved(problem, f"{OUT_OF_MEMORY}: {error}")
        if sum(waits) <= MAX_COMPILE_SHARE * result.time:
            break
    return result


def _unsolved(problem: Problem, message: str) -> Result:
    m, n = problem.A.shape
    return Result(
        status=Status.numerical_error, message=message, x=np.zeros(n), y=np.zeros(m), z=problem.c.copy(),
        objective=problem.offset, primal_residual=np.inf, dual_residual=np.inf, gap=np.inf, iterations=0,
    )  # fmt: skip


def _solve(solver: Solver, problem: Problem, reporter: _Reporter) -> Result:
    """Solve once. A solve reports Ctrl-C as the status `interrupted`, which is raised again here to end the study."""
    if isinstance(solver, Configured) and solver.changes.get("callback") is not None:
        # The user's callback may itself ask for `interrupted`, which then ends only this run.
        return solver(problem)
    result = solver(problem, callback=reporter.watch) if isinstance(solver, Configured) else solver(problem)
    if not isinstance(result, Result):
        raise ValueError(f"a configuration returned {type(result).__name__}; it must return a sparselp.Result")
    if result.status is Status.interrupted:
        raise KeyboardInterrupt
    return result


class _Reporter:
    """A line after each run, and one now and then during a long one."""

    def __init__(self, total: int, wanted: bool) -> None:
        self.total = total
        self._wanted = wanted
        self._began = self._last_line = perf_counter()
        self._count = 0
        self._title = ""

    def begin(self, title: str) -> None:
        self._count += 1
        self._title = title

    def watch(self, row: Iteration) -> None:
        if perf_counter() - self._last_line > QUIET_SECONDS:
            self.say(f"iteration {row.iteration}, gap {row.gap:.0e}")

    def say(self, news: str) -> None:
        self._last_line = perf_counter()
        if self._wanted and self._last_line - self._began > QUIET_SECONDS:
            with suppress(OSError):
                print(f"[{self._count}/{self.total}] {self._title}: {news}", file=sys.stderr, flush=True)
