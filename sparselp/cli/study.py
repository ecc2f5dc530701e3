"""Compare methods and preconditioners, on generated LPs or your own."""

from __future__ import annotations

import os
from argparse import ArgumentParser, Namespace
from inspect import signature
from typing import Any

from sparselp.cli.console import Exit, UsageError, say
from sparselp.cli.parser import typed_value
from sparselp.formats.target import check_writable
from sparselp.options import check_choice

DEFAULT_PROBLEMS = (
    "sparse:200x400",
    "sparse:200x400:condition=1e5",
    "sparse:200x400:degeneracy=0.2",
    "sparse:600x1200:dense_columns=2",
    "sparse:600x1200:per_row=16",
    "dense:100x200",
    "packing:300x900",
)
DEFAULT_METHODS = ("normal", "stable_direct", "block_chol", "ilu", "basis", "diag")
DEFAULT_TOLERANCE = 1e-12  # as in Wolkowicz (2004)
# In any study some method suits some problem badly, so each run is limited to so many seconds.
TIME_LIMIT = 60.0
# The default problems are small, so a run that takes longer than this is lost.
TIME_LIMIT_ON_DEFAULT_PROBLEMS = 5.0
_FAMILIES = ("sparse", "dense", "positive", "packing")
_PASSED_ON = ("tol", "max_iter", "time_limit", "threads", "relax_integrality")


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help="a model, or a folder of them (default: seven generated LPs)")
    add(
        "-g",
        "--generate",
        action="append",
        default=[],
        metavar="FAMILY:MxN[:KEY=VALUE...]",
        help="a sparse, dense, positive or packing LP, such as sparse:400x800:dense_columns=2; repeatable",
    )
    add(
        "-m",
        "--method",
        action="append",
        metavar="NAME[:KEY=VALUE...]",
        help=f"such as slides_ilu:drop_tolerance=0.01; repeatable (default: {', '.join(DEFAULT_METHODS)})",
    )
    add("--list", action="store_true", help="print the methods' names and settings")
    add("--tol", type=float, default=DEFAULT_TOLERANCE, help="the relative error allowed (default: %(default)g)")
    add("--max-iter", type=int, metavar="N", help="the most iterations of a run")
    add("--time-limit", type=float, metavar="SECONDS", help=f"the most time for a run (default: {TIME_LIMIT:g})")
    add("--threads", type=int, metavar="N", help="the most threads")
    add("--relax-integrality", action="store_true", help="study the relaxations of models with integer columns")
    add("--repeats", type=int, default=1, metavar="N", help="keep the fastest of N solves")
    add("-o", "--output", default="sparselp-study", metavar="FOLDER", help="for CSV and plots (default: %(default)s)")
    add("--no-plots", action="store_true", help="write only the CSV")
    add("-q", "--quiet", action="store_true", help="print no progress")


def run(arguments: Namespace) -> int:
    from sparselp import study
    from sparselp.study.plots import NO_MATPLOTLIB, can_plot

    if arguments.list:
        for name, settings in study.METHODS.items():
            print(f"{name:23}{' '.join(f'{key}={value}' for key, value in settings.items())}".rstrip())
        return Exit.success
    options = {name: getattr(arguments, name) for name in _PASSED_ON if getattr(arguments, name) is not None}
    own_problems = arguments.files or arguments.generate
    options.setdefault("time_limit", TIME_LIMIT if own_problems else TIME_LIMIT_ON_DEFAULT_PROBLEMS)
    try:
        if arguments.repeats < 1:
            raise ValueError("--repeats must be at least 1")
        methods = {text: _method(text).falling_back_on(options) for text in arguments.method or DEFAULT_METHODS}
        generated = [_generate(text) for text in (arguments.generate if own_problems else DEFAULT_PROBLEMS)]
    except ValueError as error:
        raise UsageError(str(error)) from None
    _check_folder(arguments.output)

    comparison = study.compare(
        arguments.files + generated, methods, repeats=arguments.repeats, progress=not arguments.quiet
    )
    try:
        print(comparison, flush=True)
    finally:  # a closed pipe must not cost the files
        written = comparison.save(arguments.output, figures=comparison.complete and not arguments.no_plots)
    say(f"wrote {', '.join(path.name for path in written)} in {arguments.output}")
    if not arguments.no_plots and not can_plot():
        say(NO_MATPLOTLIB)
    return Exit.success if comparison.complete else Exit.interrupted


def _check_folder(folder: str) -> None:
    """Raise now if the results could not be saved. A new folder is removed, so that a bad model leaves nothing."""
    is_new = not os.path.isdir(folder)
    os.makedirs(folder, exist_ok=True)
    try:
        check_writable(os.path.join(folder, "runs.csv"))
    finally:
        if is_new:
            os.rmdir(folder)


def _method(text: str) -> Any:
    from sparselp.study import method

    name, *pairs = text.split(":")
    return method(name, **_settings(pairs))


def _generate(text: str) -> Any:
    from sparselp import Problem, study
    from sparselp.study.runner import Named

    family, _, rest = text.partition(":")
    size, *pairs = rest.split(":")
    check_choice("family", family, _FAMILIES)
    m, _, n = size.partition("x")
    if not (m.isdecimal() and n.isdecimal()):
        raise ValueError(f"--generate takes a family and a size, such as {family}:400x800, not {text!r}")
    generator = getattr(study, f"{family}_lp")
    settings = _settings(pairs)
    for key in settings:
        check_choice(f"setting of {family}", key, tuple(signature(generator).parameters)[2:])
    lp = generator(int(m), int(n), **settings)
    return Named("-".join([family, size, *pairs]), lp) if isinstance(lp, Problem) else lp


def _settings(pairs: list[str]) -> dict[str, Any]:
    settings = {}
    for pair in pairs:
        key, equals, word = pair.partition("=")
        if not equals:
            raise ValueError(f"{pair!r} is not of the form KEY=VALUE")
        key = key.replace("-", "_")
        settings[key] = word if key == "precond" else typed_value(word)  # "none" is a preconditioner
    return settings
