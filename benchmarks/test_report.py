"""The Netlib table of the report on Mehrotra's method with skipped pivots, and the variants that it tried."""

import pytest

import sparselp
from sparselp.study import method
from tests.study.published import REPORT

VARIANTS = [
    *map(method, ["report", "report_big", "report_augmented", "report_full", "report_fraction"]),
    method("report", start="ones"),
    *map(method, ["handout_basic", "handout_corrector", "default"]),
]
UNREACHABLE = 1e-16


@pytest.mark.parametrize("solver", VARIANTS, ids=lambda solver: solver.label)
@pytest.mark.parametrize("name", REPORT)
def test_at_the_published_tolerance(measure, benchmark, data, name, solver):
    published = REPORT[name]
    problem = sparselp.read(data / "netlib" / f"{name}.mps.gz")
    (result,) = measure("report, at its best tol", name, problem, solver, tol=published.best_tol, threads=1)
    benchmark.extra_info.update({"tol": published.best_tol, "published its": published.iterations})
    assert solver.name != "default" or result.status == "optimal"


@pytest.mark.parametrize("solver", ["report", "report_big", "default"])
@pytest.mark.parametrize("name", REPORT)
def test_least_error(measure, benchmark, data, name, solver):
    """Each runs until it stalls, and returns its best point."""
    problem = sparselp.read(data / "netlib" / f"{name}.mps.gz")
    (result,) = measure("report, least error", name, problem, solver, tol=UNREACHABLE, threads=1)
    benchmark.extra_info["published best tol"] = REPORT[name].best_tol
    assert result.objective == pytest.approx(REPORT[name].optimum, rel=1e-4)


@pytest.mark.parametrize("solver", ["report", "default"])
def test_chemcom(measure, data, solver):
    problem = sparselp.read(data / "infeasible" / "chemcom.mps.gz")
    (result,) = measure("report, infeasible", "chemcom", problem, solver, threads=1)
    assert result.status == "infeasible"
