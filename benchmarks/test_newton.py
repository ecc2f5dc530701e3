"""The Newton solvers and preconditioners under the default loop, on generated LPs or on `--mps FOLDER`."""

from functools import partial

from benchmarks import models
from benchmarks.harness import CLAIMS
from sparselp.study import dense_lp, sparse_lp

SOLVERS = ["default", "normal", "augmented", "full", "stable_direct", "lsqr", "block_chol", "ilu", "basis", "diag"]
GENERATED = {
    "sparse-400x800": partial(sparse_lp, 400, 800),
    "sparse-400x800-dense2": partial(sparse_lp, 400, 800, dense_columns=2),
    "sparse-400x800-cond1e5": partial(sparse_lp, 400, 800, condition=1e5),
    "sparse-400x800-degenerate": partial(sparse_lp, 400, 800, degeneracy=0.2, dual_degeneracy=0.1),
    "dense-150x300": partial(dense_lp, 150, 300),
}
LARGE = {
    "sparse-3200x6400-dense2": partial(sparse_lp, 3200, 6400, dense_columns=2),
    "dense-500x1000": partial(dense_lp, 500, 1000),
}


def pytest_generate_tests(metafunc):
    models.parametrize(metafunc, GENERATED, LARGE, SOLVERS)


def test_newton(measure, row, build, solver):
    """A named solver may stall, but may not be wrong."""
    (result,) = measure("newton", row, build(), solver)
    assert solver != "default" or result.status in (*CLAIMS, "time_limit")
