"""The nearest distance matrix, beside CVXPY with Clarabel."""

import pytest

from sparselp.edm import nearest
from tests.edm.instances import PATTERNS, by_clarabel, instance


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("n", [80, 300])
def test_nearest(benchmark, n, pattern):
    benchmark.group = f"edm {n} {pattern}"
    nearest(instance(12)[0])  # loads the kernels
    result = benchmark.pedantic(nearest, instance(n, pattern)[:2], rounds=3 if n < 100 else 1)
    benchmark.extra_info.update(gap=result.gap, iterations=result.iterations, lsqr_steps=result.lsqr_steps)
    assert result.status == "optimal"


@pytest.mark.parametrize("pattern", PATTERNS)
def test_clarabel(benchmark, pattern):
    pytest.importorskip("cvxpy")
    benchmark.group = f"edm 80 {pattern}"
    D, weights, _ = instance(80, pattern)
    objective = benchmark.pedantic(by_clarabel, (D, weights), rounds=1)
    assert nearest(D, weights).objective == pytest.approx(objective, rel=1e-6, abs=1e-7)
