"""Solve a model."""

from __future__ import annotations

import os
import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from contextlib import redirect_stdout, suppress
from dataclasses import fields
from typing import Any

import numpy as np

import sparselp
from sparselp.cli.console import Exit, UsageError, say
from sparselp.cli.parser import add_model
from sparselp.cli.summary import summary
from sparselp.formats.solution import as_json, describe, read_start, write_solution
from sparselp.formats.target import check_writable
from sparselp.options import LINSOLVES, PRECONDS, Method, Options, check_choice
from sparselp.problem import Problem
from sparselp.result import Status
from sparselp.runtime.arrays import Floats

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
_CONSTANTS = {"true": True, "false": False, "none": None}


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    add = parser.add_argument_group("solving").add_argument
    add("--linsolve", choices=LINSOLVES, help=f"how Newton's equations are solved (default: {Options.linsolve})")
    add("--precond", choices=PRECONDS, help=f"the preconditioner of lsqr (default: {Options.precond})")
    add("--tol", type=float, help=f"the relative error allowed (default: {Options.tol:g})")
    add("--max-iter", type=int, metavar="N", help=f"the most iterations (default: {Options.max_iter})")
    add("--time-limit", type=float, metavar="SECONDS", help="the most time to spend solving")
    add("--threads", type=int, metavar="N", help="the most threads")
    add("--presolve", action=BooleanOptionalAction, help="reduce the model first (default: yes)")
    add("--relax-integrality", action="store_true", help="solve the relaxation of a model with integer columns")
    add("--vertex", action="store_true", help="find a basic solution")
    add("--warm-start", metavar="SOLUTION", help="start from a solution file, matched by name")
    add("--method", action="append", default=[], metavar="NAME=VALUE", help="a field of sparselp.Method; repeatable")
    add = parser.add_argument_group("output").add_argument
    add("-q", "--quiet", action="store_true", help="print no iteration log")
    add("--sensitivity", action="store_true", help="print prices and ranges; implies --vertex")
    add("--json", action="store_true", help="print the solution as JSON; the log goes to standard error")
    add("-o", "--output", metavar="SOLUTION", help="write the solution: as CSV if the name ends in .csv, else as JSON")


def run(arguments: Namespace) -> int:
    options, output = _options(arguments), arguments.output
    json_only = arguments.json or output == "-"
    if output is not None:
        _check_output(output, arguments.file)
    problem = sparselp.read(arguments.file, arguments.format)
    if problem.integrality is not None and not arguments.relax_integrality:
        raise ValueError(
            f"{arguments.file} has integer columns ({problem.integrality.sum()} of {len(problem.c)}), and sparselp "
            "solves only linear programs; --relax-integrality solves the relaxation"
        )
    if arguments.warm_start is not None:
        options["warm_start"] = _start(arguments.warm_start, problem)
    with redirect_stdout(sys.stderr if json_only else sys.stdout):
        result = sparselp.solve(problem, **options)
    report = ranges = None
    if arguments.sensitivity and result.status == Status.optimal and result.basis is not None:
        report = sparselp.sensitivity(problem, result)
        ranges = report.rhs_ranges, report.cost_ranges
    elif arguments.sensitivity:
        say("warning: there is no sensitivity report without an optimal vertex")

    content = describe(problem, result, ranges) if json_only or output else {}
    try:
        if output not in (None, "-"):
            write_solution(content, output)
    finally:  # a full disk must not cost the answer too
        if json_only:
            sys.stdout.write(as_json(content))
        else:
            print("\n" * options["verbose"] + summary(problem, result) + (f"\n\n{report}" if report else ""))
    return _EXITS[result.status]


def _options(arguments: Namespace) -> dict[str, Any]:
    """The keywords of `solve`, checked before a large file is read."""
    options = {name: getattr(arguments, name) for name in _PASSED_ON if getattr(arguments, name) is not None}
    options |= {"verbose": not arguments.quiet, "vertex": arguments.vertex or arguments.sensitivity}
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
    for number in (int, float):
        with suppress(ValueError):
            return name, number(value)
    return name, _CONSTANTS.get(value.lower(), value)


def _check_output(output: str, model: str) -> None:
    if os.path.isfile(output) and os.path.isfile(model) and os.path.samefile(output, model):
        raise UsageError(f"--output {output} would overwrite the model")
    check_writable(output)


def _start(path: str, problem: Problem) -> tuple[Floats, Floats] | None:
    x, y = read_start(path, problem)
    columns, rows = int(np.isnan(x).sum()), int(np.isnan(y).sum())
    if columns + rows == len(x) + len(y):
        say(f"warning: {path} has no value for any name in the model; starting cold")
        return None
    if columns or rows:
        say(f"warning: {path} has no value for {columns} of {len(x)} columns and {rows} of {len(y)} rows")
    return x, y
