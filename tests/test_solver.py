import copy
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import sparselp
from sparselp import Basis, Problem, Solver, solve
from tests.finish.vertices import highs_from, planted
from tests.oracle import INF, assert_proved, events, random_lp

FIELDS = ("c", "row_lower", "row_upper", "col_lower", "col_upper")


@pytest.fixture
def workshop():
    return Problem(
        [[1, 0, 1], [0, 2, 2], [3, 2, 3]],
        [3, 5, 4],
        row_upper=[4, 12, 18],
        maximize=True,
        row_names=["saw", "lathe", "paint"],
        col_names=["tables", "chairs", "desks"],
    )


def methods(result):
    return {row.solver for row in result.history}


def arrays(problem):
    return {"A": problem.A.toarray()} | {name: getattr(problem, name).copy() for name in FIELDS}


def random_edit(kind, rng, solver, mirror):
    """Makes one edit on the solver, and the same on dense arrays."""
    m, n = mirror["A"].shape
    count = int(rng.integers(1, 3))
    line, axis = ("row", 0) if "row" in kind else ("col", 1)
    size = (m, n)[axis]
    middle = rng.integers(-4, 5, count)
    lower, upper = middle - rng.choice([0, 1, 3, INF], count), middle + rng.choice([0, 1, 3, INF], count)
    values = rng.integers(-3, 4, count)
    if kind.startswith("add"):
        A = rng.integers(-3, 4, (count, n) if axis == 0 else (m, count))
        A = A * (rng.random(A.shape) < 0.6)
        getattr(solver, kind)(sp.coo_array(A), *[values][:axis], lower, upper)
        mirror["A"] = np.concatenate([mirror["A"], A], axis)
        for name, new in [(f"{line}_lower", lower), (f"{line}_upper", upper), ("c", values)][: 2 + axis]:
            mirror[name] = np.append(mirror[name], new)
        return
    if size == 0 or (kind == "set_entries" and m == 0):
        return
    k = rng.integers(size, size=count)
    if kind.startswith("delete"):
        getattr(solver, kind)(k)
        mirror["A"] = np.delete(mirror["A"], k, axis)
        for name in [f"{line}_lower", f"{line}_upper", "c"][: 2 + axis]:
            mirror[name] = np.delete(mirror[name], k)
    elif kind == "set_entries":
        i = rng.integers(m, size=count)
        solver.set_entries(i, k, values)
        mirror["A"][i, k] = values
    elif kind == "set_costs":
        solver.set_costs(k, values)
        mirror["c"][k] = values
    else:
        getattr(solver, kind)(k, lower, upper)
        mirror[f"{line}_lower"][k], mirror[f"{line}_upper"][k] = lower, upper


EDITS = [name for name in vars(Solver) if name.startswith(("set_", "add_", "delete_"))]


@settings(max_examples=250, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.integers(0, 2**32), st.lists(st.lists(st.sampled_from([*EDITS, "copy"]), max_size=3), max_size=10))
def test_any_edits_agree_with_a_cold_solve(seed, rounds):
    rng = np.random.default_rng(seed)
    problem = random_lp(seed)
    if seed % 4:  # most start with an optimum, and so with a basis
        problem = planted(*rng.integers(1, 9, 2), seed, degenerate=True, density=0.5)[0]
    solver = Solver(problem)
    mirror = arrays(problem)
    for kinds in [[], *rounds]:
        for kind in kinds:
            if kind == "copy":
                solver = copy.deepcopy(solver)
            else:
                random_edit(kind, rng, solver, mirror)
        result, cold = solver.solve(), solve(solver.problem)
        np.testing.assert_equal(arrays(solver.problem), mirror)
        assert_proved(solver.problem, result)
        assert result.status == cold.status
        if result.status == "optimal":
            assert result.objective == pytest.approx(cold.objective, rel=1e-7, abs=1e-7)
            assert np.count_nonzero(np.r_[result.basis.rows, result.basis.cols] == "basic") == len(result.y)


def test_later_solves_pivot_through_every_status(workshop):
    solver = Solver(workshop)
    assert "simplex" not in methods(solver.solve())
    for edit, status, objective in [
        (lambda: solver.set_costs("desks", 7), "optimal", 39),
        (lambda: solver.add_rows([1, 1, 1], 100, None, names=["order"]), "infeasible", None),
        (lambda: solver.delete_rows("order"), "optimal", 39),
        (lambda: solver.add_columns([0, 0, 0], 1, names=["air"]), "unbounded", None),
        (lambda: solver.set_col_bounds("air", 0, 2), "optimal", 41),
        (lambda: solver.set_entries("saw", "desks", 4), "optimal", 2 + 402 / 11),
    ]:
        edit()
        result = solver.solve()
        assert (result.status, methods(result)) == (status, {"simplex"})
        assert_proved(solver.problem, result)
        assert objective is None or result.objective == pytest.approx(objective)
    assert solver.problem.col_names == ("tables", "chairs", "desks", "air")
    assert workshop.c[2] == 4


def test_many_pivots_on_updated_factors_end_at_an_optimal_basis():
    problem, _, _ = planted(80, 140, 0, degenerate=True, density=0.08)
    problem = problem.replace(col_lower=np.maximum(problem.col_lower, -9), col_upper=np.minimum(problem.col_upper, 9))
    solver = Solver(problem)
    rng = np.random.default_rng(0)
    for _ in range(40):
        solver.set_costs(rng.integers(140, size=3), rng.normal(size=3))
        j = rng.integers(140)
        solver.set_col_bounds(j, problem.col_lower[j] - rng.random(), problem.col_upper[j] + rng.random())
        result = solver.solve()
        assert_proved(solver.problem, result, 1e-11)
        assert highs_from(solver.problem, result.basis).getInfo().simplex_iteration_count <= 0


def test_a_large_change_goes_to_the_interior_point_method():
    (first, _, _), (second, x, _) = (planted(300, 600, seed, degenerate=False, density=0.05) for seed in (0, 1))
    solver = Solver(first)
    solver.solve()
    solver.delete_rows(range(300))
    solver.add_rows(second.A, second.row_lower, second.row_upper)
    solver.set_costs(range(600), second.c)
    solver.set_col_bounds(range(600), second.col_lower, second.col_upper)
    result = solver.solve()
    assert "left the simplex method" in events(result)
    assert result.objective == pytest.approx(second.c @ x)
    assert solver.solve().history[0].events == ("0 pivots",)


def test_a_named_newton_solver_is_the_one_that_runs(workshop):
    solver = Solver(workshop, linsolve="augmented")
    solver.solve()
    solver.set_costs("desks", 7)
    result = solver.solve()
    assert (methods(result), result.objective) == ({"augmented"}, pytest.approx(39))


@pytest.mark.parametrize(
    ("edit", "arguments", "message"),
    [
        ("set_costs", ([0, 3], 1), "no column 3"),
        ("set_costs", (-1, 1), "no column -1"),
        ("set_costs", ([0.5], 1), "whole numbers"),
        ("set_costs", (["tables", "stools"], 1), "no column named 'stools'"),
        ("set_costs", ([0, 1], [1, np.nan]), r"values\[1\] is nan"),
        ("set_costs", ([0, 1], [1, 2, 3]), "3 entries, for 2 columns"),
        ("set_row_bounds", ("saw", 1, np.nan), "upper"),
        ("set_col_bounds", (0, INF, INF), "no value can meet it"),
        ("set_entries", ([0, 1], [0, 1, 2], 1), "2 rows and 3 columns"),
        ("set_entries", (0, 0, INF), "finite"),
        ("add_rows", ([1, 2], 0, 1), "has 3 columns"),
        ("add_rows", ([1, 2, 3], 0, 1, ["a", "b"]), "names has 2 entries"),
        ("add_columns", ([1, 2, 3], np.nan), "finite"),
        ("add_columns", ([1, 2, np.nan], 1), "finite"),
        ("delete_rows", (["saw", "drill"],), "no row named 'drill'"),
    ],
)
def test_a_bad_edit_changes_nothing(workshop, edit, arguments, message):
    solver = Solver(workshop)
    solver.solve()
    with pytest.raises(ValueError, match=message):
        getattr(solver, edit)(*arguments)
    solver.set_entries(0, 0, 1)  # so that the problem is made anew
    np.testing.assert_equal(arrays(solver.problem), arrays(workshop))
    assert (solver.problem.row_names, solver.solve().objective) == (workshop.row_names, 36)


def test_names_are_made_up_where_some_lines_have_none():
    solver = Solver(Problem([[1, 1]], [1, 1]))
    solver.add_columns([1], 1, names=["C1"])
    solver.add_columns([1], 1)
    assert (solver.problem.col_names, solver.problem.row_names) == (("C0", "C1_", "C1", "C3"), None)
    solver.add_columns([1], 1, names=["C3"])
    with pytest.raises(ValueError, match="several columns are named 'C3'"):
        solver.set_costs("C3", 0)


def test_earlier_problems_and_results_are_the_users_own(workshop):
    solver = Solver(workshop)
    solver.set_costs(0, 4)
    before = solver.problem
    result = solver.solve()
    result.x[:] = result.y[:] = np.nan
    solver.set_costs(0, 3)
    solver.set_entries(0, 0, 2)
    assert (before.c[0], before.A[0, 0], solver.solve().objective) == (4, 1, 36)
    assert not solver.problem.c.flags.writeable


def test_a_pickle_keeps_the_edits_and_the_basis(workshop):
    solver = Solver(workshop, tol=1e-10)
    solver.solve()
    solver.delete_columns("desks")
    result = pickle.loads(pickle.dumps(solver)).solve()
    assert (list(result.x), result.history[0].events) == ([2, 6], ("0 pivots",))


def test_a_stopped_solve_leaves_the_solver_sound(workshop):
    solver = Solver(workshop)
    solver.solve()
    solver.set_costs("desks", 7)
    assert solver.solve(time_limit=0).status == "time_limit"
    assert solver.solve(max_iter=0).status == "iteration_limit"
    assert solver.solve(callback=lambda _: True).status == "interrupted"
    assert solver.solve().objective == pytest.approx(39)


def test_integer_columns_are_refused_until_they_are_gone(workshop):
    solver = Solver(workshop.replace(integrality=[0, 0, 1]))
    with pytest.raises(ValueError, match="integer"):
        solver.solve()
    solver.delete_columns("desks")
    assert solver.solve().objective == 36


@pytest.mark.parametrize("kind", ["result", "basis", "x", "x and None"])
def test_these_starts_go_to_the_simplex_method(kind):
    problem, x, _ = planted(40, 70, 0, degenerate=False)
    first = solve(problem, vertex=True)
    start = {"result": first, "basis": first.basis, "x": list(first.x), "x and None": (first.x, None)}[kind]
    for result in (solve(problem, warm_start=start), Solver(problem, warm_start=start).solve()):
        assert methods(result) == {"simplex"}
        assert result.x == pytest.approx(x)


@pytest.mark.parametrize("seed", range(40))
def test_any_basis_is_a_start(seed):
    """Short, singular, with the wrong number of basic variables, and naming bounds that do not exist."""
    problem = random_lp(seed)
    rng = np.random.default_rng(seed)
    rows, cols = (rng.choice(["basic", "lower", "upper", "zero"], k - seed % 2) for k in problem.A.shape)
    result = solve(problem, warm_start=Basis(rows, cols))
    assert_proved(problem, result)
    assert result.status == solve(problem).status


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (Basis(["basic"] * 3, ["lower", "up", "lower"]), r"cols\[1\] is 'up'"),
        (Basis(["basic"] * 4, ["lower"] * 3), "4 rows"),
        ("plan.bas", "a Result, a Basis"),
        (np.zeros(4), "one entry per column"),
    ],
)
def test_a_bad_start_is_refused(workshop, start, message):
    with pytest.raises(ValueError, match=message):
        sparselp.solve(workshop, warm_start=start)
