import numpy as np
import pytest

from sparselp.ipm.allowances import harmless_error
from sparselp.ipm.point import Measures


def harmless(error, tol):
    at = Measures(*np.ones(len(Measures._fields)))
    return harmless_error(at, 100.0, error, tol)


@pytest.mark.parametrize("error", [1e-3, 1e-8, 1e-10])
def test_a_tight_tol_asks_for_no_digits_in_advance(error):
    assert harmless(error, 1e-12) == harmless(error, 1e-8) < 1e-9


@pytest.mark.parametrize("error", [1e-9, 1e-12])
def test_a_harmless_error_falls_with_that_of_the_point(error):
    assert error / 1000 < harmless(error, 1e-12) < error / 10
