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

GEOMETRIC_PASSES = 2  # more passes save no iterations
# A bound or cost under this share of the largest sets no scale. It is an outlier, or what rounding left of a zero.
OUTLIER_SHARE = 1e-8


def equilibrate(A: Sparse) -> tuple[Floats, Floats]:
    """The diagonals of R (m) and C (n). They are computed without the dust in A."""
    A = without_dust(A, under=np.inf)
    R, C = np.empty(A.m), np.empty(A.n)
    _equilibrate(A, R, C, np.empty(A.m), np.empty(A.m), GEOMETRIC_PASSES)
    return R, C


@kernel(fixed=True)
def _equilibrate(A: Sparse, R: Floats, C: Floats, least: Floats, most: Floats, passes: int) -> None:
    """Each pass divides the rows, and then the columns, by sqrt(smallest entry * largest entry).

    One more pass divides them by their largest entries. `least` and `most` (m) are workspace.
    """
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
                i = unsigned(A.idx[p])
                size = abs(A.val[p]) * C[j]
                least[i] = min(least[i], size)
                most[i] = max(most[i], size)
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
    """The mean binary exponent of the sizes, without zeros and small outliers, or 0 if there are none."""
    least = OUTLIER_SHARE * largest(sizes)
    exponents = count = 0
    for size in sizes:
        if size > least:
            exponents += exponent_of(size)
            count += 1
    return exponents / count if count else 0.0


@kernel(inner=True)
def _nearest_power(scale: float) -> float:
    """The power of two nearest to `scale` by ratio. It is sqrt(2) scale with its 52 bits of mantissa cleared."""
    bits = np.float64(scale * sqrt(2.0)).view(np.int64)
    return float(np.int64(bits >> 52 << 52).view(np.float64))


@kernel(inner=True)
def _reciprocal_mean(low: float, high: float) -> float:
    mean = np.sqrt(low * high)
    return 1 / mean if 0 < mean < np.inf else 1.0
