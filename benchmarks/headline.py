"""The README's table, with a row for each folder of LPs.

    python -m benchmarks.headline path/to/netlib path/to/large --limit 30

A solve is timed from arrays in memory to the answer, and its time is the best of up to three runs. It counts if the
answer is right and came within the limit, and is otherwise charged the limit. Means are shifted geometric means.
"""

import argparse
import csv
import sys
from functools import partial
from math import inf
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np
import pytest

import sparselp
from benchmarks.harness import CLAIMS, RIGHT, minimisation
from benchmarks.peers import PEERS, TITLES, kkt_error
from benchmarks.report import SHIFT
from sparselp.cli.warmup import exercises
from sparselp.model.labels import printable
from sparselp.study import profile, sparse_lp
from sparselp.study.runner import model_files, model_name

OURS = "sparselp"
RUNS = 3
REPEAT_SECONDS = 2.0  # a solve that takes longer is run once, as noise matters little to it


class Outcome(NamedTuple):
    """What one solver did on one LP. `objective` is NaN unless it found a point that passes the KKT check."""

    status: str
    objective: float
    seconds: float


def ours(problem, limit):
    """In the form of a peer."""
    return partial(sparselp.solve, problem, time_limit=limit)


def attempt(solver, problem, limit):
    call = solver(problem, limit)
    seconds = inf
    for _ in range(RUNS):
        began = perf_counter()
        answer = call()
        seconds = min(seconds, perf_counter() - began)
        if answer.status == "interrupted":
            raise KeyboardInterrupt
        if seconds > REPEAT_SECONDS or answer.status not in CLAIMS:
            break
    checked = answer.status == "optimal" and kkt_error(problem, answer.x, answer.y) <= RIGHT
    return Outcome(str(answer.status), problem.c @ answer.x + problem.offset if checked else np.nan, seconds)


def is_right(outcome, expected, has_optimum):
    """`expected` is the LP's row in expected.csv, or empty. `has_optimum` says whether any solver showed one."""
    if outcome.status not in CLAIMS or outcome.status != (expected.get("status") or outcome.status):
        return False
    if outcome.status != "optimal":
        return not has_optimum
    optimum = float(expected.get("objective") or outcome.objective)
    return abs(outcome.objective - optimum) <= RIGHT * (1 + abs(optimum))


def expectations(folder):
    """By name, from an expected.csv in the folder or beside it. Its columns are name, status and objective."""
    for file in folder / "expected.csv", folder.resolve().parent / "expected.csv":
        if file.is_file():
            with open(file, encoding="utf-8-sig", newline="") as lines:
                return {row["name"]: row for row in csv.DictReader(lines)}
    return {}


def measure(folder, solvers, limit):
    """The LPs' names, and each solver's seconds on them, which are infinite where it did not count."""
    expected = expectations(folder)
    names = []
    seconds = {solver: [] for solver in solvers}
    for file in model_files(folder):
        name = model_name(file)
        problem = minimisation(sparselp.read(file))
        outcomes = {solver: attempt(prepare, problem, limit) for solver, prepare in solvers.items()}
        has_optimum = any(np.isfinite(outcome.objective) for outcome in outcomes.values())
        for solver, outcome in outcomes.items():
            counts = outcome.seconds <= limit and is_right(outcome, expected.get(name, {}), has_optimum)
            seconds[solver].append(outcome.seconds if counts else inf)
        names.append(name)
        print(printable(name), *(f"{solver} {times[-1]:.3g} s" for solver, times in seconds.items()), file=sys.stderr)
    return names, {solver: np.array(times) for solver, times in seconds.items()}


def shifted_mean(seconds, limit):
    return np.exp(np.log(np.minimum(seconds, limit) + SHIFT).mean()) - SHIFT


def summary(names, seconds, limit):
    """The README's cells: how many we solved, our mean over the best peer's, that peer, and our worst LP."""
    peers = [solver for solver in seconds if solver != OURS]
    means = {solver: shifted_mean(times, limit) for solver, times in seconds.items()}
    best = min(peers, key=means.get)
    fastest = np.min([seconds[peer] for peer in peers], axis=0)
    losses = np.minimum(seconds[OURS], limit) / np.minimum(fastest, limit)
    solved = f"{np.isfinite(seconds[OURS]).sum()} of {len(names)}"
    worst = f"{losses.max():.2g} on {printable(names[losses.argmax()])}"
    return [solved, f"{means[OURS] / means[best]:.2f}", TITLES[best], worst]


def details(seconds, limit):
    """For each solver, how many it solved and its mean."""
    return [f"{np.isfinite(times).sum()}, {shifted_mean(times, limit):.2g}" for times in seconds.values()]


def markdown(heading, rows):
    lines = [f"| {' | '.join(row)} |" for row in (heading, *rows)]
    lines.insert(1, "|---" * len(heading) + "|")
    return "\n".join(lines)


def tables(measured, limit):
    """`measured` holds what `measure` gave, by the title of each row."""
    solvers = list(next(iter(measured.values()))[1])
    headline = markdown(
        ["LPs", "Solved", "Time over the peer's", "The peer", "At worst, over the fastest peer's"],
        [[title, *summary(names, seconds, limit)] for title, (names, seconds) in measured.items()],
    )
    in_full = markdown(
        ["LPs", *(TITLES.get(solver, solver) for solver in solvers)],
        [[title, *details(seconds, limit)] for title, (_, seconds) in measured.items()],
    )
    return f"{headline}\n\n{in_full}"


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER", help="of MPS, LP or .mat files")
    parser.add_argument("--limit", type=float, default=30.0, metavar="SECONDS", help="of each solve (default: 30)")
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=["simplex", "ipx-crossover"])
    parser.add_argument("--profile", metavar="IMAGE", help="draw the performance profile of the first folder")
    parser.add_argument("--no-warmup", action="store_true", help="skip the warm-up, so that first solves load kernels")
    given = parser.parse_args(arguments)
    for folder in given.folders:
        if not folder.is_dir():
            parser.error(f"{folder} is no folder")
        try:
            model_files(folder)
        except ValueError as error:
            parser.error(str(error))

    solvers = {OURS: ours} | {peer: PEERS[peer] for peer in given.peers}
    try:
        for prepare in solvers.values():
            prepare(sparse_lp(5, 10).problem, given.limit)()  # the first call loads its libraries
    except pytest.skip.Exception as missing:
        parser.error(f"{missing}; pip install '.[bench]' installs the peers")
    if not given.no_warmup:
        for _, exercise in exercises():
            exercise()

    measured = {printable(str(folder)): measure(folder, solvers, given.limit) for folder in given.folders}
    print(tables(measured, given.limit))
    if given.profile:
        _, seconds = next(iter(measured.values()))
        profile({TITLES.get(solver, solver): list(times) for solver, times in seconds.items()}).savefig(given.profile)


if __name__ == "__main__":
    main()
