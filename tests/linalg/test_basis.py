import numpy as np
import pytest
import scipy.sparse as sp

from sparselp.linalg.lu.active import MAX_INDEXED_COLUMNS
from sparselp.linalg.lu.basis import BasisLU, choose_basis
from sparselp.linalg.lu.damped import DampedLeastSquares
from sparselp.linalg.lu.eliminate import TooMuchFill
from sparselp.linalg.lu.probes import squared_row_norms
from sparselp.linalg.sparse import from_scipy, transpose
from sparselp.runtime.clock import Clock, OutOfTime

SHAPES = [(1, 3, 1.0), (12, 30, 0.15), (60, 150, 0.04), (150, 330, 0.03), (40, 90, 1.0), (200, 300, 1.0), (50, 20, 0.1)]


def integers(m, n, density, rng):
    return rng.choice([-2.0, -1.0, 1.0, 2.0], (m, n)) * (rng.random((m, n)) < density)


def choose(A, weight, clock=None):
    S = from_scipy(A)
    return choose_basis(S, transpose(S), weight, clock or Clock())


def basis_matrix(A, columns):
    return np.hstack([A, np.eye(len(A))])[:, columns]


def assert_solves(A, lu, rng):
    B = basis_matrix(A, lu.columns)
    for matrix, solve in ((B, lu.solve), (B.T, lu.solve_transposed)):
        b = rng.normal(size=len(B))
        x = b.copy()
        solve(x)
        assert np.abs(matrix @ x - b).max() <= 1e-11 * (1 + np.abs(x).max())


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(3))
def test_each_class_of_weight_gives_as_many_columns_as_it_can(shape, seed):
    rng = np.random.default_rng(seed)
    A = integers(*shape, rng)
    m, n = A.shape
    A[:, n // 2 :: 3] = A[:, : len(range(n // 2, n, 3))]
    A[m - m // 5 :] = A[: m // 5]
    weight = 100.0 ** rng.integers(-4, 5, n)
    basis = choose(A, weight)
    assert np.linalg.matrix_rank(basis_matrix(A, basis)) == m
    for cut in np.unique(weight):
        assert (weight[basis[basis < n]] >= cut).sum() == np.linalg.matrix_rank(A[:, weight >= cut])
    lu = BasisLU(from_scipy(A), basis, Clock())
    assert len(lu.repaired) == 0
    assert_solves(A, lu, rng)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_singular_basis_is_repaired(shape):
    rng = np.random.default_rng(0)
    A = integers(*shape, rng)
    m, n = A.shape
    columns = rng.integers(0, n + m // 4, m).astype(np.int32)
    lu = BasisLU(from_scipy(A), columns, Clock())
    assert len(lu.repaired) == m - np.linalg.matrix_rank(basis_matrix(A, columns))
    assert set(np.flatnonzero(lu.columns != columns)) == set(lu.repaired)
    assert_solves(A, lu, rng)


def test_a_nearly_dependent_column_is_taken_only_when_nothing_else_is_left():
    A = np.array([[1.0, 1.0, 0.0], [1.0, 1.0 + 1e-5, 1.0]])
    assert set(choose(A, np.array([1e4, 1e2, 1.0]))) == {0, 2}
    assert set(choose(A[:, :2], np.array([1e4, 1e2]))) == {0, 1}


def test_zero_and_infinite_weights():
    assert set(choose(np.array([[1.0, 1, 1, 0], [0, 0, 0, 1]]), np.array([1, np.inf, 0, 0]))) == {1, 3}


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (3, 2)])
def test_an_empty_matrix_has_the_unit_basis(shape):
    m, n = shape
    basis = choose(np.zeros(shape), np.ones(n))
    assert list(basis) == list(range(n, n + m))
    r = np.arange(float(m))
    BasisLU(from_scipy(np.zeros(shape)), basis, Clock()).solve(r)
    assert list(r) == list(range(m))


def test_an_arrow_does_not_fill():
    m = 500
    A = sp.lil_array(4 * sp.eye_array(m))
    A[0, 1:] = A[1:, 0] = 1.0
    factors = BasisLU(from_scipy(A), np.arange(m), Clock()).factors
    assert len(factors.L.idx) + len(factors.Ut.idx) == 2 * (m - 1)


def test_the_time_limit_is_heeded():
    with pytest.raises(OutOfTime):
        choose(np.eye(3), np.ones(3), Clock(-1.0))


def test_columns_that_reach_all_of_l_are_chosen_by_weight_too():
    rng = np.random.default_rng(0)
    spanning_40, spanning_10 = (rng.normal(size=(60, rank)) @ rng.normal(size=(rank, 100)) for rank in (40, 10))
    A = np.hstack([spanning_40, spanning_10, rng.normal(size=(60, 100))])
    basis = choose(A, np.repeat([1e4, 1e2, 1.0], 100))
    assert list(np.bincount(basis // 100)) == [40, 10, 10]


def test_a_first_pivot_that_fills_everything_in():
    """The heaviest column must pivot on the full row, and the first workspace has no room for that."""
    m = 200
    A = np.eye(m)
    A[0, 1:], A[1:, 0] = 1.0, 0.01
    assert set(choose(A, np.r_[1e6, np.ones(m - 1)], Clock(60.0))) == set(range(m))


@pytest.mark.parametrize("shape", SHAPES)
def test_damped_least_squares_through_the_factors(shape):
    rng = np.random.default_rng(0)
    A = integers(*shape, rng)
    m, n = A.shape
    D = rng.uniform(0.5, 2, n + m)
    lu = BasisLU(from_scipy(A), choose(A, D[:n]), Clock())
    nonbasic = rng.permutation(np.setdiff1d(np.arange(n), lu.columns)).astype(np.int32)
    weighted_B = basis_matrix(A, lu.columns) * D[lu.columns]
    W = np.linalg.solve(weighted_B, A[:, nonbasic] * D[nonbasic])
    f_B, f_E = rng.normal(size=m), rng.normal(size=len(nonbasic))
    w = np.linalg.solve(np.eye(m) + W @ W.T, f_B + W @ f_E)
    left = f_E - W.T @ w

    lsqr = DampedLeastSquares(lu.factors, from_scipy(A), nonbasic, 1 / D[lu.columns], D[nonbasic], Clock())
    assert lsqr.solve(f_B, f_E.copy(), 0.0, 1)[0] == 1
    steps, prices = lsqr.solve(f_B, f_E, 1e-9, 10_000)
    assert steps < 10_000
    np.testing.assert_allclose(weighted_B.T @ prices, w, atol=1e-7)
    np.testing.assert_allclose(f_E, left, atol=1e-7)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("with_units", [False, True])
def test_probes_estimate_the_norms_of_the_rows(shape, with_units):
    rng = np.random.default_rng(0)
    A = integers(*shape, rng)
    m, n = A.shape
    weights = 10.0 ** rng.uniform(-3, 3, n + m * with_units)
    lu = BasisLU(from_scipy(A), choose(A, weights[:n]), Clock())
    G = np.linalg.solve(basis_matrix(A, lu.columns), basis_matrix(A, np.arange(len(weights))) * weights)
    norms = np.linalg.norm(G, axis=1)
    estimates = np.sqrt(squared_row_norms(lu.factors, from_scipy(A), weights))
    assert (np.abs(estimates - norms) <= 0.8 * norms + 1e-9).all()


def test_a_choice_stops_at_its_limit_of_fill():
    S = from_scipy(integers(150, 330, 0.1, np.random.default_rng(0)))
    with pytest.raises(TooMuchFill):
        choose_basis(S, transpose(S), np.arange(330.0), Clock(), most_entries=1000)


@pytest.mark.parametrize("seed", range(4))
def test_long_columns_fill_in_and_cancel_like_any_other(seed):
    rng, m = np.random.default_rng(seed), 1200
    cycles = sp.eye_array(m) - sp.eye_array(m).tocsc()[:, rng.permutation(m)]
    long = sp.csc_array(rng.choice([-1.0, 0.0, 1.0], (m, MAX_INDEXED_COLUMNS + 8), p=[0.05, 0.9, 0.05]))
    A = sp.hstack([long, cycles, sp.eye_array(m)], format="csc")
    A.eliminate_zeros()
    columns = choose(A, np.repeat([100.0, 10.0, 1.0], [long.shape[1], m, m]))
    assert set(range(long.shape[1])) < set(columns)
    lu = BasisLU(from_scipy(A), columns, Clock())
    assert not len(lu.repaired)
    assert_solves(A.toarray(), lu, rng)
