"""Loops of edits and re-solves: a `Solver` beside HiGHS's hot-started simplex method. `-s` prints the times.

A loop is a generator. It yields a minimisation, and then one edit for each round: the name of a method of `Solver` and
its arguments. It runs on HiGHS, whose answers it may read, and the same edits are then made to a `Solver`. The edits
and the solves after them are timed, and the first solve is not.
"""

from time import perf_counter

import numpy as np
import pytest
import scipy.sparse as sp

import sparselp
from benchmarks.harness import minimisation
from tests.oracle import highs_with


class Highs:
    """HiGHS, with the edits of a `Solver`. After a solve it has the answer as `x`, `y` and `objective`."""

    def load(self, problem):
        self._highs = highs_with(problem.replace(offset=0))
        self._offset = problem.offset

    def solve(self):
        self._highs.run()
        point = self._highs.getSolution()
        self.x = np.array(point.col_value)
        self.y = np.array(point.row_dual)
        self.objective = self._highs.getObjectiveValue() + self._offset
        self.status = self._highs.modelStatusToString(self._highs.getModelStatus()).lower()
        return self

    def set_costs(self, columns, costs):
        self._highs.changeColsCost(len(columns), columns, costs)

    def set_col_bounds(self, columns, lower, upper):
        self._highs.changeColsBounds(len(columns), columns, lower, upper)

    def set_row_bounds(self, rows, lower, upper):
        for i, low, high in zip(rows.tolist(), lower.tolist(), upper.tolist(), strict=True):
            self._highs.changeRowBounds(i, low, high)

    def add_rows(self, row, lower, upper):
        self._highs.addRow(lower, upper, row.nnz, row.indices, row.data)

    def add_columns(self, column, cost):
        self._highs.addCol(cost, 0, np.inf, column.nnz, column.indices, column.data)


def most_valuable_pattern(widths, prices, roll):
    """How many pieces of each width to cut from a roll, by the dynamic program for an unbounded knapsack."""
    patterns = np.zeros((roll + 1, len(widths)))
    values = np.zeros(roll + 1)
    for length in range(widths.min(), roll + 1):
        fitting = np.flatnonzero(widths <= length)
        candidates = values[length - widths[fitting]] + prices[fitting]
        piece = fitting[candidates.argmax()]
        values[length] = candidates.max()
        patterns[length] = patterns[length - widths[piece]]
        patterns[length, piece] += 1
    return patterns[roll]


def column_generation(rng, answer, data):
    """Cutting stock with 80 widths."""
    roll = 1000
    widths = rng.integers(50, 500, 80)
    yield sparselp.Problem(np.diag(roll // widths), np.ones(80), row_lower=rng.uniform(10, 100, 80))
    for _ in range(200):
        pattern = most_valuable_pattern(widths, answer.y, roll)
        if pattern @ answer.y <= 1 + 1e-6:
            return
        yield "add_columns", sp.csc_array(pattern[:, None]), 1.0


def cutting_planes(rng, answer, data):
    """Kelley's method on the unit ball in 60 dimensions."""
    yield sparselp.Problem(np.ones((1, 60)), rng.normal(size=60), row_upper=8, col_lower=-1, col_upper=1)
    for _ in range(300):
        normal = answer.x / np.linalg.norm(answer.x)
        yield "add_rows", sp.csr_array(normal[None]), -np.inf, 1.0


def flux_variability(rng, answer, data):
    """Each round minimises or maximises another flux of iJO1366, at nine tenths of its fastest growth."""
    cell = minimisation(sparselp.read(data / "hard" / "ijo1366.mps.gz"))
    growth = cell.c != 0
    yield cell.replace(col_lower=np.where(growth, 0.9 * sparselp.solve(cell).x, cell.col_lower))
    last = growth.argmax()
    for flux in rng.permutation(np.flatnonzero(~growth))[:200]:
        yield "set_costs", np.array([last, flux]), np.array([0.0, rng.choice([-1.0, 1.0])])
        last = flux


def dive(rng, answer, data):
    """Each round halves one positive variable of 25fv47 by its upper bound, and frees the one before it."""
    problem = sparselp.read(data / "netlib" / "25fv47.mps.gz")
    yield problem
    x = answer.x
    last, *others = rng.permutation(np.flatnonzero(x > 1))[:201]
    for j in others:
        columns = np.array([last, j])
        yield "set_col_bounds", columns, problem.col_lower[columns], np.array([problem.col_upper[last], x[j] / 2])
        last = j


def scenarios(rng, answer, data):
    """In each round every capacity of pds-10 is up to 5% above its own value."""
    problem = sparselp.read(data / "large" / "pds-10.mps.gz")
    yield problem
    rows = np.flatnonzero(np.isinf(problem.row_lower) & (problem.row_upper > 0))
    for _ in range(20):
        capacities = problem.row_upper[rows] * rng.uniform(1, 1.05, len(rows))
        yield "set_row_bounds", rows, problem.row_lower[rows], capacities


def play(solver, edits):
    """Make each edit and solve. Return the edits, the seconds, and each objective, or NaN where there is no optimum."""
    made = []
    seconds = 0.0
    objectives = []
    for edit in edits:
        method, *arguments = edit
        began = perf_counter()
        getattr(solver, method)(*arguments)
        result = solver.solve()
        seconds += perf_counter() - began
        made.append(edit)
        objectives.append(result.objective if result.status == "optimal" else np.nan)
    return made, seconds, objectives


@pytest.mark.parametrize("loop", [column_generation, cutting_planes, flux_variability, dive, scenarios])
def test_loop(benchmark, data, loop):
    highs = Highs()
    rounds = loop(np.random.default_rng(0), highs, data)
    problem = next(rounds)
    highs.load(problem)
    edits, theirs, expected = play(highs.solve(), rounds)

    def solved_once():
        solver = sparselp.Solver(problem)
        solver.solve()
        return solver

    play(solved_once(), edits[:20])  # loads the kernels
    _, ours, objectives = benchmark.pedantic(play, (solved_once(), edits))
    benchmark.extra_info.update(rounds=len(edits), highs=theirs)
    print(f"\n{loop.__name__}: {len(edits)} rounds, HiGHS {theirs:.2f} s, time over HiGHS's {ours / theirs:.2f}")
    np.testing.assert_allclose(objectives, expected, rtol=1e-6, atol=1e-6)
