"""The sparse kernels against SciPy's, and the factorisation's flop rate against LAPACK's dense Cholesky."""

from timeit import repeat

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import sparselp
from sparselp.linalg.ldl.analysis import analyse
from sparselp.linalg.schur import SchurSystem
from sparselp.linalg.sparse import from_scipy, multiply, transpose
from sparselp.runtime.clock import Clock
from sparselp.runtime.threads import Team, serial_blas
from tests.linalg.test_schur import cube, grid, random_matrix, with_slacks

GENERATED = {
    "grid": lambda: with_slacks(grid(200)),
    "cube": lambda: with_slacks(cube(25)),
    "random": lambda: with_slacks(random_matrix(2000, 3000, 0.002)),
}
PUBLIC = ["dfl001", "qap12", "qap15", "pds-20"]
DELTA = 1e-6
LAPACK_ORDER = 3000


@pytest.fixture(autouse=True)
def one_blas_thread():
    with serial_blas():
        yield


@pytest.fixture(params=[1, 2], ids="{}-threads".format)
def team(request):
    team = Team(request.param)
    yield team
    team.close()


@pytest.fixture(scope="module")
def lapack_rate():
    """Flops a second, on one thread."""
    M = np.asfortranarray(LAPACK_ORDER * np.eye(LAPACK_ORDER) + 1)
    with serial_blas():
        seconds = repeat(lambda: scipy.linalg.lapack.dpotrf(M, lower=1, clean=0, overwrite_a=1), number=1, repeat=5)
    return LAPACK_ORDER**3 / 3 / min(seconds)


def matrix(request, name):
    if name in GENERATED:
        return GENERATED[name]()
    problem = sparselp.read(next(request.getfixturevalue("data").glob(f"*/{name}.mps*")))
    slacks = sp.eye_array(problem.A.shape[0], format="csc")[:, problem.row_lower < problem.row_upper]
    return sp.hstack([problem.A, slacks], format="csc")


def analysed(A, team):
    A = from_scipy(A)
    At = transpose(A)
    clock = Clock()
    analysis = analyse(A, At, np.zeros(A.n, bool), clock)
    return SchurSystem(A, At, analysis.dissected(A, clock) if analysis.dissection_pays() else analysis, clock, team)


def factored(A, team):
    system = analysed(A, team)
    system.factor(np.ones(A.shape[1]), np.full(A.shape[0], DELTA))
    return system


def superlu(A):
    M = (A @ A.T + DELTA * sp.eye_array(A.shape[0])).tocsc()
    return splu(M, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


@pytest.mark.parametrize("name", [*GENERATED, *PUBLIC])
def test_flop_rate(benchmark, request, name, team, lapack_rate, capsys):
    """The time includes assembly, and the flops leave out padding, so the rate errs on the low side."""
    benchmark.group = f"factor {name}"
    A = matrix(request, name)
    system = factored(A, team)
    theta = np.ones(A.shape[1])
    delta = np.full(A.shape[0], DELTA)
    assert benchmark.pedantic(system.factor, (theta, delta), rounds=7) == 0
    if benchmark.stats:
        rate = system.analysis.flops / benchmark.stats["min"]
        benchmark.extra_info.update(gflops=rate / 1e9, share_of_lapack=rate / lapack_rate)
        with capsys.disabled():
            print(f"\n{name} on {team.size}: {rate / 1e9:.1f} Gflop/s, {rate / lapack_rate:.0%} of LAPACK on 1", end="")


@pytest.mark.parametrize("side", ["sparselp", "scipy"])
@pytest.mark.parametrize("name", GENERATED)
def test_analyse_and_factor(benchmark, name, side):
    benchmark.group = f"analyse and factor {name}"
    A = GENERATED[name]()
    run = (lambda: superlu(A)) if side == "scipy" else (lambda: factored(A, Team()))
    benchmark.pedantic(run, rounds=2, warmup_rounds=1)


@pytest.mark.parametrize("side", ["sparselp", "scipy"])
@pytest.mark.parametrize("name", GENERATED)
def test_solve(benchmark, name, side):
    benchmark.group = f"solve {name}"
    A = GENERATED[name]()
    r = np.ones(A.shape[0])
    factor = superlu(A) if side == "scipy" else factored(A, Team())

    def in_a_copy():
        y = r.copy()
        factor.solve_rows(y)
        return y

    y = benchmark.pedantic((lambda: factor.solve(r)) if side == "scipy" else in_a_copy, rounds=20, warmup_rounds=1)
    np.testing.assert_allclose(A @ (A.T @ y) + DELTA * y, r)


@pytest.fixture(scope="module")
def dense():
    return np.asfortranarray(np.random.default_rng(0).standard_normal((1000, 2000)))


@pytest.mark.benchmark(group="form and factor dense 1000 x 2000")
def test_dense(benchmark, dense, team):
    assert benchmark.pedantic(factored(dense, team).factor, (np.ones(2000), np.zeros(1000)), rounds=7) == 0


@pytest.mark.benchmark(group="form and factor dense 1000 x 2000")
def test_dense_by_scipy(benchmark, dense):
    def form_and_factor():
        M = scipy.linalg.blas.dsyrk(1.0, dense * np.ones(2000), lower=1)
        return scipy.linalg.lapack.dpotrf(M, lower=1, overwrite_a=1)[1]

    assert benchmark.pedantic(form_and_factor, rounds=7) == 0


@pytest.mark.parametrize("side", ["sparselp", "scipy"])
@pytest.mark.benchmark(group="A x")
def test_product(benchmark, side):
    A = GENERATED["grid"]()
    ours = from_scipy(A)
    x = np.ones(A.shape[1])
    out = np.empty(A.shape[0])
    run = (lambda: A @ x) if side == "scipy" else (lambda: multiply(ours, x, out))
    benchmark.pedantic(run, rounds=100, warmup_rounds=1)
