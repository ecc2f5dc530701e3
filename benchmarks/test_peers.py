"""sparselp at its defaults beside HiGHS, Clarabel and PIQP, on generated LPs or on `--mps FOLDER`."""

from functools import partial

from benchmarks import models
from benchmarks.harness import CLAIMS
from benchmarks.peers import PEERS
from sparselp.study import dense_lp, positive_lp, sparse_lp

GENERATED = {
    "sparse-200x400": partial(sparse_lp, 200, 400),
    "sparse-1000x2000": partial(sparse_lp, 1000, 2000),
    "sparse-1000x2000-dense2": partial(sparse_lp, 1000, 2000, dense_columns=2),
    "sparse-1000x2000-nnz16": partial(sparse_lp, 1000, 2000, per_row=16),
    "sparse-1000x2000-cond1e5": partial(sparse_lp, 1000, 2000, condition=1e5),
    "sparse-1000x2000-degenerate": partial(sparse_lp, 1000, 2000, degeneracy=0.2, dual_degeneracy=0.1),
    "positive-100x300": partial(positive_lp, 100, 300),
    "dense-200x400": partial(dense_lp, 200, 400),
}
LARGE = {
    "sparse-3200x6400": partial(sparse_lp, 3200, 6400, dense_columns=2),
    "sparse-12800x25600": partial(sparse_lp, 12800, 25600, dense_columns=2),
    "dense-500x1000": partial(dense_lp, 500, 1000),
    "dense-1000x2000": partial(dense_lp, 1000, 2000),
}


def pytest_generate_tests(metafunc):
    models.parametrize(metafunc, GENERATED, LARGE, ["sparselp", *PEERS])


def test_peers(measure, benchmark, row, build, solver):
    """A peer's failure is a figure in the table. One of ours, short of the time limit, fails the test."""
    (answer,) = measure("peers", row, build(), "default" if solver == "sparselp" else solver)
    benchmark.extra_info["solver"] = solver
    assert solver in PEERS or answer.status in (*CLAIMS, "time_limit")
