from functools import partial

import numpy as np
import pytest

from sparselp.study import dense_lp, packing_lp, positive_lp, sparse_lp

FAMILIES = [sparse_lp, dense_lp, positive_lp, partial(sparse_lp, degeneracy=0.3, dual_degeneracy=0.2)]


def basis_condition(lp):
    return np.linalg.cond(lp.problem.A[:, lp.basis].toarray())


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("m", "n"), [(1, 2), (2, 3), (9, 10), (30, 45), (30, 200)])
@pytest.mark.parametrize("seed", range(3))
def test_the_planted_point_is_an_optimal_vertex(family, m, n, seed):
    lp = family(m, n, seed=seed)
    A, b, c = lp.problem.A, lp.problem.row_lower, lp.problem.c
    assert A.shape == (m, n)
    assert np.allclose(A @ lp.x, b, rtol=0, atol=1e-12)
    assert np.allclose(A.T @ lp.y + lp.z, c, rtol=0, atol=1e-12)
    assert min(lp.x.min(), lp.z.min()) >= 0
    assert not lp.z[lp.basis].any() and not np.delete(lp.x, lp.basis).any()
    assert basis_condition(lp) < 1e6
    assert lp.objective == pytest.approx(b @ lp.y)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_seed_decides(family):
    first, again, other = (family(10, 30, seed=seed) for seed in (5, 5, 6))
    assert (first.problem.A != again.problem.A).nnz == 0 and np.array_equal(first.problem.c, again.problem.c)
    assert not np.array_equal(first.problem.c, other.problem.c) and first.name != other.name


def test_the_sparse_family_has_the_structure_asked_for():
    A = sparse_lp(100, 250, per_row=7, dense_columns=3).problem.A.toarray()
    assert np.array_equal(A[:, :100], np.eye(100))
    assert set(np.count_nonzero(A[:, 100:-3], axis=1)) == {7, 8}
    assert A[:, -3:].all()


def test_degeneracy_is_a_share_of_each_side():
    lp = sparse_lp(100, 300, degeneracy=0.25, dual_degeneracy=0.1)
    assert (np.count_nonzero(lp.x), np.count_nonzero(lp.z)) == (75, 180)


@pytest.mark.parametrize("condition", [None, 1e3, 1e8])
@pytest.mark.parametrize("seed", range(3))
def test_the_sparse_basis_has_about_the_condition_asked_for(condition, seed):
    assert 0.2 < basis_condition(sparse_lp(150, 300, condition=condition, seed=seed)) / (condition or 10) < 5


@pytest.mark.parametrize("condition", [None, 1, 1e4])
def test_the_dense_bases_have_the_condition_asked_for(condition):
    lp, expected = dense_lp(40, 100, condition=condition), pytest.approx(condition or np.log(40))
    assert basis_condition(lp) == expected
    assert np.linalg.cond(lp.problem.A[:, :40].toarray()) == expected


def test_the_packing_family_is_feasible_and_bounded():
    problem = packing_lp(30, 90, per_column=4)
    A = problem.A.toarray()
    assert np.array_equal(A[:, :30], np.eye(30))
    assert set(np.count_nonzero(A[:, 30:] > 0, axis=0)) == {4}
    assert A.min() == 0 < problem.row_lower.min()
    assert problem.c[30:].max() < 0


def test_the_positive_family_has_positive_costs():
    assert positive_lp(20, 50).problem.c.min() > 0


@pytest.mark.parametrize(
    ("family", "size", "settings", "cause"),
    [
        (sparse_lp, (0, 5), {}, "m is 0"),
        (dense_lp, (5, 5), {}, "n is 5"),
        (positive_lp, (2.5, 5), {}, "whole number"),
        (sparse_lp, (5, 8), {"dense_columns": 3}, "at least 9"),
        (sparse_lp, (5, 10), {"degeneracy": 2}, "degeneracy"),
        (sparse_lp, (2, 10), {"condition": 100}, "two basic columns"),
        (dense_lp, (5, 10), {"condition": "high"}, "condition"),
        (dense_lp, (5, 10), {"seed": None}, "seed"),
    ],
)
def test_bad_arguments_are_named(family, size, settings, cause):
    with pytest.raises(ValueError, match=cause):
        family(*size, **settings)
