"""Rows that are nearly multiples of others are replaced by their differences from them.

Running totals, time windows and nested sets are often written out in full, so that each row repeats most of
another. Each such row gets a *parent*, and a multiple of the parent is subtracted from it. The parents form a
forest, so the change can be inverted. An inequality can be a parent too, once its activity has a column of its
own: the interior-point method would give it one in any case.

    neighbours   finds, for each row, a few rows that are like it
    forest       chooses the parents that leave the fewest nonzeros
    subtraction  makes the new LP, and the maps to and from it
"""

from sparselp.presolve.differences.forest import sparsify

__all__ = ["sparsify"]
