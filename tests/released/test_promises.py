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
    problem, result = pickle.loads(file.read_bytes())
    assert_is_the_plan(problem)
    assert result.status is sparselp.Status.optimal
    assert [*result.x, *result.y, result.objective] == pytest.approx([2, 6, 0, 1.5, 1, 37])
    assert result.basis.rows.tolist() == ["basic", "upper", "upper"]
    assert [row.iteration for row in result.history] == [*range(1, result.iterations + 1)] != []
    assert "optimal" in repr(result)
    assert sparselp.solve(problem.replace(c=[3, 6]), warm_start=result).objective == pytest.approx(43)
    assert sparselp.sensitivity(problem, result).row("b").shadow_price == pytest.approx(1.5)


@stored("*.[lm]p*")
def test_written_models_open_whole(file):
    assert_is_the_plan(sparselp.read(file))
