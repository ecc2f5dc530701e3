"""The row norms of G = B^-1 [A I] diag(weights), which is known only by its products.

For a vector s of independent entries with mean 0 and variance 1, the mean of (G s)_i^2 is the squared norm of row i.
Eight such probes fill the lanes of one vector, so they cost about as much as one. They give the norms to about a fifth.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from sparselp.linalg.lanes import LANES, add_vector, fma, load, splat, store, times, total
from sparselp.linalg.lu.factors import Factors
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import Pointer, inlined, tail

# The entries of a probe repeat after so many columns, which keeps them in the cache. It is a prime, and so unlikely to
# be a period of A.
PROBE_PERIOD = 2039


def squared_row_norms(F: Factors, A: Sparse, weights: Floats) -> Floats:
    """Estimate them by basis position. F factors B, and `weights` has n + m entries, or n to leave out I."""
    squares = np.empty(A.m)
    _probe(F, A, weights, _random_entries(), np.zeros(LANES * A.m), squares)
    return squares


@cache
def _random_entries() -> Floats:
    return np.random.default_rng(0).uniform(-np.sqrt(3), np.sqrt(3), LANES * PROBE_PERIOD)


@kernel
def _probe(F: Factors, A: Sparse, weights: Floats, random: Floats, work: Floats, squares: Floats) -> None:
    """`work` comes as zeros, and gets a vector of lanes for each step of the factors."""
    w = tail(work, 0)
    for j in range(len(weights)):
        if weights[j] != 0.0:
            s = times(_lanes_at(tail(random, 0), j % PROBE_PERIOD), splat(weights[j]))
            if j >= A.n:
                _add(w, F.step_of_row[j - A.n], 1.0, s)
            else:
                for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
                    _add(w, F.step_of_row[unsigned(A.idx[p])], A.val[p], s)
    for k in range(A.m):
        s = _lanes_at(w, k)
        for p in range(unsigned(F.L.ptr[k]), unsigned(F.L.ptr[k + 1])):
            _add(w, F.L.idx[p], -F.L.val[p], s)
    for k in range(A.m - 1, -1, -1):
        s = times(_lanes_at(w, k), splat(1.0 / F.pivot[k]))
        for p in range(unsigned(F.Ut.ptr[k]), unsigned(F.Ut.ptr[k + 1])):
            s = fma(splat(-F.Ut.val[p]), _lanes_at(w, F.Ut.idx[p]), s)
        store(tail(w, LANES * k), 0, LANES, s)
        squares[F.position[k]] = total(times(s, s)) / LANES


@inlined
def _lanes_at(w: Pointer, k: int) -> Any:
    return load(tail(w, LANES * k), 0, LANES)


@inlined
def _add(w: Pointer, k: int, multiple: float, s: Any) -> None:
    add_vector(times(splat(multiple), s), tail(w, LANES * k), 0, LANES)
