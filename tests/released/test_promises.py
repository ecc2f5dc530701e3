"""What each release offered and stored. The files are named for the commit that wrote them."""

import pickle
from pathlib import Path

import pytest

import sparselp
from tests.released.surface import surface

HERE = Path(__file__).parent


def stored(pattern):
    return pytest.mark.parametrize("file", sorted(HERE.glob(pattern)), ids=lambda file: file.name)


@stored("*.txt")
def test_every_released_name_parameter_and_flag_is_still_there(file):
    assert set(file.read_text().splitlines()) - set(surface()) == set()


def assert_is_the_plan(problem):
    assert problem.A.toarray().tolist() == [[1, 0], [0, 2], [3, 2]]
    assert (problem.c.tolist(), problem.offset, problem.maximize) == ([3, 5], 1, True)
    assert (problem.row_upper.tolist(), problem.col_upper.tolist()) == ([4, 12, 18], [9, 9])
    assert (problem.row_names, problem.col_names) == (("a", "b", "c"), ("doors", "windows"))


@stored("*.pickle")
def test_pickles_open_whole_and_still_serve(file):
    problem, result, *_ = pickle.loads(file.read_bytes())
    assert_is_the_plan(problem)
    assert result.status is sparselp.Status.optimal
    assert [*result.x, *result.y, result.objective] == pytest.approx([2, 6, 0, 1.5, 1, 37])
    assert result.basis.rows.tolist() == ["basic", "upper", "upper"]
    assert [row.iteration for row in result.history] == [*range(1, result.iterations + 1)] != []
    assert "optimal" in repr(result)
    assert sparselp.solve(problem.replace(c=[3, 6]), warm_start=result).objective == pytest.approx(43)
    assert sparselp.sensitivity(problem, result).row("b").shadow_price == pytest.approx(1.5)


def test_a_pickled_solver_keeps_its_edits_and_goes_on():
    """It was solved, and then given 21 hours in its last row."""
    *_, solver = pickle.loads((HERE / "213644c.pickle").read_bytes())
    assert solver.problem.row_upper.tolist() == [4, 12, 21]
    assert solver.solve().objective == pytest.approx(40)
    solver.set_costs(1, 6)
    assert solver.solve().objective == pytest.approx(46)


@stored("*.bas")
def test_written_bases_are_still_optimal(file):
    problem = sparselp.read(file.with_suffix(".mps"))
    basis = sparselp.read(file, problem=problem)
    assert (basis.rows.tolist(), basis.cols.tolist()) == (["basic", "upper", "upper"], ["basic", "basic"])
    assert sparselp.solve(problem, warm_start=basis).objective == pytest.approx(37)


@stored("*.[jc]s[ov]*")
def test_written_solutions_are_still_optimal(file):
    result = sparselp.read(file, problem=sparselp.read(file.with_suffix(".mps")))
    assert result.status is sparselp.Status.optimal
    assert [*result.x, *result.y, result.objective] == pytest.approx([2, 6, 0, 1.5, 1, 37])


def test_the_changelog_begins_with_this_version_and_names_each_release():
    changelog = (HERE.parents[1] / "CHANGELOG.md").read_text("utf-8")
    assert changelog.split("## ")[1].split()[0] == sparselp.__version__
    assert all(file.stem in changelog for file in HERE.glob("*.txt"))


@stored("*.[lm]p*")
def test_written_models_open_whole(file):
    assert_is_the_plan(sparselp.read(file))
