"""The experiments of Wolkowicz's 2004 slides, on one thread, to their tolerance of 1e-12."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

import sparselp
from benchmarks.harness import large
from sparselp.study import method, sparse_lp

SETTINGS = {"tol": 1e-12, "threads": 1}
THREE_SOLVERS = ["slides_normal", "slides_direct", "slides_diag", "default"]
# m, and the published nonzeros of E and condition of the optimal basis
DATA_SETS = {
    1: (100, 1233, 51295),
    2: (200, 2526, 354937),
    3: (200, 4358, 63955),
    4: (400, 5121, 14261771),
    5: (400, 8939, 459727),
    6: (800, 10332, 11311945),
    7: (800, 18135, 4751747),
}
SIZES = [(400, 800), (400, 1600), (400, 3200), (800, 1600), (800, 3200), (1600, 3200), (1600, 6400), (3200, 6400)]
PERTURBATIONS = 10


def data_set(number):
    m, nonzeros, condition = DATA_SETS[number]
    return sparse_lp(m, 2 * m, per_row=nonzeros // m, condition=condition)


@pytest.mark.parametrize("solver", ["slides_normal", "slides_direct", "slides_block_chol", "block_chol", "default"])
@pytest.mark.parametrize("number", DATA_SETS)
def test_solvers(measure, number, solver):
    measure("slides, solvers", f"set {number}", data_set(number), solver, **SETTINGS)


@pytest.mark.parametrize("solver", ["slides_ilu", "slides_diag"])
@pytest.mark.parametrize("number", [1, 2, 3, *map(large, (4, 5, 6, 7))])
def test_preconditioners(measure, number, solver):
    measure("slides, preconditioners", f"set {number}", data_set(number), solver, **SETTINGS)


@pytest.mark.parametrize("solver", THREE_SOLVERS)
@pytest.mark.parametrize("per_row", [2, 4, 8, 16, 32])
def test_density(measure, per_row, solver):
    lp = sparse_lp(1000, 2000, per_row=per_row, dense_columns=2)
    measure("slides, density", f"nnz{per_row}", lp, solver, **SETTINGS)


@pytest.mark.parametrize("solver", THREE_SOLVERS)
@pytest.mark.parametrize(("m", "n"), SIZES)
def test_size(measure, m, n, solver):
    measure("slides, size", f"{m}x{n}", sparse_lp(m, n, per_row=3, dense_columns=2), solver, **SETTINGS)


@pytest.mark.parametrize("solver", THREE_SOLVERS)
@pytest.mark.parametrize("columns", range(5))
def test_dense_columns(measure, benchmark, columns, solver):
    lp = sparse_lp(1000, 2000, per_row=3, dense_columns=columns)
    (result,) = measure("slides, dense columns", f"den{columns}", lp, solver, **SETTINGS)
    if solver == "slides_diag":
        benchmark.extra_info["LSQR steps by iteration"] = [row.lsqr_steps for row in result.history]


@pytest.mark.parametrize("solver", ["slides_normal", "slides_direct", large("slides_diag"), "slides", "default"])
@pytest.mark.parametrize("share", [0, 0.2, 0.5])
def test_degeneracy(measure, share, solver):
    lps = [sparse_lp(200, 400, degeneracy=share, dual_degeneracy=share, seed=seed) for seed in range(5)]
    measure("slides, degeneracy", f"{share:.0%} of x and z", lps, solver, **SETTINGS)


@pytest.mark.parametrize(
    "changes",
    [
        {"step": "fraction", "step_fraction": 0.95},
        {"step": "fraction", "step_fraction": 0.9998},
        {"step": "mehrotra"},
        {"step": "boundary"},
        {"pure_newton": "kantorovich"},
        {"purify": True},
    ],
    ids=lambda changes: "-".join(map(str, changes.values())),
)
def test_no_backtracking(measure, changes):
    lps = [sparse_lp(200, 400, seed=seed) for seed in range(10)]
    measure("slides, no backtracking", "200x400", lps, method("slides_direct", **changes), **SETTINGS)


def perturbation(lp, rng):
    """A function of r: the problem with A + r dA, b + r db and c + r dc. Each has norm 1, and dA has A's pattern."""
    problem, (m, n) = lp.problem, lp.problem.A.shape
    dA = sp.csc_array((rng.standard_normal(problem.A.nnz), problem.A.indices, problem.A.indptr), (m, n))
    dA, db, dc = (d / np.linalg.norm(d, 2) for d in (dA.toarray(), rng.standard_normal(m), rng.standard_normal(n)))

    def perturbed(r):
        b = problem.row_lower + r * db
        return problem.replace(A=problem.A + r * sp.csc_array(dA), c=problem.c + r * dc, row_lower=b, row_upper=b)

    return perturbed


def radius(holds):
    """Where a property that holds at r = 0 ends, to 1%."""
    low, high = 1e-4, 10.0
    while high > 1.01 * low:
        middle = (low * high) ** 0.5
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def stays_optimal(basis, problem):
    B = problem.A[:, basis]
    z = problem.c - problem.A.T @ spsolve(B.T, problem.c[basis])
    return spsolve(B, problem.row_lower).min() >= 0 and np.delete(z, basis).min() >= 0


@pytest.mark.parametrize("m", [100, 200, 400])
def test_warm_start_radii(measure, benchmark, m):
    """Within the radius, a warm start takes one step. In theory that is for as long as the basis stays optimal."""
    lp = sparse_lp(m, 2 * m)
    rng = np.random.default_rng(1)
    families = [perturbation(lp, rng) for _ in range(PERTURBATIONS)]
    warm = {"warm_start": (lp.x, lp.y), "presolve": False, "threads": 1}
    found = [radius(lambda r, f=f: sparselp.solve(f(r), max_iter=1, **warm).status == "optimal") for f in families]
    theory = [radius(lambda r, f=f: stays_optimal(lp.basis, f(r))) for f in families]
    inside = [family(r / 2) for family, r in zip(families, theory, strict=True)]
    results = measure("slides, warm starts", lp.name, inside, "default", **warm)
    shares = np.divide(found, theory)
    benchmark.extra_info.update({"least share of the theory's": shares.min(), "radii": sorted(found)})
    assert all(result.status == "optimal" and result.iterations <= 1 for result in results)
