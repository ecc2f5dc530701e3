from math import frexp

import numba
import numpy as np
import pytest

from sparselp.linalg.vectors import exponent_of, largest, smallest


@numba.njit
def extremes(v):
    return smallest(v), largest(v)


@numba.njit
def exponent(value):
    return exponent_of(value)


@pytest.mark.parametrize("size", [0, 1, 7, 100])
def test_the_extremes_are_of_magnitudes(size):
    rng = np.random.default_rng(size)
    v = rng.normal(size=size) * 10.0 ** rng.integers(-300, 300, size)
    assert extremes(v) == (np.abs(v).min(initial=np.inf), np.abs(v).max(initial=0.0))


def test_a_nan_is_the_largest():
    assert np.isnan(extremes(np.array([np.inf, np.nan, 1.0]))[1])


@pytest.mark.parametrize("value", [1.0, -1.0, 0.75, 2 - 2.0**-52, -3e-200, 1.7e308, 2.0**-1022])
def test_the_exponent_is_that_of_frexp(value):
    assert exponent(value) == frexp(value)[1]


def test_a_subnormal_number_counts_as_just_under_the_least_normal_one():
    assert exponent(5e-324) == exponent(2.0**-1023) == -1022
