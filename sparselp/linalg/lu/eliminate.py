"""Gaussian elimination of a rectangular sparse matrix, in three stages: singletons, Markowitz, dense."""

from __future__ import annotations

from math import inf

from sparselp.linalg.lu.dense import eliminate_dense
from sparselp.linalg.lu.markowitz import FILLED_SHARE, MIN_DENSE_ENTRIES, markowitz
from sparselp.linalg.lu.singletons import peel_singletons
from sparselp.linalg.lu.steps import Elimination, Rules, with_room
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.clock import Clock

# A matrix with more than this share of its entries filled has no singletons worth a search.
FULL_SHARE = 0.75


class TooMuchFill(Exception):
    """The factors would have more entries than the caller allows."""


def eliminate(S: Sparse, rules: Rules, steps: Elimination, clock: Clock, most_entries: float = inf) -> Elimination:
    """Extend `steps` until each column of S has given a pivot or been dropped.

    S has no stored zeros and nothing in the rows already pivoted on. It is overwritten.
    Raises `TooMuchFill` once it is clear that the factors will have more than `most_entries`.
    """
    entries = int(S.ptr[S.n])
    rows_left = S.m - int(steps.taken[0])
    dense = entries > max(MIN_DENSE_ENTRIES, FULL_SHARE * rows_left * S.n)
    if not dense:
        steps = with_room(steps, 3 * entries)
        S = peel_singletons(S, rules, steps)
    while S.ptr[S.n] and not dense:
        clock.check()
        steps = with_room(steps, 2 * int(S.ptr[S.n]))
        S, dense = markowitz(S, rules, steps)
        if S.ptr[S.n] / (FILLED_SHARE if dense else 1.0) > most_entries:
            raise TooMuchFill
    return eliminate_dense(S, rules, steps, clock) if dense else steps
