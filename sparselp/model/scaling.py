"""Row and column scales R and C that bring the entries of R A C near one.

Newton's direction does not depend on them. The starting point, the choice of a basis and every
threshold do. Powers of two keep the data exact.
"""

from math import sqrt

import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.linalg.vectors import exponent_of, largest
from sparselp.model.dust import without_dust
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import fetch_ahead

GEOMETRIC_PASSES = 2  # more save no iterations
# A bound or cost under this share of the largest sets no scale. It is a tail, or what rounding left of a zero.
TAIL = 1e-8


def equilibrate(A: Sparse) -> tuple[Floats, Floats]:
    """The diagonals of R (m) and C (n). Dust has no say in them."""
    A = without_dust(A, under=np.inf)
    R, C = np.empty(A.m), np.empty(A.n)
    _equilibrate(A, R, C, np.empty(A.m), np.empty(A.m), GEOMETRIC_PASSES)
    return R, C


@kernel(fixed=True)
def _equilibrate(A: Sparse, R: Floats, C: Floats, least: Floats, most: Floats, passes: int) -> None:
    """Divide each row, then each column, by the geometric mean of its extremes; last, by its largest entry."""
    for j in range(A.n):
        C[j] = 1.0
    for sweep in range(passes + 1):
        last = sweep == passes
        for i in range(A.m):
            least[i], most[i] = np.inf, 0.0
        for j in range(A.n):
            for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
                fetch_ahead(least, A.idx, p)
                fetch_ahead(most, A.idx, p)
                i, size = unsigned(A.idx[p]), abs(A.val[p]) * C[j]
                least[i], most[i] = min(least[i], size), max(most[i], size)
        for i in range(A.m):
            R[i] = _reciprocal_mean(most[i] if last else least[i], most[i])
        for j in range(A.n):
            low, high = np.inf, 0.0
            for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
                fetch_ahead(R, A.idx, p)
                size = abs(A.val[p]) * R[unsigned(A.idx[p])]
                low, high = min(low, size), max(high, size)
            C[j] = _reciprocal_mean(high if last else low, high)
    for scales in (R, C):
        for k in range(len(scales)):
            scales[k] = _nearest_power(scales[k])


@kernel(inner=True)
def typical_exponent(sizes: Floats) -> float:
    """The mean binary exponent of the sizes, without zeros and tails, or 0 if there are none."""
    least, exponents, count = TAIL * largest(sizes), 0, 0
    for size in sizes:
        if size > least:
            exponents += exponent_of(size)
            count += 1
    return exponents / count if count else 0.0


@kernel(inner=True)
def _nearest_power(scale: float) -> float:
    """Of two, by ratio: sqrt(2) times the scale, without its mantissa."""
    return float(np.int64(np.float64(scale * sqrt(2.0)).view(np.int64) >> 52 << 52).view(np.float64))


@kernel(inner=True)
def _reciprocal_mean(low: float, high: float) -> float:
    mean = np.sqrt(low * high)
    return 1 / mean if 0 < mean < np.inf else 1.0
