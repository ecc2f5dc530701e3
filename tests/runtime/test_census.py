from typing import Any, NamedTuple

import numpy as np

from sparselp.linalg.sparse import Sparse, from_scipy, multiply
from sparselp.runtime import census
from sparselp.runtime.arrays import Floats, Mask
from sparselp.runtime.jit import kernel


class Marked(NamedTuple):
    A: Sparse
    mask: Mask


@kernel(inner=True)
def first(x):
    return x[0]


@kernel
def rare(marked: Marked, x: Floats, scale: float, count: int, flag: bool) -> float:
    return first(x) * scale * count * flag * marked.A.m * marked.mask[0]


@kernel
def vague(x: Any) -> None:
    pass


def test_kernels_are_found_without_a_list():
    assert multiply in census.all_kernels()


def test_a_kernel_that_nothing_called_is_compiled_as_it_will_be_called(monkeypatch):
    monkeypatch.setattr(census, "all_kernels", lambda: [first, rare, vague])
    assert census.unreached() == [first, rare, vague]
    census.compile_unreached()
    assert census.unreached() == [vague]
    assert rare(Marked(from_scipy([[1.0]]), np.ones(1, bool)), np.ones(1), 2.0, 3, True) == 6
    assert len(rare.signatures) == 1
