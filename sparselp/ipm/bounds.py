"""Gather and scatter between vectors with an entry for each column and vectors with one for each finite bound.

Bound k belongs to column `column[k]`. Consecutive bounds mostly belong to consecutive columns, and such a run is moved
LANES entries at a time, by one SIMD instruction.
"""

from sparselp.linalg.lanes import LANES, add_vector, load, store
from sparselp.model.standard import Bounds
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.native import inlined


@inlined
def take_from_columns(bounds: Bounds, x: Floats, out: Floats) -> None:
    """out[k] = x[column[k]]."""
    for first in range(0, len(out), LANES):
        if _is_run(bounds, first):
            j = bounds.column[unsigned(first)]
            store(out, first, first + LANES, load(x, j, j + LANES))
        else:
            for k in range(unsigned(first), unsigned(min(first + LANES, len(out)))):
                out[k] = x[unsigned(bounds.column[k])]


@inlined
def add_to_columns(bounds: Bounds, terms: Floats, out: Floats) -> None:
    """out[column[k]] += terms[k]."""
    for first in range(0, len(terms), LANES):
        if _is_run(bounds, first):
            j = bounds.column[unsigned(first)]
            add_vector(load(terms, first, first + LANES), out, j, j + LANES)
        else:
            for k in range(unsigned(first), unsigned(min(first + LANES, len(terms)))):
                out[unsigned(bounds.column[k])] += terms[k]


@inlined
def _is_run(bounds: Bounds, first: int) -> bool:
    """Whether the LANES bounds from `first` on belong to consecutive columns.

    Bounds of one sign are sorted by column, so it is enough to compare the first with the last.
    """
    k = unsigned(first)
    last = unsigned(first + LANES - 1)
    whole = last < len(bounds.sign) and bounds.sign[k] == bounds.sign[last]
    return bool(whole and bounds.column[last] - bounds.column[k] == LANES - 1)
