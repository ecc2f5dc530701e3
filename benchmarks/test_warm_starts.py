"""Warm against cold solves on Netlib, and HiGHS's hot-started simplex beside them. `-s` prints the ratios."""

from time import perf_counter
from timeit import repeat

import highspy
import numpy as np
import pytest
from scipy.stats import gmean

import sparselp
from tests.oracle import highs_with

SLOW = ("qap12", "qap15")  # minutes, between the cold solves and HiGHS's
CHANGE = 1e-3


def moved_costs(problem, rng):
    return problem.replace(c=problem.c * (1 + CHANGE * rng.uniform(-1, 1, len(problem.c))))


def moved_right_hand_sides(problem, rng):
    factor = 1 + CHANGE * rng.uniform(-1, 1, len(problem.row_lower))
    return problem.replace(row_lower=factor * problem.row_lower, row_upper=factor * problem.row_upper)


def timed(problem, **options):
    result = sparselp.solve(problem, **options)
    again = repeat(lambda: sparselp.solve(problem, **options), number=1, repeat=2 if result.time < 0.3 else 0)
    return result, min([result.time, *again])


def hot_simplex_seconds(problem, changed):
    solver = highs_with(problem)
    solver.run()
    m, n = problem.A.shape
    start = perf_counter()
    solver.changeColsCost(n, np.arange(n), changed.c)
    solver.changeRowsBounds(m, np.arange(m), changed.row_lower, changed.row_upper)
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return perf_counter() - start


@pytest.fixture(scope="module")
def solved(data):
    paths = [path for path in sorted((data / "netlib").glob("*.mps*")) if not path.name.startswith(SLOW)]
    return [(problem, sparselp.solve(problem)) for problem in map(sparselp.read, paths)]


def report(benchmark, title, ratios, mean):
    figures = dict(zip(("iterations", "time", "hot simplex's time"), mean(ratios, axis=0), strict=False))
    benchmark.extra_info.update(figures)
    print(f"\n{title}, {len(ratios)} LPs, over the cold solve:", *(f"{k} {v:.3f};" for k, v in figures.items()))


@pytest.mark.parametrize("move", [moved_costs, moved_right_hand_sides])
def test_small_changes(benchmark, solved, move):
    def compare():
        rng = np.random.default_rng(0)
        for problem, old in solved:
            changed = move(problem, rng)
            cold, cold_seconds = timed(changed)
            if cold.status == "optimal":
                warm, seconds = timed(changed, warm_start=old)
                assert warm.objective == pytest.approx(cold.objective, 1e-7, 1e-7)
                iterations = max(warm.iterations, 1) / max(cold.iterations, 1)
                yield iterations, seconds / cold_seconds, hot_simplex_seconds(problem, changed) / cold_seconds

    report(benchmark, move.__name__, benchmark.pedantic(lambda: list(compare())), gmean)


def test_unrelated_starts(benchmark, solved):
    def compare():
        rng = np.random.default_rng(0)
        for problem, cold in solved:
            warm = sparselp.solve(problem, warm_start=(rng.permutation(cold.x), rng.permutation(cold.y)))
            assert warm.objective == pytest.approx(cold.objective, 1e-7, 1e-7)
            yield (warm.iterations / max(cold.iterations, 1),)

    report(benchmark, "shuffled solutions", benchmark.pedantic(lambda: list(compare())), np.mean)
