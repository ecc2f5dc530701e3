"""What a study returns: its runs, as a table, CSV and plots."""

from __future__ import annotations

import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf, isnan
from pathlib import Path
from typing import Any

from sparselp.formats.source import File
from sparselp.formats.target import replacing, save
from sparselp.options import check_choice
from sparselp.problem import Problem
from sparselp.study import plots, tables
from sparselp.study.conditioning import conditions, order
from sparselp.study.run import Run

PLOTS = ("lsqr", "convergence", "condition", "profile", "factor")
# A figure shows at most this many problems, unless the user names them.
MAX_PANELS = 12
# Condition numbers take seconds for each problem of this order, so those of larger ones must be asked for by name.
QUICK_ORDER = 500


class NothingToPlot(ValueError):
    """The runs have no data of the kind."""


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The runs of a study. It prints as their table, and `comparison[problem, configuration]` is one of them.

    Attributes:
        runs: By problem, then by configuration.
        problems: By name.
        complete: False if the study was interrupted.
    """

    runs: tuple[Run, ...]
    problems: Mapping[str, Problem]
    complete: bool = True

    def __getitem__(self, names: tuple[str, str]) -> Run:
        return {(run.problem, run.configuration): run for run in self.runs}[names]

    def __repr__(self) -> str:
        table = tables.table(self.runs)
        return table if self.complete else f"{table}\nThe study was interrupted."

    def to_csv(self, target: File, *, iterations: bool = False) -> None:
        """Write a line per run, or per iteration, to a path or an open file."""
        save((tables.iterations_csv if iterations else tables.runs_csv)(self.runs), target)

    def plot(self, kind: str, problems: Sequence[str] | None = None) -> Any:
        """A Matplotlib figure.

        Args:
            kind: `"lsqr"`, steps per iteration; `"convergence"`; `"condition"`, of J and of the normal
                equations; `"profile"`, of the times; or `"factor"`, time against the size of the factor.
            problems: Their names. By default a profile has all, and the others the first twelve that suit.
        """
        check_choice("plot", kind, PLOTS)
        if not plots.can_plot():
            raise ImportError(plots.NO_MATPLOTLIB)
        names: Sequence[str]
        if problems is None:
            names = self._suited(kind)
        else:
            names = [problems] if isinstance(problems, str) else problems
        for name in names:
            check_choice("problem", name, tuple(self.problems))
        if kind == "condition":
            paths = {name: conditions(self.problems[name]) for name in names}
            if paths := {name: path for name, path in paths.items() if len(path.mu)}:
                return plots.condition(paths)
            raise NothingToPlot(f"no problem has a central path to show, within {QUICK_ORDER} columns or by name")
        runs = [run for run in self.runs if run.problem in names]
        if not runs:
            raise NothingToPlot("no run took an LSQR step" if kind == "lsqr" else "there are no runs to plot")
        if kind == "profile":
            return plots.profile(_times(runs))
        if kind == "factor":
            if not any(run.solved and run.factor_bytes for run in runs):
                raise NothingToPlot("no run solved its problem with a factor")
            return plots.factor_size(runs)
        return plots.lsqr_steps(runs) if kind == "lsqr" else plots.convergence(runs)

    def save(self, folder: str | os.PathLike[str], *, figures: bool = True) -> list[Path]:
        """Write runs.csv, iterations.csv and, if there is Matplotlib, a PNG of each plot that has data.

        Returns:
            The files written.
        """
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        written = [folder / "runs.csv", folder / "iterations.csv"]
        self.to_csv(written[0])
        self.to_csv(written[1], iterations=True)
        for kind in PLOTS if figures and plots.can_plot() else ():
            image = io.BytesIO()
            try:
                self.plot(kind).savefig(image, format="png")
            except NothingToPlot:
                continue
            written.append(folder / f"{kind}.png")
            with replacing(str(written[-1])) as file:
                file.write(image.getvalue())
        return written

    def _suited(self, kind: str) -> list[str]:
        """The problems that a plot of this kind shows by default."""
        names = list(dict.fromkeys(run.problem for run in self.runs if run.lsqr_steps or kind != "lsqr"))
        if kind == "condition":
            unsolvable = {run.problem for run in self.runs if isnan(run.error)}
            names = [name for name in names if order(self.problems[name]) <= QUICK_ORDER and name not in unsolvable]
        return names if kind == "profile" else names[:MAX_PANELS]


def _times(runs: Sequence[Run]) -> dict[str, list[float]]:
    """Each configuration's times, with infinity for a failure. A problem that an interruption cut short is left out."""
    times: dict[str, list[float]] = {}
    for run in runs:
        times.setdefault(run.configuration, []).append(run.result.time if run.solved else inf)
    reached = min(map(len, times.values()))
    return {name: row[:reached] for name, row in times.items()}
