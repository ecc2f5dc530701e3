import sys

import numpy as np
import pytest
import scipy.sparse as sp

from sparselp.linalg.ldl import analysis
from sparselp.linalg.ldl.core import core_of
from sparselp.linalg.ldl.resumable import Resumable
from sparselp.linalg.schur import SchurSystem
from sparselp.linalg.sparse import from_scipy, transpose
from sparselp.runtime.clock import Clock, OutOfTime
from sparselp.runtime.threads import Team


def pending(A, kept=None, clock=None, likely_limit=np.inf):
    A = from_scipy(A)
    kept = np.zeros(A.n, bool) if kept is None else kept
    return Resumable(analysis.analysing(A, transpose(A), kept, clock or Clock(), likely_limit))


def system_of(A, kept=None, threads=1, clock=None, dissect=False):
    A, found = from_scipy(A), pending(A, kept, clock).within(np.inf)
    found = found.dissected(A, Clock()) if dissect else found
    return SchurSystem(A, transpose(A), found, Clock(), Team(threads))


def random_matrix(m, n, density, seed=0):
    return sp.random_array((m, n), density=density, random_state=np.random.default_rng(seed), format="csc")


def with_slacks(A):
    return sp.hstack([A, sp.eye_array(A.shape[0])], format="csc")


def grid(side):
    path, eye = sp.eye_array(side, side - 1) - sp.eye_array(side, side - 1, k=-1), sp.eye_array(side)
    return sp.hstack([sp.kron(eye, path), sp.kron(path, eye)], format="csc")


def solved(system, g, rp):
    dx, dy = np.full(len(g), np.nan), np.full(len(rp), np.nan)
    system.solve(g, rp, dx, dy)
    return dx, dy


def assert_solves(system, A, absent=0.0):
    rng, (m, n) = np.random.default_rng(1), A.shape
    theta, delta = rng.uniform(0.1, 10, n) * (rng.random(n) >= absent), rng.uniform(0.01, 0.1, m)
    g, rp = rng.standard_normal(n), rng.standard_normal(m)
    assert system.factor(theta, delta) == 0
    dx, dy = solved(system, g, rp)
    assert not dx[theta == 0].any()
    np.testing.assert_allclose(dx, theta * (A.T @ dy - g), atol=1e-8)
    np.testing.assert_allclose(A @ dx + delta * dy, rp, atol=1e-8)
    r = rp.copy()
    system.solve_rows(r)
    np.testing.assert_allclose(A @ (theta * (A.T @ r)) + delta * r, rp, atol=1e-8)
    return dy


MATRICES = {
    "one entry": lambda: sp.csc_array([[2.0]]),
    "no rows": lambda: sp.csc_array((0, 3)),
    "no columns": lambda: sp.csc_array((3, 0)),
    "no entries": lambda: sp.csc_array((3, 4)),
    "very sparse": lambda: random_matrix(300, 500, 0.004),
    "filling": lambda: random_matrix(1200, 2000, 0.004),
    "grid": lambda: grid(60),
    "dense": lambda: random_matrix(230, 420, 1.0),
    "mostly dense": lambda: with_slacks(random_matrix(210, 300, 0.6)),
    "dense rows": lambda: sp.vstack([random_matrix(900, 1500, 0.001), random_matrix(3, 1500, 0.9)], format="csc"),
    "dense columns": lambda: with_slacks(random_matrix(700, 30, 0.8)),
}


@pytest.mark.parametrize("keep", ["none", "long", "some", "all"])
@pytest.mark.parametrize("name", MATRICES)
def test_solves_the_system(name, keep):
    A = MATRICES[name]()
    share = {"none": 0, "long": 0, "some": 0.3, "all": 1}[keep]
    kept = (np.random.default_rng(2).random(A.shape[1]) < share) | ((keep == "long") & (np.diff(A.indptr) > 8))
    system = system_of(A, kept, threads=2)
    assert_solves(system, A)
    assert_solves(system, A, absent=0.3)


@pytest.mark.parametrize("seed", range(60))
def test_random_patterns(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 150, 2)
    A = random_matrix(m, n, min(1, rng.uniform(0.5, 8) / m), seed)
    assert_solves(system_of(A, rng.random(n) < rng.choice([0, 0.1, 1]), dissect=seed % 3 == 0), A)


def test_theta_over_forty_orders_of_magnitude():
    rng, A = np.random.default_rng(0), with_slacks(random_matrix(200, 300, 0.02))
    theta, y = 10.0 ** rng.uniform(-20, 20, 500), rng.standard_normal(200)
    M = (A * theta) @ A.T
    system, r = system_of(A), M @ y
    system.factor(theta, np.zeros(200))
    system.solve_rows(r)
    scale = np.sqrt(M.diagonal())
    assert np.abs(M @ (r - y) / scale).max() < 1e-7 * np.abs(scale * y).max()


@pytest.mark.parametrize("density", [0.05, 1.0])
@pytest.mark.parametrize("big", [False, True])
def test_dependent_and_empty_rows_lose_their_pivots(density, big):
    B = with_slacks(random_matrix(60, 90, density)).tocsr()
    A = sp.vstack([B, B[[3]] + B[[7]], 2 * B[[5]], sp.csr_array((1, 150))], format="csc")
    system, rp = system_of(A), A @ np.ones(150)
    assert system.factor(np.ones(150), np.zeros(63), big_pivots=big, threshold=1e-13) == 3
    dx, dy = solved(system, np.zeros(150), rp)
    np.testing.assert_allclose(A @ dx, rp, atol=1e-9)
    assert np.count_nonzero(np.abs(dy) < 1e-100) == 3
    assert big or np.count_nonzero(dy) == 60


def test_a_tiny_row_is_not_a_lost_pivot():
    system = system_of(sp.csc_array([[1e-30, 1e-30], [0, 1.0]]))
    assert system.factor(np.ones(2), np.zeros(2)) == 0


def test_the_threshold_can_be_raised():
    system = system_of(sp.csc_array([[1, 0], [1, 1e-4]]))
    assert system.factor(np.ones(2), np.zeros(2)) == 0
    assert system.factor(np.ones(2), np.zeros(2), threshold=1e-6) == 1


@pytest.mark.parametrize("dissect", [False, True])
def test_bare_rows_wait_for_their_columns(dissect):
    A = grid(20).tocsr()[:-1]
    system, rp = system_of(A, np.ones(A.shape[1], bool), dissect=dissect), np.ones(A.shape[0])
    assert system.factor(np.ones(A.shape[1]), np.zeros(A.shape[0])) == 0
    np.testing.assert_allclose(A @ solved(system, np.zeros(A.shape[1]), rp)[0], rp, atol=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_counts_are_those_of_the_factor(seed):
    A = with_slacks(random_matrix(150, 200, 0.012, seed))
    system = system_of(A)
    order = system.analysis.supernodes.order
    counts = np.count_nonzero(np.linalg.cholesky((A @ A.T).toarray()[np.ix_(order, order)]), axis=0)
    assert (system.analysis.nonzeros, system.analysis.flops) == (counts.sum(), counts @ counts)


def test_a_tree_does_not_fill():
    child = np.arange(1, 500)
    parent = np.random.default_rng(0).integers(child)
    A = sp.csc_array((np.ones(998), (np.concatenate([child, parent]), np.tile(child - 1, 2))))
    assert system_of(A).analysis.nonzeros == 999


def test_a_grid_fills_far_less_than_its_band():
    assert system_of(grid(100)).analysis.nonzeros < 100**3 / 4


def test_a_transport_problem_fills_one_side_only():
    ones, eye = np.ones((1, 600)), sp.eye_array(600)
    A = sp.vstack([sp.kron(eye, ones), sp.kron(ones, eye)])
    found = system_of(A).analysis.by_true_degree(from_scipy(A), Clock())
    assert found.nonzeros == 600 * 601 + 600 * 601 // 2


@pytest.mark.parametrize("equations", [0, 5])
def test_long_rows_over_few_columns_go_first_without_an_ordering(equations):
    m, n = 2000, 300
    A = sp.hstack([random_matrix(m, n, 0.15), sp.eye_array(m, m - equations)], format="csc")
    system = system_of(A, np.arange(A.shape[1]) < n)
    hubs = analysis._hubs(system.analysis.graph, m)
    assert np.array_equal(hubs, np.arange(m + n) >= m - equations)
    assert system.analysis.nonzeros <= A.nnz + (n + equations + 1) ** 2 / 2
    assert_solves(system, A)


def cube(side):
    path = sp.eye_array(side, side - 1) - sp.eye_array(side, side - 1, k=-1)
    return sp.hstack([sp.kron(sp.eye_array(side), grid(side)), sp.kron(path, sp.eye_array(side**2))], format="csc")


def test_dissection_beats_minimum_degree_on_a_cube():
    pytest.importorskip("pymetis")
    A = cube(24)
    system = system_of(A, dissect=True)
    assert system.analysis.flops < 0.9 * system_of(A).analysis.flops
    assert system.analysis.arithmetic_seconds > analysis.REGROUP_SECONDS
    assert_solves(system, A)


def test_works_without_pymetis(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)
    assert_solves(system_of(grid(20), dissect=True), grid(20))


@pytest.mark.parametrize("threads", [2, 3, 8])
def test_threads_agree_with_one_and_repeat_their_bits(threads):
    A = sp.block_diag([cube(20), grid(150)], format="csc")
    kept = np.arange(A.shape[1]) % 500 == 0
    system = system_of(A, kept, threads=threads)
    first = assert_solves(system, A)
    assert system._storage.schedule.threads == system._storage.schedule.shares == threads
    np.testing.assert_array_equal(assert_solves(system, A), first)
    np.testing.assert_allclose(assert_solves(system_of(A, kept), A), first, atol=1e-10)


def test_the_bits_do_not_depend_on_which_threads_come(monkeypatch):
    A = sp.block_diag([cube(12), grid(100)], format="csc")
    system = system_of(A, threads=3)
    together = [assert_solves(system, A) for _ in range(20)]
    assert system._storage.schedule.threads == system._storage.schedule.shares == 3
    monkeypatch.setattr(Team, "_help", lambda team, k: None)
    alone = assert_solves(system_of(A, threads=3), A)
    assert all(np.array_equal(alone, dy) for dy in together)


@pytest.mark.parametrize("name", ["very sparse", "dense"])
def test_a_share_of_the_diagonal_joins_delta(name):
    A = MATRICES[name]()
    system, theta, r = system_of(A), np.linspace(1, 2, A.shape[1]), np.ones(A.shape[0])
    system.factor(theta, r / 10, share=0.5)
    system.solve_rows(y := r.copy())
    np.testing.assert_allclose(A @ (theta * (A.T @ y)) + (0.1 + 0.5 * (A.power(2) @ theta)) * y, r, atol=1e-9)


def test_threads_share_a_dense_matrix():
    A = sp.csc_array(np.random.default_rng(0).standard_normal((600, 3600)) / 60)
    system = system_of(A, threads=2)
    assert_solves(system, A)
    assert system._storage.schedule.shares > 1


@pytest.mark.parametrize("name", ["filling", "dense", "grid"])
def test_an_analysis_stops_at_its_limit_and_goes_on_from_there(name):
    A = MATRICES[name]()
    whole, in_parts = system_of(A).analysis, pending(A)
    assert in_parts.within(0.0) is None
    assert np.array_equal(in_parts.within(1.01 * whole.flops).supernodes.order, whole.supernodes.order)


def test_short_rows_under_long_columns_leave_a_small_core():
    rng, m, n = np.random.default_rng(0), 30_000, 300
    E = sp.csc_array((rng.uniform(1, 2, 2 * m) / 10, (np.repeat(np.arange(m), 2), rng.integers(n, size=2 * m))))
    A = sp.hstack([E, sp.eye_array(m, m - 5)], format="csc")
    system = system_of(A, np.arange(A.shape[1]) < n)
    core = core_of(system.analysis.graph, m)
    assert (core.rows, len(core.nodes)) == (5, n + 5)  # the rows without a slack wait for their columns
    assert_solves(system, A)
    assert_solves(system_of(A, np.arange(A.shape[1]) < n, dissect=True), A)


def test_a_large_random_matrix_is_refused_on_a_sample(monkeypatch):
    ordered, schur_graph = [], analysis.schur_graph
    monkeypatch.setattr(analysis, "schur_graph", lambda A, *rest: ordered.append(A.m) or schur_graph(A, *rest))
    assert pending(random_matrix(40_000, 40_000, 1e-4), likely_limit=1e8).within(1e8) is None
    assert 0 < max(ordered) <= 10_000


def test_another_system_shares_the_analysis_and_not_the_factor():
    A = MATRICES["filling"]()
    B = A.copy()
    B.data = np.cos(B.data * 100)
    system, values = system_of(A), from_scipy(B)
    dy = assert_solves(system, A)
    assert_solves(SchurSystem(values, transpose(values), system.analysis, Clock(), Team(2)), B)
    system.release()
    with pytest.raises(RuntimeError, match="needs a factorisation"):
        system.solve_rows(np.ones(A.shape[0]))
    np.testing.assert_array_equal(assert_solves(system, A), dy)


@pytest.mark.parametrize("threads", [1, 2])
def test_the_clock_stops_analysis_and_factorisation(threads):
    A = from_scipy(MATRICES["filling"]())
    with pytest.raises(OutOfTime):
        system_of(MATRICES["filling"](), clock=Clock(-1))
    late = SchurSystem(A, transpose(A), system_of(MATRICES["filling"]()).analysis, Clock(-1), Team(threads))
    with pytest.raises(OutOfTime):
        late.factor(np.ones(A.n), np.ones(A.m))


def test_not_a_number_is_a_lost_pivot_and_no_hang():
    A = MATRICES["filling"]()
    assert system_of(A, threads=2).factor(np.full(2000, np.nan), np.ones(1200)) > 0


def test_one_full_column_needs_no_graph():
    A = with_slacks(sp.csc_array(np.ones((800, 1))))
    system = system_of(A)
    assert not len(system.analysis.graph.idx)
    assert_solves(system, A)
