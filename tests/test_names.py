"""Labels of pandas going in, and values by name coming out."""

import pickle

import numpy as np
import pandas as pd
import pytest

import sparselp

ROWS, COLUMNS = ("saw", "lathe", "paint"), ("doors", "windows")
A = pd.DataFrame([[1, 0], [0, 2], [3, 2]], ROWS, COLUMNS)
C = pd.Series({"windows": 5, "doors": 3})
HOURS = pd.Series({"paint": 18, "saw": 4, "lathe": 12})
PLAN = sparselp.Problem(A, C, row_upper=HOURS, maximize=True)


@pytest.mark.parametrize(
    "problem",
    [
        PLAN,
        PLAN.replace(c=C, row_upper=HOURS.to_frame()),
        sparselp.Problem(A, [3, 5], row_upper=pd.Series([4, 12, 18])),
        sparselp.Problem(A.to_numpy(), C, row_upper=HOURS, row_names=ROWS, col_names=COLUMNS),
        sparselp.Problem(A.to_numpy(), C[::-1], col_upper=9 * C, row_lower=0 * A.doors, row_upper=HOURS),
    ],
)
def test_labels_are_matched_and_become_names(problem):
    assert (problem.row_names, problem.col_names) == (ROWS, COLUMNS)
    assert (problem.c.tolist(), problem.row_upper.tolist()) == ([3, 5], [4, 12, 18])


def test_the_short_form_matches_the_labels_of_b():
    square, b = A.iloc[:2], HOURS[["lathe", "saw"]]
    assert sparselp.solve(square, b, C).values == pytest.approx({"doors": 4, "windows": 6})
    assert sparselp.solve_many([(square, b, C)])[0].x == pytest.approx([4, 6])


def test_names_that_are_given_replace_the_labels():
    problem = sparselp.Problem(A, C, col_names=["x", "y"])
    assert (problem.col_names, problem.c.tolist()) == (("x", "y"), [3, 5])
    with pytest.warns(UserWarning, match="no label of c .* by position"):
        assert sparselp.Problem(A.to_numpy(), C, col_names=["x", "y"]).c.tolist() == [5, 3]


def test_row_numbers_are_matched_but_name_nothing():
    table = pd.DataFrame({"name": ["a", "b", "c"], "cost": [3, 1, 2]})
    for matrix, costs in ((pd.DataFrame(np.eye(3)), [3, 1, 2]), (np.eye(3), [1, 2, 3])):
        assert sparselp.Problem(matrix, table.cost.sort_values()).c.tolist() == costs
    assert sparselp.Problem(pd.DataFrame(np.eye(3)), table.cost).col_names is None
    some = table[table.cost > 1]
    problem = sparselp.Problem(np.eye(2), some.cost, col_upper=some.cost[::-1], col_names=some.name)
    assert (problem.col_names, problem.c.tolist(), problem.col_upper.tolist()) == (("a", "c"), [3, 2], [3, 2])


def test_labels_of_several_levels():
    costs = pd.Series({("a", 1): 1, ("a", 2): 2})
    problem = sparselp.Problem(np.eye(2), costs).replace(col_upper=10 * costs[::-1])
    assert (problem.col_names, problem.col_upper.tolist()) == (("a,1", "a,2"), [10, 20])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"A": A, "c": C.rename({"doors": "door"})}, "columns of A: c has 'door' and lacks 'doors'"),
        ({"row_upper": HOURS[:2]}, "rows of row_names: row_upper lacks 'lathe'"),
        ({"col_upper": pd.Series({"x": 1, "doors": 2})}, "has 'x'"),
        ({"A": A, "row_upper": pd.concat([HOURS, HOURS[:1]])}, "'paint' is repeated"),
        ({"col_upper": pd.Series({"windows": np.nan, "doors": 1})}, r"col_upper\[1\] is nan"),
    ],
)
def test_a_mismatch_is_an_error(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        PLAN.replace(**arguments)


@pytest.mark.parametrize("kind", [list, tuple, np.array, lambda v: pd.Series(v, dtype=object)])
def test_none_among_bounds_is_no_bound(kind):
    problem = PLAN.replace(col_lower=kind([None, 1]), row_upper=kind([4, None, 18]))
    assert (problem.col_lower.tolist(), problem.row_upper.tolist()) == ([-np.inf, 1], [4, np.inf, 18])
    with pytest.raises(ValueError, match=r"c\[0\] is nan"):
        PLAN.replace(c=kind([None, 1]))


def test_values_by_name():
    result = sparselp.solve(PLAN)
    assert result.values == pytest.approx({"doors": 2, "windows": 6})
    assert result.duals == pytest.approx({"saw": 0, "lathe": 1.5, "paint": 1}, abs=1e-7)
    assert result.reduced_costs == pytest.approx({"doors": 0, "windows": 0}, abs=1e-7)
    assert pickle.loads(pickle.dumps(result)).values == result.values
    assert list(sparselp.solve(PLAN.replace(row_names=None)).duals) == ["R0", "R1", "R2"]


def test_data_frames():
    result = sparselp.solve(PLAN, vertex=True)
    assert result.to_frame().loc["windows"].tolist() == [pytest.approx(6), pytest.approx(0), "basic"]
    assert result.to_frame("rows").loc["lathe"].to_dict() == {"dual": pytest.approx(1.5), "basis": "upper"}
    impossible = sparselp.solve(PLAN.replace(col_lower=[5, 0]))
    assert impossible.to_frame("rows").certificate.tolist() == impossible.certificate.tolist()
    assert "certificate" not in impossible.to_frame()
    with pytest.raises(ValueError, match="'columns' or 'rows'"):
        result.to_frame("row")


def test_a_repeated_name_loses_no_value():
    result = sparselp.solve(PLAN.replace(col_names=["x", "x"]))
    assert result.to_frame().value.tolist() == pytest.approx([2, 6])
    with pytest.raises(ValueError, match="'x' is repeated"):
        dict(result.values)


def test_a_solvers_edits_match_labels():
    solver = sparselp.Solver(PLAN)
    solver.set_costs(COLUMNS, 2 * C)
    solver.set_row_bounds(ROWS, [None, 1, None], 2 * HOURS)
    solver.add_rows(
        pd.DataFrame({"windows": [1, 2], "doors": [3, 4]}, ["glue", "oil"]), None, pd.Series({"oil": 8, "glue": 9})
    )
    solver.add_columns(pd.Series({"oil": 5, "glue": 4, "paint": 3, "lathe": 2, "saw": 1}), 7, names=["gates"])
    problem = solver.problem
    assert (problem.row_names, problem.col_names) == ((*ROWS, "glue", "oil"), (*COLUMNS, "gates"))
    assert problem.A.toarray().tolist() == [[1, 0, 1], [0, 2, 2], [3, 2, 3], [3, 1, 4], [4, 2, 5]]
    assert (problem.c.tolist(), problem.row_upper.tolist()) == ([6, 10, 7], [8, 24, 36, 9, 8])
    assert problem.row_lower.tolist() == [-np.inf, 1, -np.inf, -np.inf, -np.inf]
    with pytest.raises(ValueError, match="has 'windows' and lacks 'gates'"):
        solver.set_costs(["doors", "gates"], C)


def test_a_warm_start_matches_labels():
    x, y = pd.Series({"windows": 6, "doors": 2}), pd.Series({"paint": 1, "saw": 0, "lathe": 1.5})
    assert sparselp.solve(PLAN, warm_start=(x, y)).iterations == 0


def test_a_short_labelled_warm_start_goes_by_position():
    start = pd.Series({"doors": 2.0}), pd.Series({"saw": 0, "lathe": 1.5})
    assert sparselp.solve(PLAN, warm_start=start).objective == pytest.approx(36)
