"""Compile everything ahead, for images and CI."""

from __future__ import annotations

import io
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter

import numpy as np
import scipy.sparse as sp

import sparselp
from sparselp.cli.console import Exit
from sparselp.formats import WRITABLE
from sparselp.options import LINSOLVES, PRECONDS
from sparselp.problem import Problem


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("-q", "--quiet", action="store_true", help="print no progress")


def run(arguments: Namespace) -> int:
    for name, exercise in _exercises():
        start = perf_counter()
        exercise()
        if not arguments.quiet:
            print(f"{name:32}{perf_counter() - start:6.1f} s", flush=True)
    return Exit.success


def _exercises() -> Iterator[tuple[str, Callable[[], object]]]:
    small = _generated(30, 70)
    for format in WRITABLE:
        yield f"{format} files", partial(_write_and_read, small, format)
    for linsolve in LINSOLVES:
        yield f"linsolve={linsolve}", partial(sparselp.solve, small, linsolve=linsolve)
    for precond in PRECONDS[1:]:
        yield f"precond={precond}", partial(sparselp.solve, small, linsolve="lsqr", precond=precond)


def _write_and_read(problem: Problem, format: str) -> None:
    file = io.BytesIO()
    sparselp.write(problem, file, format)
    sparselp.read(io.BytesIO(file.getvalue()))


def _generated(m: int, n: int, per_column: int = 3) -> Problem:
    """A feasible and bounded LP with every kind of row and column."""
    rng = np.random.default_rng(0)
    column = np.repeat(np.arange(n), per_column)
    A = sp.csc_array((rng.normal(size=len(column)), (rng.integers(m, size=len(column)), column)), shape=(m, n))
    row_room, col_room = (rng.choice([0.0, 1.0, np.inf], (2, size), p=[0.4, 0.3, 0.3]) for size in (m, n))
    x = rng.uniform(size=n)
    y, z = (rng.uniform(size=(2, room.shape[1])) * np.isfinite(room) for room in (row_room, col_room))
    return Problem(
        A,
        A.T @ (y[0] - y[1]) + z[0] - z[1],
        row_lower=A @ x - row_room[0],
        row_upper=A @ x + row_room[1],
        col_lower=x - col_room[0],
        col_upper=x + col_room[1],
    )
