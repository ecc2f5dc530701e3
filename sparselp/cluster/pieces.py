"""The entries of A that go with each owner's nodes. Every entry goes to exactly one.

The rows of an eliminated column form a clique, so they lie on one path up the tree: the column goes to the only worker
that has any of them, or else to the separator. A kept column of the separator is shared out by its rows.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sparselp.cluster.cut import SEPARATOR
from sparselp.linalg.sparse import Sparse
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


def pieces(A: Sparse, kept: Ints, owner: Ints) -> Iterator[Piece]:
    """For the `owner` of each row and then of each `kept` column: the separator's piece, and each busy worker's."""
    column = np.repeat(np.arange(A.n, dtype=np.int32), np.diff(A.ptr))
    column_owner, node = np.full(A.n, SEPARATOR, np.int32), np.full(A.n, -1)
    np.maximum.at(column_owner, column, owner[A.idx])
    column_owner[kept], node[kept] = owner[A.m :], np.arange(A.m, len(owner))
    entry_owner = np.maximum(owner[A.idx], column_owner[column])
    for k in np.union1d(owner, [SEPARATOR]):
        entries, has_row, has_column = np.flatnonzero(entry_owner == k), owner[: A.m] == k, column_owner == k
        has_row[A.idx[entries]] = has_column[column[entries]] = True
        rows, columns = np.flatnonzero(has_row), np.flatnonzero(has_column)
        ptr = np.append(entries.searchsorted(A.ptr[columns]), len(entries)).astype(np.int32)
        idx, is_kept = (np.cumsum(has_row, dtype=np.int32) - 1)[A.idx[entries]], node[columns] >= 0
        part = Sparse(len(rows), len(columns), ptr, idx, A.val[entries])
        yield Piece(part, is_kept, rows, columns, np.append(rows, node[columns[is_kept]]))
