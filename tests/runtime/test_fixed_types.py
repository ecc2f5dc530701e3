import numba
import numpy as np
import pytest

from sparselp.runtime.jit import kernel

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@pytest.fixture
def scaled():
    @kernel(fixed=True)
    def scaled(v: np.ndarray, factor: float) -> float:
        return factor * v[0]

    return scaled


def test_later_calls_go_straight_to_the_first_ones_code(scaled, monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 0)
    assert [scaled(np.array([2.0]), 1.5), scaled(np.array([3.0]), 2)] == [3.0, 6.0]
    assert len(scaled.signatures) == 1


def test_an_integer_in_the_first_call_cuts_off_no_later_fraction(scaled, monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 0)
    assert [scaled(np.ones(1), factor) for factor in (2, 0.5, 0.25, 3)] == [2.0, 0.5, 0.25, 3.0]


def test_bounds_checks_refuse_other_types(scaled, monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    scaled(np.ones(4), 1.0)
    with pytest.raises(TypeError, match="fixed types"):
        scaled(np.ones(4)[::2], 1.0)
