"""The few columns that would fill a product with the transpose."""

from __future__ import annotations

import numpy as np

from sparselp.arrays import Floats, Ints
from sparselp.linalg.sparse import Sparse, take_columns, to_scipy

# A dense column has this many times the entries of the median column, and at least the square root of the rows.
DENSE_RATIO = 10
# Each is held as a full vector and costs a solve per update.
MAX_DENSE = 16


def dense_columns(A: Sparse) -> Ints:
    """The longest of them, longest first."""
    lengths = np.diff(A.ptr)
    typical = float(np.median(lengths)) if A.n else 0.0
    dense = np.flatnonzero(lengths > max(DENSE_RATIO * (typical + 1), A.m**0.5))
    return dense[np.argsort(-lengths[dense], kind="stable")[:MAX_DENSE]].astype(np.int32)


def as_rows(A: Sparse, columns: Ints) -> Floats:
    """A[:, columns]', as a full array."""
    return to_scipy(take_columns(A, columns)).T.toarray(order="C") if len(columns) else np.empty((0, A.m))
