"""The files that `sparselp solve` writes. They are checked before the solve, and none may replace a model."""

from __future__ import annotations

import os
from typing import IO, Any

import sparselp
from sparselp.cli.console import UsageError, say
from sparselp.formats import ANSWERS, READABLE, format_by_name
from sparselp.formats.solution.writer import as_csv, as_json
from sparselp.formats.target import check_writable, save
from sparselp.problem import Problem
from sparselp.result import Result


def check_outputs(paths: list[str], model: str) -> None:
    for path in paths:
        suffix = format_by_name(path)
        if _same(path, model):
            raise UsageError(f"--output {path} would overwrite the model")
        if suffix in READABLE:
            raise UsageError(f"--output {path} names a model; end it in .json, .csv or .bas, or use sparselp convert")
        check_writable(path)
        if suffix and suffix not in ANSWERS:
            say(f"warning: {path} will hold JSON; the suffixes that choose a format are .json, .csv and .bas")


def open_log(path: str, others: list[str | None]) -> IO[str]:
    """Open the log's file for appending. It must not be one of the `others`, which the same command uses."""
    if format_by_name(path) in READABLE or any(other and _same(path, other) for other in others):
        raise UsageError(f"--log {path} would write into a model or a solution")
    if path == "-":
        raise UsageError("--log takes a file; the log is printed unless --quiet is given")
    return open(path, "a", encoding="utf-8", errors="backslashreplace")


def write_output(path: str, problem: Problem, result: Result, content: dict[str, Any]) -> None:
    """Write the basis, or the solution file with this `content`, as the suffix of `path` says."""
    if format_by_name(path) != "bas":
        save(as_csv(content) if format_by_name(path) == "csv" else as_json(content), path)
    elif result.basis is not None:
        sparselp.write(problem, path, solution=result.basis)
    else:
        say(f"warning: there is no basis, so {path} is not written")


def _same(path: str, other: str) -> bool:
    if os.path.exists(path) and os.path.exists(other):
        return os.path.isfile(path) and os.path.samefile(path, other)
    return os.path.abspath(path) == os.path.abspath(other)
