import numpy as np
import pytest

from sparselp.linalg import lsqr
from sparselp.linalg.sparse import from_scipy
from sparselp.linalg.triangular import Triangular, sweep_backward, sweep_forward
from sparselp.linalg.weighted import DenseColumns, WeightedLeastSquares, finish
from sparselp.runtime.clock import Clock
from sparselp.runtime.threads import Team


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def scattered(rng, k, n):
    return np.eye(k, n) + rng.standard_normal((k, n)) * (rng.random((k, n)) < 3 / k)


def solved(R, d, f, least_share=1e-30, dense=None):
    run, y = WeightedLeastSquares(from_scipy(R.T), least_share, dense), np.zeros(len(R))
    run.weigh(d)
    run.pose(f, 1000, gradient=1e-11)
    finish([run], Team(), Clock())
    run.add_solution(1.0, y)
    return run, y


def test_the_sweeps_are_the_preconditioned_matrix_and_its_transpose(rng):
    R, d = scattered(rng, 30, 70), np.exp(rng.normal(0, 2, 70))
    L = Triangular(from_scipy(R.T), 1e-30)
    L.factor(d, np.empty(70))
    u, v, Cu, Ctv = rng.standard_normal(70), rng.standard_normal(30), np.empty(30), np.empty(70)
    sweep_forward(L.sweeps, u[np.argsort(L.sweeps.place)], Cu)
    sweep_backward(L.sweeps, v, Ctv, np.empty(30))
    Ctv = Ctv[L.sweeps.place]
    assert Cu == pytest.approx(L.solve(R @ (d * u)))
    assert Ctv @ u == pytest.approx(v @ Cu)


@pytest.mark.parametrize("least_share", [1e-30, 1e-4, 1.0])
def test_least_squares(rng, least_share):
    R, d, f = scattered(rng, 40, 90), np.exp(rng.normal(0, 1, 90)), rng.standard_normal(90)
    run, y = solved(R, d, f, least_share)
    assert y == pytest.approx(np.linalg.lstsq((R * d).T, f)[0], abs=1e-8)
    assert run.fit == pytest.approx(y @ (R * d))


def test_the_triangle_beats_the_diagonal_however_the_rows_are_scaled(rng):
    R, d, f = scattered(rng, 200, 400), np.exp(rng.normal(0, 2, 400)), rng.standard_normal(400)
    steps = solved(R, d, f)[0].steps
    assert steps < solved(R, d, f, 1.0)[0].steps / 2
    assert solved(R * 2.0 ** rng.integers(-9, 9, (200, 1)), d, f)[0].steps == steps


def test_dense_columns_are_taken_out_exactly(rng):
    R, d, f = np.hstack([np.eye(50), rng.standard_normal((50, 3))]), rng.uniform(1, 9, 53), rng.standard_normal(53)
    run, y = solved(R, d, f, dense=DenseColumns(np.arange(50, 53, dtype=np.int32), R[:, 50:].T.copy()))
    assert run.steps == 1
    assert y == pytest.approx(np.linalg.lstsq((R * d).T, f)[0])


def test_a_run_in_pieces_gives_the_same_bits(rng, monkeypatch):
    R, d, f = scattered(rng, 40, 90), np.exp(rng.normal(0, 1, 90)), rng.standard_normal(90)
    whole = solved(R, d, f)[1]
    monkeypatch.setattr(lsqr, "_VISITS_PER_CALL", 1000)
    assert (solved(R, d, f)[1] == whole).all()
