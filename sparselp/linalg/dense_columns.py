"""The few columns that would fill a product with the transpose."""

from __future__ import annotations

from math import ceil

import numpy as np

from sparselp.linalg.sparse import Sparse, take_columns, to_scipy
from sparselp.runtime.arrays import Floats, Ints, Mask

# A dense column is at least this many times as long as the mean column.
DENSE_RATIO = 5
# It also has at least this many entries, as shorter columns fill next to nothing.
DENSE_LENGTH = 30
# Each column of a low-rank term is held as a full vector and costs a solve per update.
MAX_RANK = 16


def is_dense(lengths: Ints, entries: int) -> Mask:
    """Which columns are dense, given the number of entries in each and in all."""
    return lengths >= max(ceil(DENSE_RATIO * entries / max(len(lengths), 1)), DENSE_LENGTH)


def low_rank_columns(A: Sparse) -> Ints:
    """The dense columns that are worth a low-rank term, longest first. Each alone fills over m entries of AA'."""
    lengths = np.diff(A.ptr)
    dense = np.flatnonzero(is_dense(lengths, len(A.val)) & (lengths > A.m**0.5))
    return dense[np.argsort(-lengths[dense], kind="stable")[:MAX_RANK]].astype(np.int32)


def as_rows(A: Sparse, columns: Ints) -> Floats:
    """A[:, columns]', as a full array."""
    return to_scipy(take_columns(A, columns)).T.toarray(order="C") if len(columns) else np.empty((0, A.m))
