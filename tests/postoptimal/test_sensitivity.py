import pickle
from dataclasses import replace

import numpy as np
import pytest

from sparselp import Basis, Problem, Status, sensitivity, solve
from tests.finish.vertices import highs_from, planted

inf = np.inf
WORKSHOP = Problem(
    [[1, 0, 1], [0, 2, 2], [3, 2, 3]],
    [3, 5, 4],
    row_upper=[4, 12, 18],
    offset=1,
    maximize=True,
    row_names=["saw", "lathe", "paint"],
    col_names=["tables", "chairs", "desks"],
)


def nondegenerate(seed):
    problem, _, _ = planted(8, 13, seed, degenerate=False, density=0.6)
    rng = np.random.default_rng(seed)
    R, C = 10 ** rng.uniform(-1, 1, 8), 10 ** rng.uniform(-1, 1, 13)
    maximize = bool(seed % 2)
    return Problem(
        R[:, None] * problem.A.toarray() * C,
        (-1 if maximize else 1) * problem.c * C,
        row_lower=R * problem.row_lower,
        row_upper=R * problem.row_upper,
        col_lower=problem.col_lower / C,
        col_upper=problem.col_upper / C,
        maximize=maximize,
    )


def probes(value, low, high):
    """Values just inside and just outside a range, each with whether it is inside."""
    for end, outwards in ((low, -1), (high, 1)):
        if np.isinf(end):
            yield value + 1e3 * outwards, True
        else:
            yield end - 1e-3 * (end - value), True
            yield end + 1e-3 * outwards * (1 + abs(end)), False


def test_a_report_by_name_and_as_a_table():
    report = sensitivity(WORKSHOP, solve(WORKSHOP))
    assert report.row("lathe") == pytest.approx(("lathe", "upper", 12, 1.5, 12, 6, 18))
    assert report.col("desks") == report.col(2) == pytest.approx(("desks", "lower", 0, -2, 4, -inf, 6))
    assert str(pickle.loads(pickle.dumps(report))).splitlines() == [
        "Objective 37",
        "",
        "Row    Status  Activity  Shadow price  RHS  RHS from  RHS to",
        "saw    basic          2             0    4         2     inf",
        "lathe  upper         12           1.5   12         6      18",
        "paint  upper         18             1   18        12      24",
        "",
        "Column  Status  Value  Reduced cost  Cost  Cost from  Cost to",
        "tables  basic       2             0     3          0      7.5",
        "chairs  basic       6             0     5          3      inf",
        "desks   lower       0            -2     4       -inf        6",
    ]


@pytest.mark.parametrize("seed", range(10))
def test_ranges_agree_with_highs(seed):
    problem = nondegenerate(seed)
    report = sensitivity(problem, solve(problem))
    highs = highs_from(problem, report.basis)
    _, theirs = highs.getRanging()
    assert report.shadow_prices == pytest.approx(highs.getSolution().row_dual)
    assert report.reduced_costs == pytest.approx(highs.getSolution().col_dual)
    # HiGHS answers another question for fixed columns and slack rows, and lets a row's bounds cross.
    movable = problem.col_lower < problem.col_upper
    costs = np.column_stack([theirs.col_cost_dn.value_, theirs.col_cost_up.value_])[: len(movable)]
    assert report.cost_ranges[movable] == pytest.approx(costs[movable])
    sides = np.column_stack([theirs.row_bound_dn.value_, theirs.row_bound_up.value_])
    equation = problem.row_lower == problem.row_upper
    status = report.basis.rows
    floor = np.where((status == "upper") & ~equation, problem.row_lower, -inf)
    ceiling = np.where((status == "lower") & ~equation, problem.row_upper, inf)
    sides = np.clip(sides, floor[:, None], ceiling[:, None])
    assert report.rhs_ranges[status != "basic"] == pytest.approx(sides[status != "basic"])


@pytest.mark.parametrize("seed", range(4))
def test_the_vertex_is_optimal_just_inside_a_cost_range_and_not_outside(seed):
    problem = nondegenerate(seed)
    report = sensitivity(problem, solve(problem))
    for j, (low, high) in enumerate(report.cost_ranges):
        for cost, inside in probes(problem.c[j], low, high):
            c = problem.c.copy()
            c[j] = cost
            again = solve(problem.replace(c=c), tol=1e-11)
            assert (again.status == "optimal" and np.allclose(again.x, report.x, atol=1e-5)) == inside


@pytest.mark.parametrize("seed", range(4))
def test_the_prices_hold_just_inside_an_rhs_range_and_not_outside(seed):
    problem = nondegenerate(seed)
    report = sensitivity(problem, solve(problem))
    for i in np.flatnonzero(np.isfinite(report.rhs)):
        for rhs, inside in probes(report.rhs[i], *report.rhs_ranges[i]):
            lower, upper = problem.row_lower.copy(), problem.row_upper.copy()
            for side in (lower, upper):
                side[i] = rhs if side[i] == report.rhs[i] else side[i]
            again = solve(problem.replace(row_lower=lower, row_upper=upper), tol=1e-11)
            assert (again.status == "optimal" and np.allclose(again.y, report.shadow_prices, atol=1e-5)) == inside
            if inside:
                gain = report.shadow_prices[i] * (rhs - report.rhs[i])
                assert again.objective == pytest.approx(report.objective + gain)


def test_the_basis_of_a_result_is_kept():
    problem = Problem([[1, 1]], [1, 1], row_lower=1)
    for cols, x in ((["basic", "lower"], [1.0, 0.0]), (["lower", "basic"], [0.0, 1.0])):
        result = replace(solve(problem), x=np.array(x), basis=Basis(np.array(["lower"]), np.array(cols)))
        report = sensitivity(problem, result)
        assert (list(report.basis.cols), list(report.x)) == (cols, x)
        assert (report.row_names, report.col_names) == (("R0",), ("C0", "C1"))


def test_free_rows_repeated_equations_and_fixed_columns():
    A = [[1, 1], [1, 1], [1, 0]]
    problem = Problem(A, [1, 1], row_lower=[3, 3, -inf], row_upper=[3, 3, inf], col_lower=[0, 1], col_upper=[inf, 1])
    report = sensitivity(problem, solve(problem))
    assert report.rhs_ranges.tolist() == [[3, 3], [3, 3], [2, inf]]
    assert report.cost_ranges.tolist() == [[-inf, inf], [-inf, inf]]


@pytest.mark.parametrize("shape", [(0, 0), (0, 2), (2, 0)])
def test_empty_problems(shape):
    problem = Problem(np.zeros(shape), np.ones(shape[1]), row_upper=1)
    report = sensitivity(problem, solve(problem))
    assert report.rhs_ranges.tolist() == [[0, inf]] * shape[0]
    assert report.cost_ranges.tolist() == [[0, inf]] * shape[1]
    assert str(report).startswith("Objective 0")


def test_errors_name_their_cause():
    result = solve(WORKSHOP)
    too_few = Basis(np.array(["upper"] * 3), np.array(["lower"] * 3))
    for problem, given, message in (
        (WORKSHOP, replace(result, status=Status.infeasible), "status is infeasible"),
        (nondegenerate(0), result, "3 rows and 3 columns, but the problem has 8 and 13"),
        (WORKSHOP.replace(c=[3, 5, 9]), result, "not optimal for this problem"),
        (WORKSHOP.replace(maximize=False), result, "not optimal for this problem"),
        (WORKSHOP, replace(result, basis=too_few), "3 of them basic"),
        (result, WORKSHOP, "must be a sparselp.Problem"),
        (WORKSHOP, None, "what sparselp.solve returned"),
    ):
        with pytest.raises(ValueError, match=message):
            sensitivity(problem, given)
    with pytest.raises(ValueError, match="no row named 'drill'"):
        sensitivity(WORKSHOP, result).row("drill")
