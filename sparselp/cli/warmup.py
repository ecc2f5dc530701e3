"""Compile everything ahead, for images and CI."""

from __future__ import annotations

import io
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp

import sparselp
from sparselp.cli.console import Exit
from sparselp.context import Context
from sparselp.formats import ANSWERS, WRITABLE
from sparselp.linalg.sparse import from_scipy, transpose
from sparselp.newton.direct.analysis import cheapest_system
from sparselp.options import LINSOLVES, PRECONDS, Method
from sparselp.problem import Problem
from sparselp.runtime import plan
from sparselp.runtime.census import compile_unreached
from sparselp.runtime.pool import pool

_METHODS: dict[str, dict[str, Any]] = {
    "textbook methods": {"scale": False, "start": "mehrotra", "centering": "mu", "step": "fraction", "pivot": "big"},
    "pure Newton steps": {"pure_newton": "kantorovich", "purify": False, "correctors": 2},
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("-q", "--quiet", action="store_true", help="print no progress")


def run(arguments: Namespace) -> int:
    for stage in reversed(plan.stages()):  # the pool works from the far end
        pool.expect(stage)
    for name, exercise in exercises():
        start = perf_counter()
        exercise()
        if not arguments.quiet:
            print(f"{name:32}{perf_counter() - start:6.1f} s", flush=True)
    return Exit.success


def exercises() -> Iterator[tuple[str, Callable[[], object]]]:
    """Calls that between them reach every kernel, each with a name.

    They go from the most common needs to the rarest, since their order makes the stages of `runtime/plan.py`.
    """
    small = _generated(30, 70)
    medium = _generated(120, 300)
    for format in WRITABLE:
        yield f"{format} files", partial(_write_and_read, small, format)
    yield "small problems", partial(sparselp.solve, _generated(10, 30, per_column=6))
    yield "sparse factors", partial(sparselp.solve, medium)
    yield "vertices", partial(sparselp.solve, medium, vertex=True)
    yield "pivots and sensitivity", partial(_vertices, medium)
    for linsolve in LINSOLVES[1:]:
        yield f"linsolve={linsolve}", partial(sparselp.solve, small, linsolve=linsolve)
    for precond in PRECONDS[1:]:
        yield f"precond={precond}", partial(sparselp.solve, small, linsolve="lsqr", precond=precond)
    yield "presolve=False", partial(sparselp.solve, small, presolve=False)
    yield "huge bounds", partial(sparselp.solve, small.replace(col_upper=np.minimum(small.col_upper, 1e15)))
    yield "warm starts", partial(_solve_again, small)
    yield "certificates", partial(_without_optimum, small)
    yield "refinement", partial(sparselp.solve, small, tol=1e-20)
    yield "nearly dependent equations", _deblur
    yield "re-solves", partial(_change_and_solve, medium)
    yield "conflicts", partial(sparselp.conflict, small.replace(col_lower=0, col_upper=1e-3))
    yield "exact answers", partial(sparselp.solve, small, exact=True)
    yield "solution files", partial(_save_and_load, small)
    for name, changes in _METHODS.items():
        yield name, partial(sparselp.solve, small, method=Method(**changes))
    yield "dense problems", partial(_both_ways, _generated(150, 300, per_column=150))
    yield "dense bases", partial(_bases, _generated(600, 900, per_column=12))
    yield "large problems", partial(_both_ways, _generated(2500, 5000))
    yield "single precision", partial(sparselp.solve, medium, method=Method(factor="single"))
    yield "storage in single precision", partial(_store_in_single, small)
    yield "symmetry and repeated rows", partial(_solve_again, _repetitive())
    yield "vertices through presolve", partial(sparselp.solve, _repetitive(), vertex=True)
    yield "precedences", partial(_solve_again, _precedences())
    yield "distance matrices", partial(sparselp.edm.nearest, 1 - np.eye(5))
    yield "rare cases", compile_unreached


def _write_and_read(problem: Problem, format: str) -> None:
    file = io.BytesIO()
    sparselp.write(problem, file, format)
    sparselp.read(io.BytesIO(file.getvalue()))


def _save_and_load(problem: Problem) -> None:
    result = sparselp.solve(problem, vertex=True)
    for format in ANSWERS:
        file = io.BytesIO()
        sparselp.write(problem, file, format, solution=result)
        sparselp.solve(problem, warm_start=sparselp.read(io.BytesIO(file.getvalue()), problem=problem))


def _solve_again(problem: Problem) -> None:
    result = sparselp.solve(problem)
    for scale in (1 + 1e-6, 2.0):  # the first keeps the optimal face, and the second moves it
        sparselp.solve(problem.replace(c=problem.c * np.linspace(1, scale, len(problem.c))), warm_start=result)


def _change_and_solve(problem: Problem) -> None:
    """Each change leaves the last basis to be mended in another way."""
    m, n = problem.A.shape
    columns = np.arange(n)
    solver = sparselp.Solver(problem)
    x = solver.solve().x
    for change in (
        partial(solver.set_costs, columns, problem.c * np.linspace(1, 1.1, n)),
        partial(solver.set_col_bounds, columns, x - 1, x + np.linspace(-0.01, 1, n)),
        partial(solver.set_entries, np.arange(m), np.arange(m), 0.01),
        partial(solver.add_rows, np.ones((1, n)), -np.inf, x.sum() - 1),
        partial(solver.add_columns, np.ones((m + 1, 1)), -1.0, 0, 1),
        partial(solver.delete_rows, np.arange(5)),
        partial(solver.delete_columns, np.arange(5)),
    ):
        change()
        solver.solve()


def _without_optimum(problem: Problem) -> None:
    for presolve in (True, False):
        sparselp.solve(problem.replace(maximize=True, row_lower=None, col_lower=None), presolve=presolve)
        sparselp.solve(problem.replace(col_lower=0, col_upper=1e-3), presolve=presolve)


def _vertices(problem: Problem) -> None:
    """A loose tolerance leaves pivots to do, and zero costs leave the optimum inside a face."""
    for variant, tol in ((problem, 1e-8), (problem, 0.5), (problem.replace(c=0 * problem.c), 1e-8)):
        result = sparselp.solve(variant, vertex=True, tol=tol)
        if result.basis is not None:
            sparselp.sensitivity(variant, result)


def _bases(problem: Problem) -> None:
    """The last LP has each column twice, so the first candidates for its basis are dependent."""
    sparselp.solve(problem, precond="basis", max_iter=3)
    sparselp.solve(problem, precond="block_chol", vertex=True)
    A = sp.kron(problem.A, np.ones((1, 2)), format="csc")
    sparselp.solve(A, A.sum(axis=1), np.ones(A.shape[1]), precond="basis", presolve=False, max_iter=1)


def _store_in_single(block: Problem) -> None:
    """A solve does this only for a factor of many megabytes."""
    A = from_scipy(sp.block_diag([block.A] * 20))
    system = cheapest_system(A, transpose(A), Context()).in_single_precision()
    assert system is not None
    system.factor(np.ones(A.n), np.ones(A.m))
    system.compute_in_double()
    system.factor(np.ones(A.n), np.ones(A.m))


def _both_ways(problem: Problem) -> None:
    for linsolve in ("auto", "normal", "lsqr"):
        sparselp.solve(problem, linsolve=linsolve, threads=2, max_iter=2)


def _deblur() -> None:
    """A signal of two opposite spikes that lie too close for the samples to tell apart."""
    blur = np.exp(-(((np.linspace(0, 1, 30)[:, None] - np.linspace(0, 1, 90)) * 8) ** 2))
    sparselp.solve(np.hstack([blur, -blur]), blur[:, 40] - blur[:, 42], np.ones(180))


def _repetitive() -> Problem:
    """Two equal copies of an LP with running totals, and with the margins of three-way tables, which are dependent."""
    eye = np.eye(4)
    ones = np.ones((1, 4))
    margins = [np.kron(np.kron(a, b), c) for a, b, c in ((ones, eye, eye), (eye, ones, eye), (eye, eye, ones))]
    blocks = [np.tri(100).repeat(4, axis=1), *[np.vstack(margins)] * 40]
    A = sp.block_diag([sp.csc_array(block) for block in blocks], format="csc")
    c, x = np.random.default_rng(0).uniform(size=(2, A.shape[1]))
    b = np.tile(A @ x, 2)
    return Problem(sp.block_diag([A, A], format="csc"), np.tile(c, 2), row_lower=b, row_upper=b, col_upper=1)


def _precedences() -> Problem:
    """Each column is at most each of the next four, which the first of them implies.

    A last row limits their sum, or presolve would leave nothing for a warm start.
    """
    n = 300
    precedences = sp.vstack([sp.eye_array(n - gap, n) - sp.eye_array(n - gap, n, k=gap) for gap in range(1, 5)])
    A = sp.vstack([precedences, np.ones((1, n))])
    row_upper = np.append(np.zeros(precedences.shape[0]), n / 10)
    return Problem(A, np.random.default_rng(0).normal(-0.5, size=n), row_upper=row_upper, col_upper=1)


def _generated(m: int, n: int, per_column: int = 3) -> Problem:
    """A feasible and bounded LP with every kind of row and column."""
    rng = np.random.default_rng(0)
    column = np.repeat(np.arange(n), per_column)
    A = sp.csc_array((rng.normal(size=len(column)), (rng.integers(m, size=len(column)), column)), shape=(m, n))
    # The gaps between the point x and its lower and upper bounds, which are active, slack or absent.
    gaps, odds = [0.0, 1.0, np.inf], [0.4, 0.3, 0.3]
    row_gaps = rng.choice(gaps, (2, m), p=odds)
    col_gaps = rng.choice(gaps, (2, n), p=odds)
    x = rng.uniform(size=n)
    # The costs come from a dual for each bound that exists, so the dual LP is feasible too.
    y = rng.uniform(size=(2, m)) * np.isfinite(row_gaps)
    z = rng.uniform(size=(2, n)) * np.isfinite(col_gaps)
    return Problem(
        A,
        A.T @ (y[0] - y[1]) + z[0] - z[1],
        row_lower=A @ x - row_gaps[0],
        row_upper=A @ x + row_gaps[1],
        col_lower=x - col_gaps[0],
        col_upper=x + col_gaps[1],
    )
