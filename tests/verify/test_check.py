from fractions import Fraction

import numpy as np
import pytest

from sparselp import Problem, solve
from sparselp.model.lp import minimisation, products
from sparselp.verify.certificates import farkas_proof, farkas_reach, ray_reach
from sparselp.verify.claim import claim_of
from tests.oracle import INF, planted


def passes(problem, x, y):
    return claim_of(minimisation(problem), np.array(x, float), np.array(y, float)).holds(1e-8)


def test_products_are_rounded_once():
    rng = np.random.default_rng(0)
    A, y = rng.normal(size=(30, 4)) * 1e10, rng.normal(size=30)
    c = A.T @ y
    exact = [Fraction(c[j]) - sum(Fraction(a) * Fraction(v) for a, v in zip(A[:, j], y, strict=True)) for j in range(4)]
    assert products(minimisation(Problem(A, c)), np.zeros(4), y).z == pytest.approx([*map(float, exact)], rel=1e-9)


def test_one_row_in_small_units_is_held_to_them():
    problem = Problem([[1, 1], [1e-10, -1e-10]], [1, 2], row_lower=[2, -INF], row_upper=[INF, 0])
    assert passes(problem, [1, 1], [1.5, -0.5e10])
    assert not passes(problem, [2, 0], [1, 0])


def test_noise_in_one_right_hand_side_is_not_a_small_unit():
    assert solve(Problem([[1, 1, 0], [0, 1, 1]], [1, 1, -1], row_upper=[-1e-10, 3])).objective == pytest.approx(-3)


def test_a_real_reduced_cost_on_a_huge_bound_is_not_excused():
    assert not passes(Problem([[1, 0]], [1, -1e-12], row_lower=1, col_upper=1e15), [1, 0], [1])


def test_rounding_in_a_reduced_cost_prices_no_huge_bound():
    A, b, c, x = planted(20, 50)
    result = solve(Problem(A, c, row_lower=b, row_upper=b, col_lower=np.where(x > 0, -1e15, 0), col_upper=1e15))
    assert result.status == "optimal"
    assert result.x == pytest.approx(x)


def test_large_terms_do_not_widen_the_tolerance():
    late = Problem([[1, -1]], [0, 0], row_lower=2, col_lower=1.7e9)
    assert passes(late, [1.7e9 + 2, 1.7e9], [0])
    assert not passes(late, [1.7e9 + 1.999, 1.7e9], [0])


def test_a_point_that_passes_only_by_its_rounding_is_no_answer():
    claim = claim_of(minimisation(Problem([[1, -1]], [0, 0], row_lower=3)), np.full(2, 1e16), np.zeros(1))
    assert claim.holds(1e-8)
    assert not claim.is_clear(1e-8)


def test_the_claim_changes_nothing():
    lp, x, y = minimisation(Problem([[1, 1]], [1, 2], row_lower=1)), np.array([1.5, -0.5]), np.array([-1.0])
    assert min(claim_of(lp, x, y).errors) > 0.1
    assert (x.tolist(), y.tolist()) == ([1.5, -0.5], [-1])


def test_a_basic_column_has_a_reduced_cost_of_exactly_zero():
    A, b, c, x = planted(20, 50)
    assert np.array_equal(solve(A, b, c).z == 0, x > 0)


def test_a_certificate_gives_its_reach():
    dusty = Problem([[1, 1e-17], [0, 1]], [0, 0], row_lower=[2, 0], col_upper=[1, INF])
    assert farkas_reach(minimisation(dusty), np.array([1.0, 0])) == pytest.approx(1e17)
    assert "every x with all entries under 1e+17" in solve(dusty).message
    assert "entries under" not in solve(dusty.replace(A=np.eye(2))).message
    ray = Problem([[1, 1e-17], [0, 1]], [0, -1], row_lower=0, row_upper=[1, INF])
    assert ray_reach(minimisation(ray), np.array([0, 1.0])) == pytest.approx(1e17)
    assert "every optimum with all duals under 1e+17" in solve(ray).message


@pytest.mark.parametrize(
    ("problem", "start", "status"),
    [
        (
            Problem([[1, -1], [1, -1]], [0, 0], row_lower=[1, -INF], row_upper=[INF, 0]),
            ([1e9] * 2, [0, 0]),
            "infeasible",
        ),
        (Problem([[1, -1, 1], [1, -1, 0]], [-1, 0, 0], row_lower=0, row_upper=0), ([0] * 3, [-1e9, 1e9]), "unbounded"),
        (Problem(np.zeros((0, 1)), [-1e-9]), ([0], []), "unbounded"),
    ],
)
def test_a_start_does_not_decide_the_status(problem, start, status):
    assert solve(problem, warm_start=start).status == status


def test_dust_that_counts_proves_nothing():
    A = [[1e-16, 0], [1, 1]]
    assert solve(Problem(A, [-1, 0], row_lower=[-INF, 0], row_upper=[1e-16, INF])).x[0] == pytest.approx(1)
    assert (
        solve(Problem(A, [0, 0], row_lower=[1e-5, 0], col_lower=[1e12, 0], col_upper=[2e12, INF])).status == "optimal"
    )


def test_remainders_are_priced_at_the_size_that_a_bound_forces():
    problem = Problem([[1, -1], [1, -1 - 2.0**-50]], [0, 0], row_lower=[1e-3, -INF], row_upper=[INF, 0], col_lower=1e15)
    assert farkas_proof(minimisation(problem), np.array([1.0, -1])) is None


def test_data_at_the_ends_of_the_range():
    underflowing = solve([[1, 1]], [1e-170], [1e-170, 2e-170], presolve=False)
    assert (underflowing.objective, underflowing.x.sum()) == (0, pytest.approx(1e-170, rel=1e-7, abs=0))
    assert solve([[1, 1]], [1], [1e308, 1e308], presolve=False).status in ("optimal", "numerical_error")
