import numpy as np
import pytest

from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper


@pytest.fixture
def scaled():
    @kernel(fixed=True)
    def scaled(v: np.ndarray, factor: float) -> float:
        return factor * v[0]

    return scaled


def test_later_calls_go_straight_to_the_first_ones_code(scaled, monkeypatch):
    monkeypatch.delenv("SPARSELP_CHECK_TYPES")
    assert [scaled(np.array([2.0]), 1.5), scaled(np.array([3.0]), 2)] == [3.0, 6.0]
    assert len(scaled.signatures) == 1


def test_an_integer_in_the_first_call_cuts_off_no_later_fraction(scaled, monkeypatch):
    monkeypatch.delenv("SPARSELP_CHECK_TYPES")
    assert [scaled(np.ones(1), factor) for factor in (2, 0.5, 0.25, 3)] == [2.0, 0.5, 0.25, 3.0]


@pytest.mark.parametrize("other", [np.ones(4)[::2], np.ones(4, np.float32), np.ones((2, 2))], ids=str)
def test_throughout_the_suite_a_fixed_kernel_refuses_other_types(scaled, other):
    assert [scaled(np.ones(4), 1.0), scaled(np.ones(2), 3.0)] == [1.0, 3.0]
    with pytest.raises(TypeError, match="fixed types"):
        scaled(other, 1.0)


@pytest.mark.parametrize("decorator", [kernel(inner=True), helper])
def test_an_inner_kernel_refuses_python_before_and_after_it_is_compiled(decorator):
    double = decorator(lambda x: 2 * x)
    for _ in range(2):
        with pytest.raises(TypeError, match="only other kernels"):
            double(3)
        assert kernel(lambda x: double(x) + 1)(3) == 7
