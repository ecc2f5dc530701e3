"""The comparisons of Xie, Liu and Yu: the log barrier against primal-dual methods, correctors, and joint steps."""

import pytest

from sparselp.study import method, positive_lp

SETTINGS = {"tol": 1e-6, "threads": 1}  # the report states no tolerance
SIZES = {
    "small": [(10, 30), (20, 60), (30, 100)],
    "scaling": [(33, 100), (66, 200), (100, 300), (133, 400)],
    "few rows": [(10, 200), (20, 200), (20, 300), (10, 500)],
}


@pytest.mark.parametrize("solver", ["barrier", "primal_dual", "primal_dual_corrector"])
@pytest.mark.parametrize(("table", "m", "n"), [(table, *size) for table, sizes in SIZES.items() for size in sizes])
def test_barrier_against_primal_dual(measure, table, m, n, solver):
    measure(f"central path, {table}", f"{m}x{n}", positive_lp(m, n), solver, **SETTINGS)


@pytest.mark.parametrize("penalty", [0.01, 1, 100, 10_000])
def test_penalty(measure, penalty):
    barrier = method("barrier", penalty=penalty)
    measure("central path, penalty", "30x100", positive_lp(30, 100), barrier, max_iter=200, **SETTINGS)


@pytest.mark.parametrize("solver", ["primal_dual", "primal_dual_joint", "primal_dual_corrector"])
@pytest.mark.parametrize("m", [20, 50])
def test_steps_and_corrector(measure, m, solver):
    lps = [positive_lp(m, 100, seed=seed) for seed in range(20)]
    measure("central path, steps and corrector", f"{m}x100", lps, solver, **SETTINGS)
