"""The README's table, with a row for each set of LPs, and then the same with a column for each solver.

    python -m benchmarks.headline lps/netlib lps/large dense --every-peer-on netlib

A set is a folder of MPS, LP or .mat files, or one of the generated sets dense, stable and packing.
A solve is timed from arrays in memory to the answer, and its time is the best of up to three runs. It counts if the
answer is right and came within the limit, and is otherwise charged the limit. Means are shifted geometric means.
"""

import argparse
import csv
import os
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
from sparselp.study import dense_lp, packing_lp, profile, sparse_lp
from sparselp.study.runner import model_files, model_name

OURS = "sparselp"
RUNS = 3
REPEAT_SECONDS = 2.0  # a solve that takes longer is run once, as noise matters little to it
# The rows' titles for the sets that docs/benchmarks.md describes. Any other row is called by its folder's name.
SET_TITLES = {
    "netlib": "Netlib",
    "large": "Large public LPs",
    "hard": "Hard public LPs",
    "miplib": "MIPLIB relaxations",
    "frontier": "Frontier LPs",
    "infeasible": "Infeasible LPs",
    "dense": "Generated, dense",
    "stable": "Generated, stable",
    "packing": "Generated, packing",
}
GENERATED = {  # for each set, the numbers of rows and the problem with so many
    "dense": ((500, 1000), lambda m: dense_lp(m, 2 * m).problem),
    "stable": ((1000, 3200, 6400, 12_800), lambda m: sparse_lp(m, 2 * m, dense_columns=2).problem),
    "packing": ((3000, 10_000, 30_000), lambda m: packing_lp(m, 3 * m)),
}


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
        # Some LPs are infeasible by less than the check's tolerance, so a known status counts for more than a point.
        return bool(expected.get("status")) or not has_optimum
    optimum = float(expected.get("objective") or outcome.objective)
    return abs(outcome.objective - optimum) <= RIGHT * (1 + abs(optimum))


def expectations(folder):
    """By name, from an expected.csv in the folder or beside it. Its columns are name, status and objective."""
    for file in folder / "expected.csv", folder.resolve().parent / "expected.csv":
        if file.is_file():
            with open(file, encoding="utf-8-sig", newline="") as lines:
                return {row["name"]: row for row in csv.DictReader(lines)}
    return {}


def problems(source):
    """Yield the name, the problem and the row in expected.csv of each LP in a folder or a generated set."""
    if source.is_dir():
        expected = expectations(source)
        for file in model_files(source):
            name = model_name(file)
            yield name, minimisation(sparselp.read(file)), expected.get(name, {})
    else:
        sizes, generate = GENERATED[str(source)]
        for m in sizes:
            yield f"{source}-{m}", generate(m), {}


def measure(source, solvers, limit):
    """The LPs' names, and each solver's seconds on them, which are infinite where it did not count."""
    names = []
    seconds = {solver: [] for solver in solvers}
    for name, problem, expected in problems(source):
        outcomes = {solver: attempt(prepare, problem, limit) for solver, prepare in solvers.items()}
        has_optimum = any(np.isfinite(outcome.objective) for outcome in outcomes.values())
        for solver, outcome in outcomes.items():
            counts = outcome.seconds <= limit and is_right(outcome, expected, has_optimum)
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


def details(times, limit):
    """How many a solver solved and its mean, or nothing if it did not run."""
    return "" if times is None else f"{np.isfinite(times).sum()}, {shifted_mean(times, limit):.2g}"


def markdown(heading, rows):
    lines = [f"| {' | '.join(row)} |" for row in (heading, *rows)]
    lines.insert(1, "|---" * len(heading) + "|")
    return "\n".join(lines)


def tables(measured, limit):
    """`measured` holds each row's title and what `measure` gave for it."""
    solvers = list(dict.fromkeys(solver for _, _, seconds in measured for solver in seconds))
    headline = markdown(
        ["LPs", "Solved", "Time over the peer's", "The peer", "At worst, over the fastest peer's"],
        [[title, *summary(names, seconds, limit)] for title, names, seconds in measured],
    )
    in_full = markdown(
        ["LPs", *(TITLES.get(solver, solver) for solver in solvers)],
        [[title, *(details(seconds.get(solver), limit) for solver in solvers)] for title, _, seconds in measured],
    )
    return f"{headline}\n\n{in_full}"


def parse(arguments):
    """The command line, with its sets and peers checked before anything is timed."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("sets", nargs="+", type=Path, metavar="SET", help=f"a folder, or one of {', '.join(GENERATED)}")
    add("--limit", type=float, default=30.0, metavar="SECONDS", help="of each solve (default: 30)")
    add("--peers", nargs="+", choices=PEERS, default=["simplex", "ipx-crossover"], help="(default: %(default)s)")
    add("--every-peer-on", nargs="+", default=[], metavar="NAME", help="run all peers on the sets of these names")
    add("--profile", metavar="IMAGE", help="draw the performance profile of the first set")
    add("--no-warmup", action="store_true", help="skip the warm-up, so that first solves load kernels")
    given = parser.parse_args(arguments)
    for source in given.sets:
        if source.is_dir():
            try:
                model_files(source)
            except ValueError as error:
                parser.error(str(error))
        elif str(source) not in GENERATED:
            parser.error(f"{source} is neither a folder nor one of {', '.join(GENERATED)}")
    for name in given.every_peer_on:
        if name not in map(set_name, given.sets):
            parser.error(f"--every-peer-on {name}: there is no set of that name")
    try:
        for peer in PEERS if given.every_peer_on else given.peers:
            PEERS[peer](sparse_lp(5, 10).problem, given.limit)()  # the first call loads its libraries
    except pytest.skip.Exception as missing:
        parser.error(f"{missing}; pip install '.[bench]' installs the peers")
    return given


def set_name(source):
    return Path(os.path.abspath(source)).name


def main(arguments=None):
    given = parse(arguments)
    if not given.no_warmup:
        for _, exercise in exercises():
            exercise()

    measured = []
    for source in given.sets:
        name = set_name(source)
        peers = PEERS if name in given.every_peer_on else given.peers
        solvers = {OURS: ours} | {peer: PEERS[peer] for peer in peers}
        measured.append((SET_TITLES.get(name, printable(name)), *measure(source, solvers, given.limit)))
    print(tables(measured, given.limit))
    if given.profile:
        _, _, seconds = measured[0]
        profile({TITLES.get(solver, solver): list(times) for solver, times in seconds.items()}).savefig(given.profile)


if __name__ == "__main__":
    main()
