import numpy as np
import pytest
import scipy.sparse as sp

from sparselp import Method, solve
from sparselp.linalg.ldl.dissection import fails_on_a_subtree
from sparselp.newton.direct import single
from tests.cluster.models import blocks
from tests.linalg.test_schur import cube, solved, system_of
from tests.oracle import events


@pytest.fixture(scope="module")
def block_angular():
    return sp.csc_array(blocks(40, 150)[0].A)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("keep", ["dense", "all"])
def test_windows_give_the_factor_in_double_precision_rounded(block_angular, keep, threads):
    A, rng = block_angular, np.random.default_rng(0)
    kept = np.diff(A.indptr) > (20 if keep == "dense" else 1)
    theta, delta = 10 ** rng.uniform(-2, 2, A.shape[1]), np.full(A.shape[0], 1e-3)
    g, rp = rng.standard_normal(A.shape[1]), rng.standard_normal(A.shape[0])
    double = system_of(A, kept, threads)
    rounded = double.in_single_precision()
    double.factor(theta, delta)
    rounded.factor(theta, delta)
    assert rounded.compute_in_double()
    for _ in range(2):
        assert rounded.factor(theta, delta) == 0
    for panel in double.analysis.plan.layout.panels:
        height = panel["head"] + panel["below"]
        exact, stored = (system._storage.factored.L[panel["start"] :] for system in (double, rounded))
        exact, stored = (L[: height * panel["width"]].reshape(-1, height)[:, panel["head"] :] for L in (exact, stored))
        np.testing.assert_array_equal(stored, exact.astype(np.float32))
    assert len(rounded._storage.factoring.factor.L) < 0.3 * len(double._storage.factored.L)
    np.testing.assert_allclose(solved(rounded, g, rp)[1], solved(double, g, rp)[1], atol=1e-3)


def test_a_dense_factor_has_no_windows():
    A = sp.csc_array(np.random.default_rng(0).standard_normal((300, 400)))
    system = system_of(A).in_single_precision()
    system.factor(np.ones(400), np.zeros(300))
    assert not system.compute_in_double()


@pytest.mark.parametrize("options", [{}, {"precond": "block_chol"}], ids=str)
def test_a_solve_can_end_without_a_factor_stored_in_double_precision(options, monkeypatch):
    monkeypatch.setattr(single, "MIN_BYTES_TO_SAVE", 0)
    monkeypatch.setattr(single, "SAVED_SHARE", 100.0)  # as if the factor were large
    problem, optimum = blocks(40, 300)
    result = solve(problem, method=Method(factor="single"), **options)
    assert result.objective == pytest.approx(optimum, rel=1e-8)
    assert "factor computed in double precision, stored in single" in events(result)
    assert "factor in double precision" not in events(result)


def test_a_trial_on_one_block_shows_whether_dissection_would_help(block_angular):
    pytest.importorskip("pymetis")

    def fails(A, kept=None):
        found = system_of(A, kept).analysis
        return fails_on_a_subtree(found.graph, found.supernodes)

    assert fails(block_angular, np.diff(block_angular.indptr) > 20)
    assert not fails(sp.block_diag([cube(24)] * 11, format="csc"))
    assert not fails(cube(16))
