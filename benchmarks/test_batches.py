"""1,000 LPs of 30 x 60: `solve_many` against a loop over `solve` and a loop over SciPy's `linprog`."""

import numpy as np
import pytest
import scipy.optimize

import sparselp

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
