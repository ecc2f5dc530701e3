"""The log: its lines, and where they go."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from logging import Logger, LoggerAdapter
from typing import Any

from sparselp.options import Options
from sparselp.result import Iteration, Result

HEADER = " iter  seconds         objective   primal     dual      gap       mu  steps      solver"

Log = Callable[[Iteration | str], None]


def open_log(options: Options) -> AbstractContextManager[Log | None]:
    """A context that gives the function which logs a record or a sentence, or None if the options ask for no log."""
    return nullcontext() if options.log is None and not options.verbose else _opened(options)


@contextmanager
def _opened(options: Options) -> Iterator[Log]:
    with ExitStack() as files:
        log = options.log
        writers: list[Callable[[str], Any]] = []
        if isinstance(log, str | os.PathLike):
            log = files.enter_context(open(log, "a", encoding="utf-8"))
        if log is not None:
            writers.append(log.info if isinstance(log, Logger | LoggerAdapter) else partial(_write, log))
        if options.verbose and log is not sys.stdout:
            writers.append(partial(print, flush=True))
        yield partial(_send, writers)


def where_time_went(result: Result, phases: dict[str, float]) -> str:
    """The log's last line. The seconds of the factors and directions are in the history, and the others in `phases`."""
    rows = [row for row in result.history if row.solver != "simplex"]
    factors = sum(row.precond_time for row in rows)
    seconds = {
        "presolve": phases.get("presolve", 0.0),
        "analysis": phases.get("analysis", 0.0),
        "factors": factors,
        "directions": sum(row.direction_time for row in rows) - factors,
        "pivots": phases.get("pivots", 0.0),
        "exact": phases.get("exact", 0.0),
    }
    seconds["other"] = max(result.time - sum(seconds.values()), 0.0)
    parts = ", ".join(f"{phase} {spent:.3f}" for phase, spent in seconds.items() if spent)
    return f"Time:      {result.time:.3f} s ({parts})"


def _write(stream: Any, line: str) -> None:
    stream.write(line + "\n")
    if hasattr(stream, "flush"):
        stream.flush()


def _send(writers: list[Callable[[str], Any]], entry: Iteration | str) -> None:
    if isinstance(entry, str):
        lines = [entry]
    else:
        lines = [HEADER, _line(entry)] if entry.iteration == 1 else [_line(entry)]
    for write in writers:
        for line in lines:
            write(line)


def _line(row: Iteration) -> str:
    solver = f"lsqr/{row.precond} ({row.lsqr_steps})" if row.precond else row.solver
    return (
        f"{row.iteration:5} {row.time:8.3f} {row.objective:17.10e} {row.primal_residual:8.1e} "
        f"{row.dual_residual:8.1e} {row.gap:8.1e} {row.mu:8.1e}  {row.primal_step:.2f} {row.dual_step:.2f}  "
        + "; ".join([solver, *row.events])
    )
