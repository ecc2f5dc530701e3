"""Solve a model."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from contextlib import ExitStack, redirect_stdout
from dataclasses import fields
from typing import Any

import numpy as np

import sparselp
from sparselp.cli.console import Exit, UsageError, say
from sparselp.cli.outputs import check_outputs, open_log, write_output
from sparselp.cli.parser import add_model, typed_value
from sparselp.cli.summary import summary
from sparselp.formats import format_by_name
from sparselp.formats.solution.writer import as_json, describe, describe_conflict
from sparselp.options import LINSOLVES, PRECONDS, Method, Options, check_choice
from sparselp.problem import Problem
from sparselp.result import Basis, Result, Status

_EXITS = {
    Status.optimal: Exit.success,
    Status.infeasible: Exit.infeasible,
    Status.unbounded: Exit.unbounded,
    Status.iteration_limit: Exit.limit,
    Status.time_limit: Exit.limit,
    Status.numerical_error: Exit.numerical_error,
    Status.interrupted: Exit.interrupted,
}
_PASSED_ON = ("linsolve", "precond", "tol", "max_iter", "time_limit", "threads", "presolve", "relax_integrality")


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    add = parser.add_argument_group("solving").add_argument
    add("--linsolve", choices=LINSOLVES, help=f"how Newton's equations are solved (default: {Options.linsolve})")
    add("--precond", choices=PRECONDS, help=f"the preconditioner of lsqr (default: {Options.precond})")
    add("--tol", type=float, help=f"the relative error allowed (default: {Options.tol:g})")
    add("--max-iter", type=int, metavar="N", help=f"the most iterations (default: {Options.max_iter})")
    add("--time-limit", type=float, metavar="SECONDS", help="the most time to spend solving")
    add("--threads", type=int, metavar="N", help="the most threads")
    add("--cluster", metavar="ADDRESS", help="spread the factor over the workers of this Dask scheduler")
    add("--presolve", action=BooleanOptionalAction, help="reduce the model first (default: yes)")
    add("--relax-integrality", action="store_true", help="solve the relaxation of a model with integer columns")
    add("--vertex", action="store_true", help="find a basic solution")
    add("--exact", action="store_true", help="prove the answer in rational arithmetic; implies --vertex")
    add("--warm-start", metavar="SOLUTION", help="start from a solution or basis file, matched by name")
    add("--method", action="append", default=[], metavar="NAME=VALUE", help="a field of sparselp.Method; repeatable")
    add = parser.add_argument_group("output").add_argument
    add("-q", "--quiet", action="store_true", help="print no iteration log")
    add("--sensitivity", action="store_true", help="print prices and ranges; implies --vertex")
    add("--conflict", action="store_true", help="if infeasible, print an irreducible set of rows and bounds")
    add("--log", metavar="FILE", help="add the iteration log and the summary to a file, also with --quiet")
    add("--json", action="store_true", help="print the solution as JSON; the log goes to standard error")
    files = "write the solution (.json or .csv) or the basis (.bas); repeatable"
    add("-o", "--output", action="append", default=[], metavar="SOLUTION", help=files)


def run(arguments: Namespace) -> int:
    options = _options(arguments)
    paths = [path for path in arguments.output if path != "-"]
    json_only = arguments.json or "-" in arguments.output
    check_outputs(paths, arguments.file)
    with ExitStack() as files:
        if arguments.log is not None:
            other_files = [arguments.file, arguments.warm_start, *paths]
            options["log"] = files.enter_context(open_log(arguments.log, other_files))
        if arguments.cluster is not None:
            options["cluster"] = files.enter_context(_client(arguments.cluster))
        problem = _model(arguments)
        if arguments.warm_start is not None:
            options["warm_start"] = _start(arguments.warm_start, problem)
        with redirect_stdout(sys.stderr if json_only else sys.stdout):
            result = sparselp.solve(problem, **options)
        report = _sensitivity(problem, result) if arguments.sensitivity else None
        conflict = _conflict(problem, result, options) if arguments.conflict else None

        words = summary(problem, result, conflict)
        if report is not None:
            words += f"\n\n{report}"
        content = _solution_file(problem, result, report, conflict) if json_only or paths else {}
        try:
            for path in paths:
                write_output(path, problem, result, content)
        finally:  # the answer is printed even if the disk is full
            if json_only:
                sys.stdout.write(as_json(content))
            else:
                print(f"\n{words}" if options["verbose"] else words)
        if "log" in options:
            print(f"\n{words}\n", file=options["log"])
    return _EXITS[result.status]


def _solution_file(
    problem: Problem, result: Result, report: sparselp.Sensitivity | None, conflict: sparselp.Conflict | None
) -> dict[str, Any]:
    """The content of the solution file, with the ranges and the conflict if there are any."""
    ranges = None if report is None else (report.rhs_ranges, report.cost_ranges)
    content = describe(problem, result, ranges)
    if conflict is not None:
        content["conflict"] = describe_conflict(conflict)
    return content


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise UsageError("--cluster needs Dask: pip install 'sparselp[cluster]'") from None
    if not address:  # Dask would start a cluster of its own
        raise UsageError("--cluster needs the address of a Dask scheduler, such as tcp://127.0.0.1:8786")
    return Client(address, set_as_default=False)


def _model(arguments: Namespace) -> Problem:
    problem = sparselp.read(arguments.file, arguments.format)
    if problem.integrality is not None and not arguments.relax_integrality:
        raise ValueError(
            f"{arguments.file} has integer columns ({problem.integrality.sum()} of {len(problem.c)}), and sparselp "
            "solves only linear programs; --relax-integrality solves the relaxation"
        )
    return problem


def _sensitivity(problem: Problem, result: Result) -> sparselp.Sensitivity | None:
    if result.status != Status.optimal or result.basis is None:
        say("warning: there is no sensitivity report without an optimal vertex")
        return None
    return sparselp.sensitivity(problem, result)


def _conflict(problem: Problem, result: Result, options: dict[str, Any]) -> sparselp.Conflict | None:
    """Search in the time that the solve has left. If no conflict is found, the summary still has the certificate."""
    if result.status != Status.infeasible:
        say(f"warning: there is no conflict to report, as the status is {result.status}")
        return None
    left = max(options["time_limit"] - result.time, 0.0) if "time_limit" in options else None
    shared = {name: options[name] for name in ("tol", "threads", "relax_integrality") if name in options}
    try:
        return sparselp.conflict(problem, time_limit=left, **shared)
    except (ValueError, TimeoutError) as error:
        say(f"warning: no conflict was found: {error}")
        return None


def _options(arguments: Namespace) -> dict[str, Any]:
    """The keywords of `solve`, checked before a large file is read."""
    options = {name: getattr(arguments, name) for name in _PASSED_ON if getattr(arguments, name) is not None}
    needs_basis = arguments.sensitivity or "bas" in map(format_by_name, arguments.output)
    options |= {"verbose": not arguments.quiet, "vertex": arguments.vertex or needs_basis, "exact": arguments.exact}
    try:
        options["method"] = Method(**dict(map(_setting, arguments.method)))
        Options.from_keywords(options)
    except ValueError as error:
        raise UsageError(str(error)) from None
    return options


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"--method takes NAME=VALUE, not {text!r}")
    name = name.replace("-", "_")
    check_choice("field of Method", name, tuple(field.name for field in fields(Method)))
    return name, typed_value(value)


def _start(path: str, problem: Problem) -> Result | Basis | None:
    start = sparselp.read(path, problem=problem)
    if isinstance(start, Result) and np.isnan(start.x).all() and np.isnan(start.y).all():
        say("warning: starting cold")
        return None
    return start
