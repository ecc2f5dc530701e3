"""The products with A that begin and end a solve. theta is zero for a kept column."""

from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import fetch_ahead


@kernel(fixed=True)
def add_columns(A: Sparse, theta: Floats, g: Floats, x: Floats) -> None:
    """x += A Theta g. Most of a centrality corrector's g is zero."""
    for j in range(A.n):
        weight = theta[j] * g[j]
        if weight:
            for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
                fetch_ahead(x, A.idx, p)
                x[unsigned(A.idx[p])] += A.val[p] * weight


@kernel(fixed=True)
def price_columns(A: Sparse, theta: Floats, g: Floats, y: Floats, dx: Floats) -> None:
    """dx = Theta (A'y - g)."""
    for j in range(A.n):
        total = 0.0
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            fetch_ahead(y, A.idx, p)
            total += A.val[p] * y[unsigned(A.idx[p])]
        dx[j] = theta[j] * (total - g[j])
