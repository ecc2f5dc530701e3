import itertools
import math

import numpy as np

from sparselp.runtime.jit import kernel


@kernel
def extremes(a, b, c):
    return min(a, b, c), max(a, b, c), max(a, 0)


def test_a_kernels_min_and_max_are_pythons():
    for values in itertools.product([-math.inf, -1.5, 2.0, math.nan], repeat=3):
        np.testing.assert_equal(extremes(*values), (min(values), max(values), max(values[0], 0)))


def test_numbers_of_mixed_types_keep_their_values():
    assert extremes(np.int32(-3), np.uint32(4_000_000_000), 7) == (-3, 4_000_000_000, 0)
    assert extremes(1, 0.5, True) == (0.5, 1, 1)
