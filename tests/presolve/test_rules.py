"""Each rule on an LP where it has to fire, and the numbers that it must leave alone."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparselp.presolve import presolve
from sparselp.runtime.clock import Clock, OutOfTime
from tests.presolve.reference import assert_faithful, errors, inf, is_farkas, is_ray, make, reduced

# Nothing reduces this LP. Each case adds to it what one rule takes away again.
CORE = np.array([[2.0, 3, -1, 1, -2], [1, -2, 3, 2, -1], [-3, 1, 2, -2, 2]])
CORE_COST = [1, -2, 1, 2, -1]


def extended(rows=(), columns=()):
    """Rows are (coefficients over all columns, lower, upper); columns are (coefficients in CORE, cost, bounds)."""
    A = np.column_stack([CORE, *(column[0] for column in columns)])
    A = np.vstack([A, *(row[0] for row in rows)])
    c, lower, upper = (
        core + [column[k] for column in columns] for k, core in enumerate([CORE_COST, [0] * 5, [4] * 5], 1)
    )
    return make(A, c, [3] * 3 + [row[1] for row in rows], [3] * 3 + [row[2] for row in rows], lower, upper)


NOWHERE = [0, 0, 0]
CASES = {
    "empty row": extended([([0] * 5, -1, 1)]),
    "singleton row": extended([([0, -2, 0, 0, 0], -3, inf)]),
    "redundant row": extended([([1, 1, 1, 0, 0], -inf, 12)]),
    "parallel row": extended([(-CORE[0] / 3, -2, inf)]),
    "forcing row": extended([([0] * 5 + [1, 2], -inf, 0)], [([1, 2, 1], -9, 0, 5), ([1, -1, 2], -7, 0, 5)]),
    "fixed column": extended(columns=[([1, 1, 1], 3, 0.5, 0.5)]),
    "empty column": extended(columns=[(NOWHERE, -1, 0, 3)]),
    "slack column": extended(columns=[([2, 0, 0], 0, 0, 1)]),
    "parallel column": extended(columns=[(3 * CORE[:, 1], -6, 0, 1)]),
    "doubleton equation": extended([([0, 1, 0, 0, 0, 2], 3, 3)], [([1, 1, 0], 1, 1, 1.25)]),
    "free singleton": extended([([1, 1, 0, 1, 0, 2], 3, 3)], [(NOWHERE, 1, -inf, inf)]),
    "implied free singleton": extended([([1, 1, 0, 1, 0, -2], -inf, 0)], [(NOWHERE, 1, 0, inf)]),
    "implied free column": extended([([1, 0, 1, 0, 0, -1], 0, 0)], [([1, 0, 1], 1, 0, 8)]),
    "column that frees its row": extended([([1, 1, 1, 0, 0, 1], 30, inf)], [(NOWHERE, 0, 0, inf)]),
}


def shape(lp):
    return reduced(lp).lp.A[:2]


def test_an_irreducible_lp_is_not_copied():
    lp = extended()
    assert reduced(lp).lp is lp


@pytest.mark.parametrize("name", CASES)
def test_rule_leaves_the_core(name):
    assert shape(CASES[name]) == CORE.shape
    assert assert_faithful(CASES[name], exact=1e-14) == "optimal"


def test_two_inequalities_become_an_equation():
    lp = make(np.vstack([CORE, -CORE / 3]), CORE_COST, [3] * 3 + [-1] * 3, inf, 0, 4)
    small = reduced(lp).lp
    assert small.A.m == 3 and (small.row_lower == small.row_upper).all()
    assert assert_faithful(lp) == "optimal"


def test_a_difference_is_restored_with_one_part_zero():
    lp = extended(columns=[([1, 2, 2], 1, 0, inf), ([-1, -2, -2], -1, 0, inf)])
    reduction = reduced(lp)
    x, _ = reduction.restore(np.ones(reduction.lp.A.n), np.zeros(reduction.lp.A.m))
    assert reduction.lp.A.n <= 6 and min(x[5:]) == 0
    assert assert_faithful(lp) == "optimal"


@pytest.mark.parametrize("cost", [3, 2], ids=["strictly", "weakly"])
def test_a_column_is_dominated_by_two_others(cost):
    A = [[1, 0, 1, 2, -1], [0, 1, 1, -1, 3]]
    lp = make(A, [1, 1, cost, 0.5, 0.5], 5, 5, 0, [inf, inf, 2, 1, 1])
    assert 2 + 2 not in reduced(lp).steps[0].kept
    assert assert_faithful(lp) == "optimal"


def test_a_row_is_redundant_by_the_bounds_that_another_implies():
    lp = make([[1, 2, 1], [2, -1, 3], [1, 1, 0]], [-1, -1, -1], -inf, [4, 5, 6])
    assert 2 not in reduced(lp).steps[0].kept
    assert assert_faithful(lp) == "optimal"


@pytest.mark.parametrize(
    "lp",
    [
        make([[0.0]], [1], 3, 3),
        make([[1, 1]], [1, 1], 3, inf, 0, 1),
        make(np.vstack([CORE, 2 * CORE[0]]), CORE_COST, [3, 3, 3, 7], [3, 3, 3, inf], 0, 4),
        make([[1, -1, 0], [0, 1, -1], [-1, 0, 1]], [0, 0, 0], 1, 1, -inf, inf),
    ],
)
def test_infeasible(lp):
    reduction = reduced(lp)
    assert reduction.verdict == "infeasible" and is_farkas(lp, reduction.certificate)


def test_crossed_bounds_are_infeasible():
    assert reduced(make([[1.0]], [1], col_lower=2, col_upper=1)).verdict == "infeasible"


@pytest.mark.parametrize("columns", [[(NOWHERE, -1, 0, inf)], [([1, 2, 2], 1, 0, inf), ([-1, -2, -2], -2, 0, inf)]])
def test_unbounded(columns):
    lp = extended(columns=columns)
    reduction = reduced(lp)
    assert reduction.verdict == "dual_infeasible" and is_ray(lp, reduction.certificate)


@pytest.mark.parametrize(
    ("lp", "x"),
    [
        (make(np.zeros((0, 2)), [1, -1], col_upper=2), [0, 2]),
        (make(np.zeros((2, 0)), [], -1, 1), []),
        (make([[1, 1, 1]], [1, 2, 3], 1, 1, 0, 1 / 3), [1 / 3] * 3),
        (make([[0.1, 0.2]], [1, 1], -inf, 0.3, 1, 2), [1, 1]),
        (make([[1e-10]], [1], 1, inf), [1e10]),
        (make([[1, 1]], [0, 1], 3, 3, [-1e15, 1], 1e15), [2, 1]),
        (make([[0.0]], [0], col_lower=-1e12, col_upper=1e12), [0]),
    ],
    ids=["no rows", "no columns", "thirds", "tenths", "tiny coefficient", "huge slack", "huge empty column"],
)
def test_solved_outright(lp, x):
    reduction = reduced(lp)
    assert reduction.verdict is None and reduction.lp.A[:2] == (0, 0)
    point = reduction.restore(np.zeros(0), np.zeros(0))
    assert point[0] == pytest.approx(x, rel=1e-15) and max(errors(lp, *point)) < 1e-15


def test_a_huge_bound_does_not_swamp_the_other_terms():
    """x_5 >= 0 would seem implied by the last row if 1e-3 were lost beside 1e15."""
    lp = extended([([0, 0, 1, 1, 0, 1], 8 - 1e-3, 8 - 1e-3)], [(NOWHERE, 1, 0, 1e15)])
    assert shape(lp) == (4, 6)


def test_nearly_parallel_rows_both_stay():
    assert shape(extended([(CORE[0] + [1e-10, 0, 0, 0, 0], 3, 3)])) == (4, 5)


def test_a_long_chain_that_crosses_a_dense_row_and_column():
    n = 20_000
    chain = sp.eye_array(n) - sp.eye_array(n, k=1)
    A = sp.block_array([[chain, None], [sp.eye_array(n), np.ones((n, 1))], [np.ones((1, n)), None]])
    lower, upper = np.r_[np.ones(n), np.full(n + 1, -inf)], np.r_[np.ones(n), np.full(n, 2 * n), n * n]
    lp = make(A, np.r_[np.ones(n), -1], lower, upper)
    reduction = reduced(lp)
    assert reduction.lp.A[:2] == (0, 0)
    assert max(errors(lp, *reduction.restore(np.zeros(0), np.zeros(0)))) < 1e-14


def test_the_time_limit_holds():
    with pytest.raises(OutOfTime):
        presolve(extended(), Clock(-1.0))


@pytest.mark.parametrize(("short_by", "restored"), [(2.0**-52, 0.0), (2.0**-40, 2.0**-40)])
def test_rounding_in_an_equation_is_not_restored_as_a_value(short_by, restored):
    reduction = reduced(extended([([1, 1, 0, 0, 0, 1], 2, 2)], [(NOWHERE, 1, -inf, inf)]))
    x, _ = reduction.restore(np.array([1, 1 - short_by, 0, 0, 0]), np.zeros(3))
    assert x[5] == restored


@pytest.mark.parametrize(("short_by", "restored"), [(2.0**-52, 0.0), (2.0**-40, -(2.0**-40))])
def test_rounding_in_a_cost_is_not_restored_as_a_price(short_by, restored):
    reduction = reduced(CASES["implied free column"])
    _, y = reduction.restore(np.zeros(5), np.array([0.5, 0, 0.5 - short_by]))
    assert y[3] == restored


@pytest.mark.parametrize("columns_per_link", [1, 2])
def test_a_chain_of_fixing_rows_keeps_the_gap_closed(columns_per_link):
    """Each link is at most 1.7 times the next, and the last is zero. The duals grow to 1e40."""
    links = sp.eye_array(180) - 1.7 * sp.eye_array(180, k=1)
    lp = make(sp.kron(links, np.ones((1, columns_per_link))), -0.3, row_upper=0, col_upper=1)
    x, y = reduced(lp).restore(np.zeros(0), np.zeros(0))
    assert abs(y).max() > 1e30
    assert max(errors(lp, x, y)) < 1e-9


def test_partial_sums_join_a_long_total():
    """Each partial sum is implied free only by the total, which every substitution changes."""
    rng, sums, terms = np.random.default_rng(0), 20, 80
    weights = sp.block_diag([rng.uniform(1, 2e3, (1, terms)) for _ in range(sums)])
    A = sp.block_array([[weights, -sp.eye_array(sums)], [None, np.ones((1, sums))]])
    c, upper = np.r_[-rng.uniform(size=sums * terms), np.zeros(sums)], np.r_[np.ones(sums * terms), np.full(sums, 5e4)]
    lp = make(A, c, np.r_[np.zeros(sums), 5e4], np.r_[np.zeros(sums), 5e4], 0, upper)
    assert shape(lp) == (1, sums * terms)
    assert assert_faithful(lp) == "optimal"
