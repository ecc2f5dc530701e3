import numba
import numpy as np
import pytest

from sparselp.ipm.bounds import add_to_columns, take_from_columns
from sparselp.model.standard import Bounds


@numba.njit
def there_and_back(bounds, x, taken, sums):
    take_from_columns(bounds, x, taken)
    add_to_columns(bounds, taken, sums)


@pytest.mark.parametrize(
    "lower, upper",
    [
        ([], []),
        (range(30), range(30)),
        ([*range(11), *range(12, 29)], [3, 29]),
        ([3, 4], [1, 2, 5, 7, 9, 10]),  # eight bounds whose ends are seven columns apart, and no run
    ],
)
def test_between_columns_and_bounds(lower, upper):
    column = np.array([*lower, *upper], np.int32)
    bounds = Bounds(column, np.repeat([1.0, -1.0], [len(lower), len(upper)]), np.zeros(len(column)))
    x, taken, sums = np.arange(1.0, 31.0), np.empty(len(column)), np.ones(30)
    there_and_back(bounds, x, taken, sums)
    assert np.array_equal(taken, x[column])
    assert np.array_equal(sums, 1 + x * np.bincount(column, minlength=30))
