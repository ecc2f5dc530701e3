"""The first rounds of colour refinement, by hashes alone and without a copy of the matrix.

Nodes whose hashes differ are in different classes. So once there are too many hashes the LP will not fold,
and most LPs show that in a round or two.
"""

from __future__ import annotations

from math import log
from typing import NamedTuple

import numpy as np

from sparselp.model.lp import LP
from sparselp.presolve.folding.scales import orientation, own_scale, scaled_data, spread_scales
from sparselp.presolve.hashing import GOLDEN, HALF, ONE, Hashes, mix, rounded_bits, table_size
from sparselp.presolve.progress import Progress
from sparselp.runtime.arrays import Bytes, Floats, unsigned
from sparselp.runtime.jit import kernel

# An LP with fewer nonzeros is solved in the time that folding would take.
MIN_NONZEROS_TO_FOLD = 2500
# The graph holds each nonzero twice, and has 32-bit positions.
MAX_NONZEROS_TO_FOLD = 2**30 - 1
# Folding pays if it leaves at most this share of the rows and columns.
MAX_SHARE_LEFT = 0.8
# A round costs a tenth of the full refinement. It is repeated while the number of distinct hashes grows by this share
# of the nodes.
MIN_CLASS_GROWTH = 0.02
MAX_HASH_ROUNDS = 6


class Colouring(NamedTuple):
    """Where refinement starts, and where it gives up."""

    scales: Floats  # zero for a node that has none yet
    hashes: Hashes
    most_classes: int


def screen(lp: LP, progress: Progress) -> Colouring | None:
    """None if the LP is not worth folding."""
    if not MIN_NONZEROS_TO_FOLD <= len(lp.A.val) <= MAX_NONZEROS_TO_FOLD:
        return None
    nodes = lp.A.m + lp.A.n
    most_classes = int(MAX_SHARE_LEFT * nodes)
    scales, hashes = np.empty(nodes), np.empty(nodes, np.uint64)
    sums, seen = np.empty(lp.A.m, np.uint64), np.empty(table_size(nodes), np.uint8)
    _hash_data(lp, scales, hashes)
    before = 0.0
    largest = np.empty(lp.A.m)
    spreading = spread_scales(lp, scales, largest, True)
    for _ in range(MAX_HASH_ROUNDS):
        progress.check("Folding")
        _hash_neighbours(lp, scales, hashes, sums)
        classes = _count_distinct(hashes, seen)
        if classes > most_classes:
            return None
        if before > 0 and classes < before + MIN_CLASS_GROWTH * nodes:
            break
        before = classes
        if spreading:
            spreading = spread_scales(lp, scales, largest, False)
    return Colouring(scales, hashes, most_classes)


@kernel(fixed=True)
def _hash_data(lp: LP, scales: Floats, hashes: Hashes) -> None:
    """Overwrite `scales` with the nodes' own, and `hashes` with those of their scaled bounds and costs."""
    for k in range(len(scales)):
        lower, upper, cost = scaled_data(lp, k, 1.0)
        scales[k] = own_scale(k < lp.A.m, lower, upper, cost)
        lower, upper, cost = scaled_data(lp, k, scales[k] if scales[k] != 0 else orientation(lower, upper))
        hashes[k] = mix((rounded_bits(lower) * GOLDEN + rounded_bits(upper)) * GOLDEN + rounded_bits(cost))


@kernel(fixed=True)
def _hash_neighbours(lp: LP, scales: Floats, hashes: Hashes, sums: Hashes) -> None:
    """Add the rows' hashes into the columns', and then those into the rows', each weighted by its scaled entry.

    Where a node has no scale yet, the entry counts as zero. `sums` (m) is workspace.
    """
    A = lp.A
    for i in range(A.m):
        sums[i] = hashes[i] + ONE
    for j in range(A.n):
        first, end = unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])
        scale = scales[A.m + j]
        total = hashes[A.m + j]
        for p in range(first, end):
            i = unsigned(A.idx[p])
            total += hashes[i] * rounded_bits(scales[i] * A.val[p] * scale)
        hashes[A.m + j] = total = mix(total)
        for p in range(first, end):
            i = unsigned(A.idx[p])
            sums[i] += total * rounded_bits(scales[i] * A.val[p] * scale)
    for i in range(A.m):
        hashes[i] = mix(sums[i])


@kernel(fixed=True)
def _count_distinct(hashes: Hashes, seen: Bytes) -> float:
    """An estimate of the number of distinct hashes, by linear counting: -slots log(share of slots left empty).

    `seen` is workspace, with an entry for each slot.
    """
    slots = len(seen)
    taken = 0
    for at in range(slots):
        seen[at] = 0
    for k in range(len(hashes)):
        seen[unsigned(hashes[k] >> HALF) & unsigned(slots - 1)] = 1
    for at in range(slots):
        taken += seen[at]
    return -slots * log(1 - taken / slots)
