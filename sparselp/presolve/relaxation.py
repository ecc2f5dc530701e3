"""A stage that drops constraints which the others imply. The columns stay, and x needs no undoing."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sparselp.linalg.sparse import keep_entries
from sparselp.model.lp import LP
from sparselp.runtime.arrays import Floats, Mask


class Relaxation(NamedTuple):
    lp: LP
    kept: Mask  # over the rows of the original
    reprice: Callable[[Floats], None]  # overwrites y, so that no dropped constraint has a dual

    def restore(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return x.copy(), self.restore_farkas(y)

    def restore_vertex(self, x: Floats, y: Floats, basic: Mask) -> tuple[Floats, Floats, Mask]:
        rows = np.ones(len(self.kept), np.bool_)
        rows[self.kept] = basic[len(x) :]
        return *self.restore(x, y), np.concatenate([basic[: len(x)], rows])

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
    A = keep_entries(lp.A, kept[lp.A.idx])
    new_index = np.cumsum(kept, dtype=np.int32) - 1
    rows = A._replace(m=int(np.count_nonzero(kept)), idx=new_index[A.idx])
    return lp._replace(A=rows, row_lower=lp.row_lower[kept], row_upper=lp.row_upper[kept])
