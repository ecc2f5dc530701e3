"""The figures of a study. Matplotlib is an extra, imported at the first one, and no window opens."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from math import ceil
from typing import Any

import numpy as np

from sparselp.study.conditioning import Conditions
from sparselp.study.run import Run, is_projection

NO_MATPLOTLIB = "plots need Matplotlib: pip install 'sparselp[plot]'"
# The width and the height of one panel.
PANEL_INCHES = (4.2, 3.2)
# A logarithmic axis has no zero, so smaller errors are drawn at this value.
ERROR_FLOOR = 1e-17

_MARKERS = "osD^vP*X<>h"
_DASHES = ("-", "--", "-.", ":")


def can_plot() -> bool:
    return find_spec("matplotlib") is not None


def lsqr_steps(runs: Sequence[Run]) -> Any:
    """A panel per problem: the LSQR steps of each iteration. A projection onto a face is a separate, filled marker."""
    with _per_problem(runs, "LSQR steps") as curves:
        for run, axes, style in curves:
            apart = style | {"linestyle": "", "fillstyle": "full", "label": "filled: projection onto a face"}
            for projection, marks in ((False, style), (True, apart)):
                rows = [row for row in run.result.history if row.lsqr_steps and is_projection(row) == projection]
                if rows:
                    axes.plot([row.iteration for row in rows], [row.lsqr_steps for row in rows], **marks)
    return curves[0][1].figure


def convergence(runs: Sequence[Run]) -> Any:
    """A panel per problem: the largest of the residuals and the gap after each iteration.

    A run whose last iteration was finished by purification drops there to its final error.
    """
    with _per_problem(runs, "relative error") as curves:
        for run, axes, style in curves:
            points = [
                (row.iteration, max(row.primal_residual, row.dual_residual, row.gap)) for row in run.result.history
            ]
            if points and run.solved and run.error < points[-1][1]:
                points.append((points[-1][0], run.error))
            axes.plot([k for k, _ in points], [max(error, ERROR_FLOOR) for _, error in points], **style)
    return curves[0][1].figure


def factor_size(runs: Sequence[Run]) -> Any:
    """A panel per problem: the time of each run that solved it, against the mean size of its factor."""
    with _per_problem(runs, "seconds") as curves:
        for run, axes, style in curves:
            axes.set(xscale="log", xlabel="mean size of the factor, MB")
            if run.solved and run.factor_bytes:
                mark = style | {"linestyle": "", "markersize": 9, "fillstyle": "full"}
                axes.plot([run.factor_bytes / 1e6], [run.result.time], **mark)
    return curves[0][1].figure


def condition(paths: Mapping[str, Conditions]) -> Any:
    """A panel per problem: the three condition numbers as mu falls."""
    labels = ("stable Jacobian J", "A D² Aᵀ alone", "normal equations with back substitution")
    with _panels(list(paths)) as panels:
        for name, axes in panels.items():
            mu, *curves, _ = paths[name]
            for k, (label, curve) in enumerate(zip(labels, curves, strict=True)):
                axes.plot(mu, curve, **_style(k, label))
            axes.set(xscale="log", yscale="log", xlabel="μ", ylabel="condition number")
            axes.invert_xaxis()
    return axes.figure


def profile(costs: Mapping[str, Sequence[float]], measure: str = "time") -> Any:
    """A Dolan-Moré performance profile, as a Matplotlib figure.

    Args:
        costs: For each solver, its cost on each problem, in one order. A failure is infinite or NaN.
        measure: What the costs are, for the axis's label.
    """
    ratios = performance_ratios(costs)
    end = 1.5 * np.max(ratios, where=np.isfinite(ratios), initial=2.0)
    with _panels([f"Performance profile of {ratios.shape[1]} problems"], zoom=1.6) as panels:
        (axes,) = panels.values()
        for k, (name, row) in enumerate(zip(costs, ratios, strict=True)):
            factors = np.concatenate([[1.0], np.sort(row[np.isfinite(row)]), [end]])
            shares = np.searchsorted(np.sort(row), factors, side="right") / len(row)
            axes.step(factors, shares, where="post", **(_style(k, name) | {"marker": "", "linewidth": 2}))
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlim=(1, end), ylim=(-0.02, 1.02))
        axes.set(xlabel=f"{measure}, as a multiple of the best", ylabel="share of problems solved")
    return axes.figure


def performance_ratios(costs: Mapping[str, Sequence[float]]) -> Any:
    """A table with a row per solver: each cost divided by the least for its problem, and infinity for a failure."""
    if len({len(row) for row in costs.values()}) != 1 or not all(map(len, costs.values())):
        raise ValueError("a profile needs at least one solver and one problem, and every solver's cost on each")
    table = np.array(list(costs.values()), float)
    if (table < 0).any():
        raise ValueError("a profile's costs cannot be negative")
    table[np.isnan(table)] = np.inf
    best = table.min(axis=0)
    # Where the best cost is zero, half of the least positive cost is the divisor instead.
    least_positive = np.min(table, axis=0, where=table > 0, initial=np.inf) / 2
    with np.errstate(invalid="ignore"):
        ratios = np.where(table == best, 1.0, table / np.where(best > 0, best, least_positive))
    return np.where(np.isfinite(table), ratios, np.inf)


def _style(k: int, label: str) -> dict[str, Any]:
    """Colour, dash and marker all differ, for curves often coincide."""
    marks = {"marker": _MARKERS[k % len(_MARKERS)], "markersize": 4, "fillstyle": "none"}
    return {"label": label, "color": f"C{k % 10}", "linestyle": _DASHES[k % len(_DASHES)], "linewidth": 1.3, **marks}


@contextmanager
def _per_problem(runs: Sequence[Run], ylabel: str) -> Iterator[list[tuple[Run, Any, dict[str, Any]]]]:
    """Each run with its problem's axes and its configuration's style."""
    configurations = list(dict.fromkeys(run.configuration for run in runs))
    with _panels(list(dict.fromkeys(run.problem for run in runs))) as panels:
        for axes in panels.values():
            axes.set(yscale="log", xlabel="iteration", ylabel=ylabel)
            axes.locator_params(axis="x", integer=True)
        styles = {name: _style(k, name) for k, name in enumerate(configurations)}
        yield [(run, panels[run.problem], styles[run.configuration]) for run in runs]


@contextmanager
def _panels(titles: list[str], zoom: float = 1.0) -> Iterator[dict[str, Any]]:
    """A grid of titled axes, which gets one legend when the drawing is done. Names are never parsed as TeX."""
    if not can_plot():
        raise ImportError(NO_MATPLOTLIB)
    from matplotlib.figure import Figure

    columns = 2 if len(titles) == 4 else min(len(titles), 3)
    rows = ceil(len(titles) / columns)
    width, height = PANEL_INCHES
    figure = Figure((max(zoom * width * columns, 6.5), zoom * height * rows + 0.5), dpi=110, layout="constrained")
    panels: dict[str, Any] = {title: figure.add_subplot(rows, columns, k + 1) for k, title in enumerate(titles)}
    for title, axes in panels.items():
        axes.set_title(title, fontsize="medium", parse_math=False)
        axes.grid(alpha=0.3)
    yield panels
    if lines := {str(line.get_label()): line for axes in panels.values() for line in axes.lines}:
        # About 11 characters fit in an inch, and an entry's line and spacing take the room of about 7.
        figure_characters = int(11 * figure.get_figwidth())
        entry_characters = 7 + max(map(len, lines))
        across = max(1, figure_characters // entry_characters)
        # The labels are set afterwards, since Matplotlib would drop one that begins with an underscore.
        legend = figure.legend(lines.values(), [" "] * len(lines), loc="outside lower center", ncols=across)
        for text, label in zip(legend.get_texts(), lines, strict=True):
            text.set(text=label, parse_math=False)
