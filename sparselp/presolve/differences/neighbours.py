"""The rows that a row shares most entries with, and how much of it a multiple of each would cancel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.presolve.removal import difference
from sparselp.presolve.tolerances import MAX_MAGNIFICATION
from sparselp.presolve.workspace import NONE
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.jit import kernel

# A chain of rows needs two neighbours for each. The others make up for the errors of sampling.
NEIGHBOURS = 4
# For each entry of a row, the search reads this many entries of its columns.
READS_PER_ENTRY = 12
# A subtraction must remove at least this many entries.
MIN_ENTRIES_REMOVED = 6
# It must also remove this share of the longer row.
MIN_SHARE_REMOVED = 0.3


class Neighbours(NamedTuple):
    """The positions from NEIGHBOURS * k up to NEIGHBOURS * (k + 1) belong to the k-th row that was asked for."""

    row: Ints  # or NONE
    distance: Ints  # the number of entries in the difference


class Scratch(NamedTuple):
    dense: Floats  # (n) one row; zero between uses
    hits: Ints  # (m) in how many of the sampled columns a row is; zero between uses
    met: Ints  # (m) the rows with hits
    promise: Floats  # (NEIGHBOURS) the estimated gains, in falling order


def scratch_for(A: Sparse) -> Scratch:
    return Scratch(np.zeros(A.n), np.zeros(A.m, np.int32), np.empty(A.m + 1, np.int32), np.empty(NEIGHBOURS))


def neighbours_of(A: Sparse, At: Sparse, rows: Ints, scratch: Scratch) -> Neighbours:
    found = Neighbours(np.full(NEIGHBOURS * len(rows), NONE, np.int32), np.zeros(NEIGHBOURS * len(rows), np.int32))
    _search(A, At, rows, scratch, found)
    return found


@kernel(fixed=True)
def _search(A: Sparse, At: Sparse, rows: Ints, scratch: Scratch, found: Neighbours) -> None:
    for k in range(len(rows)):
        i = np.int64(rows[k])
        first = NEIGHBOURS * k
        _list_promising(A, At, i, scratch, found.row[first : first + NEIGHBOURS])  # type: ignore[arg-type]
        scatter(At, i, 1.0, scratch.dense)  # type: ignore[arg-type]
        for at in range(first, first + NEIGHBOURS):
            other = np.int64(found.row[at])
            if other == NONE:
                break
            distance = _distance(At, i, other, scratch.dense)  # type: ignore[arg-type]
            longer = max(At.ptr[i + 1] - At.ptr[i], At.ptr[other + 1] - At.ptr[other])
            found.distance[at] = distance
            if longer - distance < max(MIN_ENTRIES_REMOVED, MIN_SHARE_REMOVED * longer):
                found.row[at] = NONE
        scatter(At, i, 0.0, scratch.dense)  # type: ignore[arg-type]


@kernel(inner=True)
def _list_promising(A: Sparse, At: Sparse, i: int, scratch: Scratch, best: Ints) -> None:
    """Overwrite `best` with the rows whose patterns differ least from that of row i, to judge by a sample."""
    length = At.ptr[i + 1] - At.ptr[i]
    promise = scratch.promise
    sampled, met = _count_hits(A, At, i, scratch)
    for at in range(NEIGHBOURS):
        promise[at] = -length
    for other in scratch.met[:met]:
        other_length = At.ptr[other + 1] - At.ptr[other]
        shared = min(scratch.hits[other] * length / sampled, other_length)
        scratch.hits[other] = 0
        gain = 2 * shared - other_length  # the shared entries cancel, and the others fill in
        at = NEIGHBOURS - 1
        if other == i or gain <= promise[at] or 2 * shared <= min(length, other_length):
            continue
        while at > 0 and gain > promise[at - 1]:
            best[at], promise[at] = best[at - 1], promise[at - 1]
            at -= 1
        best[at], promise[at] = other, gain


@kernel(inner=True)
def _count_hits(A: Sparse, At: Sparse, i: int, scratch: Scratch) -> tuple[int, int]:
    """Count in `hits` how often each row occurs in evenly spaced columns of row i.

    The longest columns are passed over: they cost the most, and say the least. Returns the number of columns read and
    the number of rows met.
    """
    budget = READS_PER_ENTRY * (At.ptr[i + 1] - At.ptr[i])
    total = 0
    for p in range(At.ptr[i], At.ptr[i + 1]):
        height = A.ptr[At.idx[p] + 1] - A.ptr[At.idx[p]]
        total += height if 2 * height <= budget else 0
    sampled = met = credit = 0
    for p in range(At.ptr[i], At.ptr[i + 1]):
        j = At.idx[p]
        if 2 * (A.ptr[j + 1] - A.ptr[j]) > budget:
            continue
        credit += budget  # so the share budget / total of the columns is read
        if credit < total:
            continue
        credit -= total
        sampled += 1
        for q in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            other = unsigned(A.idx[q])
            scratch.met[unsigned(met)] = other
            met += scratch.hits[other] == 0
            scratch.hits[other] += 1
    return sampled, met


@kernel(inner=True)
def scatter(At: Sparse, i: int, factor: float, dense: Floats) -> None:
    """dense[j] = factor * a_ij for each entry of row i."""
    for p in range(unsigned(At.ptr[i]), unsigned(At.ptr[i + 1])):
        dense[unsigned(At.idx[p])] = factor * At.val[p]


@kernel(inner=True)
def best_multiple(At: Sparse, other: int, dense: Floats) -> float:
    """The multiple of the other row that equals `dense` in most of their common columns, by Boyer and Moore's vote."""
    multiple, lead = 0.0, 0
    for p in range(unsigned(At.ptr[other]), unsigned(At.ptr[other + 1])):
        entry = dense[unsigned(At.idx[p])]
        if entry != 0 and lead == 0:
            multiple, lead = entry / At.val[p], 1
        elif entry != 0:
            lead += 1 if difference(entry, multiple * At.val[p]) == 0 else -1
    return multiple


@kernel(inner=True)
def _distance(At: Sparse, i: int, other: int, dense: Floats) -> int:
    """The number of entries in row i, which is in `dense`, minus the best multiple of the other row.

    Nothing counts as cancelled if an entry dwarfs all that cancel, since its rounding would swamp the other row.
    """
    multiple = best_multiple(At, other, dense)
    length = At.ptr[i + 1] - At.ptr[i]
    distance = length
    largest = largest_cancelled = 0.0
    for p in range(unsigned(At.ptr[other]), unsigned(At.ptr[other + 1])):
        entry, term = dense[unsigned(At.idx[p])], multiple * At.val[p]
        cancels = difference(entry, term) == 0
        distance += int(entry == 0) - int(cancels)
        largest = max(largest, abs(term))
        largest_cancelled = max(largest_cancelled, abs(term) if cancels else 0.0)
    for p in range(unsigned(At.ptr[i]), unsigned(At.ptr[i + 1])):
        largest = max(largest, abs(At.val[p]))
    is_safe = 0 < largest <= MAX_MAGNIFICATION * largest_cancelled
    return distance if is_safe else length + At.ptr[other + 1] - At.ptr[other]
