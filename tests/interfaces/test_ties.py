import io

import numpy as np
import pytest
import scipy.sparse as sp

from sparselp import Problem, solve
from sparselp.interfaces.ties import NOTE, remark_on_ties
from tests.interfaces.suite import SOLVABLE, TIED, assignment, random_problem

pytestmark = pytest.mark.filterwarnings("error")


def remarked(problem, **options):
    return remark_on_ties(problem, solve(problem, **options), options)


def test_a_tied_assignment_warns_and_says_how_to_get_a_vertex():
    log = io.StringIO()
    with pytest.warns(UserWarning, match="not unique.*vertex=True") as caught:
        result = remarked(TIED, log=log)
    assert result.x == pytest.approx(1 / 3)
    assert NOTE in result.message and NOTE in log.getvalue()
    assert caught[0].filename == __file__


@pytest.mark.parametrize("vertex", [False, True])
def test_a_choice_needs_no_remark(vertex):
    assert NOTE not in remarked(TIED, vertex=vertex).message


@pytest.mark.parametrize("size", [6, 80])
def test_one_tie_in_a_degenerate_problem(size):
    """There are fewer positive variables than rows, so only the rank shows it."""
    costs = 1 + np.random.default_rng(0).random((size, size)) - np.eye(size)
    np.fill_diagonal(costs, 0)
    assert NOTE not in remarked(assignment(costs)).message
    costs[:2, :2] = 0
    with pytest.warns(UserWarning, match="not unique"):
        remarked(assignment(costs))


def test_other_models_get_the_note_without_a_warning():
    assert NOTE in remarked(TIED.replace(A=0.7 * TIED.A)).message


@pytest.mark.parametrize("name", SOLVABLE)
def test_unique_optima_get_none(name):
    assert NOTE not in remarked(SOLVABLE[name]).message


def test_a_large_degenerate_model_by_its_pattern():
    large = random_problem(0, 300, 700, per_column=4)
    assert NOTE not in remarked(large).message
    tie = sp.block_diag([large.A, [[2, 3]], [[1], [2], [3]]])  # the last block adds more tight rows than columns
    bounds = {side: np.r_[getattr(large, side), 1, 1, 2, 3] for side in ("row_lower", "row_upper")}
    bounds |= {"col_lower": np.r_[large.col_lower, 0, 0, 0], "col_upper": np.r_[large.col_upper, 9, 9, 9]}
    assert NOTE in remarked(Problem(tie, np.r_[large.c, 2, 3, 1], **bounds), presolve=False).message
