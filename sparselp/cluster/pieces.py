"""The entries of A that go with each owner's nodes. Every entry goes to exactly one.

The rows of an eliminated column form a clique, so they lie on one path up the tree: the column goes to the only worker
that has any of them, or else to the separator. A kept column of the separator is shared out by its rows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.cluster.cut import SEPARATOR
from sparselp.linalg.sparse import Sparse, take_columns
from sparselp.runtime.arrays import Ints, Longs, Mask


class Piece(NamedTuple):
    """A submatrix. Its nodes are its rows and then its kept columns, in the order that they have in the whole."""

    A: Sparse
    kept: Mask
    rows: Longs  # these three are its numbers in the whole
    columns: Longs
    nodes: Longs

    def local(self, nodes: Ints | Longs) -> Ints:
        """Its own numbers for these nodes of the whole."""
        return self.nodes.searchsorted(nodes).astype(np.int32)


class Splitter:
    """For the `owner` of each node: the rows of A, and then the `kept` columns."""

    def __init__(self, A: Sparse, kept: Ints, owner: Ints) -> None:
        self._A, self._row_owner = A, owner[: A.m]
        self._node = np.full(A.n, -1, np.int32)
        self._node[kept] = np.arange(A.m, len(owner))
        filled = np.flatnonzero(np.diff(A.ptr))
        self._column_owner = np.full(A.n, SEPARATOR, np.int32)
        self._column_owner[filled] = np.maximum.reduceat(owner[A.idx], A.ptr[filled])
        self._column_owner[kept] = owner[A.m :]
        self._shared = (self._node >= 0) & (self._column_owner == SEPARATOR)

    def piece(self, owner: int) -> Piece:
        own = self._column_owner == owner
        columns = np.flatnonzero(own | self._shared)
        part = take_columns(self._A, columns)
        taken = ~np.repeat(self._shared[columns], np.diff(part.ptr)) | (self._row_owner[part.idx] == owner)
        ptr, idx = np.append(0, np.cumsum(taken, dtype=np.int32))[part.ptr], part.idx[taken]
        needed = own[columns] | (np.diff(ptr) > 0)
        columns, ptr = columns[needed], np.append(0, ptr[1:][needed]).astype(np.int32)
        present = self._row_owner == owner
        present[idx] = True
        rows, kept = np.flatnonzero(present), self._node[columns] >= 0
        A = Sparse(len(rows), len(columns), ptr, (np.cumsum(present, dtype=np.int32) - 1)[idx], part.val[taken])
        return Piece(A, kept, rows, columns, np.append(rows, self._node[columns[kept]]))
