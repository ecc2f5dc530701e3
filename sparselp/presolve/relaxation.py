"""A stage that drops constraints which the others imply. The columns stay, and x needs no undoing."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.model.lp import LP
from sparselp.runtime.arrays import Floats, Mask


class Relaxation(NamedTuple):
    lp: LP
    kept: Mask  # over the rows of the original
    reprice: Callable[[Floats], None]  # overwrites y, so that no dropped constraint has a dual

    def restore(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return x.copy(), self.restore_farkas(y)

    def restore_basis(self, x: Floats, y: Floats, basic: Mask) -> Mask:
        rows = np.ones(len(self.kept), np.bool_)
        rows[self.kept] = basic[len(x) :]
        return np.concatenate([basic[: len(x)], rows])

    def restore_farkas(self, y: Floats) -> Floats:
        restored = np.zeros(len(self.kept))
        restored[self.kept] = y
        return restored

    def restore_ray(self, x: Floats) -> Floats:
        return x.copy()

    def reduce(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        y = np.array(y, float)
        self.reprice(y)
        return x.copy(), y[self.kept]


def with_rows(lp: LP, kept: Mask) -> LP:
    """The LP with only the rows that are `kept`."""
    A = lp.A
    stays = kept[A.idx]
    new_index = np.cumsum(kept, dtype=np.int32) - 1
    before = np.zeros(len(stays) + 1, np.int32)
    np.cumsum(stays, out=before[1:])
    rows = Sparse(int(np.count_nonzero(kept)), A.n, before[A.ptr], new_index[A.idx[stays]], A.val[stays])
    return lp._replace(A=rows, row_lower=lp.row_lower[kept], row_upper=lp.row_upper[kept])
