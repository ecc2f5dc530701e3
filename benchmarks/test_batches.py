"""`solve_many`: 1,000 LPs of 30 x 60 against loops over `solve` and SciPy, and a sweep on Dask against HiGHS."""

from time import perf_counter

import highspy
import numpy as np
import pytest
import scipy.optimize

import sparselp
from benchmarks.harness import large
from tests.batch.cluster import local_cluster

COUNT, M, N = 1000, 30, 60


def dense_lp(seed):
    """Feasible and bounded, since b and c come from a positive x and z."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(M, N))
    return A, A @ rng.random(N), A.T @ rng.normal(size=M) + rng.random(N)


WAYS = {
    "solve_many": lambda lps: [result.objective for result in sparselp.solve_many(lps, progress=False)],
    "loop over solve": lambda lps: [sparselp.solve(*lp).objective for lp in lps],
    "loop over SciPy": lambda lps: [scipy.optimize.linprog(c, A_eq=A, b_eq=b).fun for A, b, c in lps],
}


@pytest.mark.benchmark(group="1,000 LPs of 30 x 60")
@pytest.mark.parametrize("way", WAYS)
def test_batch(benchmark, way):
    lps = [dense_lp(seed) for seed in range(COUNT)]
    WAYS[way](lps[:20])
    objectives = benchmark.pedantic(WAYS[way], (lps,), rounds=3)
    assert objectives[:20] == pytest.approx(WAYS["loop over SciPy"](lps[:20]))


def hot_started_highs(scenarios, rows):
    """The objectives, from one model whose bounds on `rows` change."""
    lp = highspy.HighsLp()
    first = scenarios[0]
    model = highspy.Highs()
    objectives = []
    lp.num_row_, lp.num_col_ = first.A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = first.c, first.col_lower, first.col_upper
    lp.row_lower_, lp.row_upper_, lp.offset_ = first.row_lower, first.row_upper, first.offset
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = first.A.indptr, first.A.indices, first.A.data
    model.setOptionValue("output_flag", False)
    model.passModel(lp)
    for scenario in scenarios:
        for i in rows.tolist():
            model.changeRowBounds(i, scenario.row_lower[i], scenario.row_upper[i])
        model.run()
        model.getSolution()
        objectives.append(model.getObjectiveValue())
    return objectives


@pytest.mark.benchmark(group="scenarios of pds-10")
@pytest.mark.parametrize("count", [20, large(200)])
def test_sweep(benchmark, count, data, tmp_path):
    """Each capacity grows by up to 5%. The first solves count; starting the two workers and their kernels does not."""
    base = sparselp.read(data / "large" / "pds-10.mps.gz")
    rng = np.random.default_rng(0)
    capacity = np.isinf(base.row_lower) & (base.row_upper > 0)
    growths = np.where(capacity, rng.uniform(1, 1.05, (count, len(capacity))), 1)
    scenarios = [base.replace(row_upper=base.row_upper * growth) for growth in growths]
    with local_cluster(tmp_path) as client:
        client.run(sparselp.solve, base, vertex=True, threads=1)
        results = benchmark.pedantic(sparselp.solve_many, (scenarios, client.get_executor()), rounds=1)
    start = perf_counter()
    objectives = hot_started_highs(scenarios, np.flatnonzero(capacity))
    benchmark.extra_info["highs"] = theirs = perf_counter() - start
    ours = benchmark.stats["min"]
    solving = sum(result.time for result in results)
    print(f"\n{count} scenarios: sparselp {ours:.1f} s ({solving:.1f} s in solves), HiGHS {theirs:.1f} s")
    assert [result.objective for result in results] == pytest.approx(objectives, rel=1e-8)
