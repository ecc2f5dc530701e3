import numpy as np
import pytest

from sparselp import Problem
from sparselp.linalg.sparse import from_scipy
from sparselp.model.dust import dust_mask
from sparselp.model.lp import minimisation
from sparselp.model.penalties import without_penalties
from sparselp.model.scaling import equilibrate


@pytest.mark.parametrize(
    ("A", "dust"),
    [
        ([[1, 1e-16], [1, 1]], [1e-16]),
        ([[0, 1e-17], [1, 1]], [1e-17]),
        ([[1e-13, 1e-13], [1, 1]], []),
        ([[1, 1e-13], [1, 1e-13]], []),
        ([[1e-18, 2e-18]], []),
    ],
)
def test_dust_is_negligible_in_both_its_row_and_its_column(A, dust):
    A = from_scipy(np.array(A))
    assert A.val[dust_mask(A)].tolist() == dust


def test_dust_has_no_say_in_the_scales():
    clean, dusty = (equilibrate(from_scipy(np.array([[40, entry], [3, 0.1]]))) for entry in (0, 1e-17))
    assert np.array_equal(clean, dusty)


@pytest.mark.parametrize(
    ("c", "fixed"),
    [
        ([1, 2, 1e9], [[2]]),
        ([1, 1e8, 1e16], [[1, 2], [2]]),
        ([1, 1e3, 1e6], []),
        ([1e-12, 1, 2], []),
        ([1, 2, -1e9], []),
    ],
)
def test_penalties_lie_above_a_gap_and_can_be_avoided(c, fixed):
    parts = without_penalties(minimisation(Problem(np.ones((1, 3)), c)))
    assert [np.flatnonzero(part.col_upper == 0).tolist() for part in parts] == fixed


@pytest.mark.parametrize(("entry", "power"), [(1.0, 1.0), (1.41, 1.0), (1.42, 2.0), (3e-9, 2.0**-28)])
def test_scales_are_the_nearest_powers_of_two(entry, power):
    R, C = equilibrate(from_scipy(np.array([[entry]])))
    assert (R[0], C[0]) == (1 / power, 1.0)
