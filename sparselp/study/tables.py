"""Runs as an aligned table, and as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import fields
from math import isfinite
from typing import Any

from sparselp.formats.solution.writer import FORMULA
from sparselp.model.labels import printable
from sparselp.result import Iteration
from sparselp.study.run import Run

_HEADINGS = ("problem", "configuration", "status", "error", "D_time", "its", "L_its", "Pre_time", "stalls", "time")
# The first three columns hold words and are flush left. The numbers are flush right.
_LEFT_ALIGNED = 3
_KEY = (
    "Means per iteration: D_time, seconds for the directions; L_its, LSQR steps; Pre_time, the part of D_time\n"
    "for the preconditioner or factor. its: iterations. stalls: those whose direction missed the accuracy asked."
)
_FROM_RESULT = ("objective", "iterations", "time")
_FROM_RUN = (
    "error",
    "objective_error",
    "direction_time",
    "lsqr_steps",
    "precond_time",
    "stalls",
    "face_steps",
    "factor_bytes",
)


def table(runs: Sequence[Run]) -> str:
    rows = [_HEADINGS]
    for k, run in enumerate(runs):
        result = run.result
        repeated = k > 0 and runs[k - 1].problem == run.problem
        rows.append((
            "" if repeated else printable(run.problem),
            printable(run.configuration),
            run.outcome,
            f"{run.error:.0e}" if isfinite(run.error) else "-",
            f"{run.direction_time:.5f}",
            str(result.iterations),
            f"{run.lsqr_steps:.1f}" if run.lsqr_steps else "-",
            f"{run.precond_time:.5f}",
            str(run.stalls),
            f"{result.time:.3f}",
        ))  # fmt: skip
    return f"{aligned(rows, _LEFT_ALIGNED)}\n\n{_KEY}"


def aligned(rows: Sequence[Sequence[str]], left: int) -> str:
    """Columns of text, the first `left` of them flush left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [f"{'<' if k < left else '>'}{width}" for k, width in enumerate(widths)]
    return "\n".join("  ".join(map(format, row, pads)).rstrip() for row in rows)


def runs_csv(runs: Sequence[Run]) -> str:
    """A line per run."""
    rows = (
        [run.problem, run.configuration, run.outcome]
        + [getattr(run.result, name) for name in _FROM_RESULT]
        + [getattr(run, name) for name in _FROM_RUN]
        for run in runs
    )
    return _csv(("problem", "configuration", "status", *_FROM_RESULT, *_FROM_RUN), rows)


def iterations_csv(runs: Sequence[Run]) -> str:
    """A line per iteration of each run."""
    names = [field.name for field in fields(Iteration)]
    rows = (
        [run.problem, run.configuration, *(getattr(row, name) for name in names)]
        for run in runs
        for row in run.result.history
    )
    return _csv(("problem", "configuration", *names), rows)


def _csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """The text of a CSV file. Unless it is all ASCII it gets a byte-order mark, so that spreadsheets read UTF-8."""
    text = io.StringIO()
    text.write(",".join(header) + "\r\n")
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_cell, row) for row in rows)
    content = text.getvalue()
    return content if content.isascii() else "\ufeff" + content


def _cell(value: Any) -> Any:
    """A value as a cell. An apostrophe keeps a spreadsheet from running text as a formula. NaN and inf are blank."""
    if isinstance(value, tuple):
        value = "; ".join(value)
    if isinstance(value, str):
        return "'" + value if FORMULA.match(value) else value
    return value if value is not None and isfinite(value) else ""
