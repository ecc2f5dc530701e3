"""Hashes of integers and of rounded numbers. A hash only suggests that two things are equal."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparselp.runtime.jit import kernel

Hash: TypeAlias = Any  # np.uint64, whose sums and products wrap around
Hashes: TypeAlias = NDArray[np.uint64]

GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio: multiplying by it scatters integers
HALF = np.uint64(32)  # half the bits of a hash
ONE = np.uint64(1)
# Without these last bits a number has ten digits, so the rounding errors of rescaling almost never show.
_NOISY_BITS = np.uint64(18)


@kernel(inner=True)
def mix(key: Hash) -> Hash:
    key = (key ^ (key >> HALF)) * GOLDEN
    key = (key ^ (key >> HALF)) * GOLDEN
    return key ^ (key >> HALF)


@kernel(inner=True)
def rounded_bits(number: float) -> Hash:
    """The leading bits, rounded to nearest so that the neighbours of a round number agree with it. Always odd."""
    bits = np.float64(number + 0.0).view(np.uint64)  # adding zero turns -0.0 into 0.0
    return ((bits + (ONE << (_NOISY_BITS - ONE))) >> _NOISY_BITS << ONE) + ONE


def table_size(keys: int) -> int:
    """A power of two that is large enough for these keys to fill at most half of it."""
    return 2 << keys.bit_length()
