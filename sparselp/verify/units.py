"""What counts as 1 in each row, each column and the objective, so that data in small units get a relative test."""

from typing import NamedTuple

import numpy as np

from sparselp.model.dust import largest_entries
from sparselp.model.lp import LP
from sparselp.model.magnitudes import HUGE_BOUND
from sparselp.model.scaling import typical_exponent
from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel


class Units(NamedTuple):
    """No unit is above 1. A row's is its largest entry times the typical x, and a column's likewise with y."""

    rows: Floats
    columns: Floats
    objective: float


def units_of(lp: LP) -> Units:
    rows, columns = np.empty(lp.A.m), np.empty(lp.A.n)
    return Units(rows, columns, _fill(lp, rows, columns, np.empty(lp.A.m + lp.A.n)))


@kernel(fixed=True)
def _fill(lp: LP, rows: Floats, columns: Floats, sizes: Floats) -> float:
    m, n = lp.A.m, lp.A.n
    dust_size, cost = largest_entries(lp.A, rows, columns), 0.0
    for i in range(m):
        sizes[i] = _bound(lp.row_lower[i], lp.row_upper[i]) / rows[i] if rows[i] > dust_size else 0.0
    for j in range(n):
        sizes[m + j] = _bound(lp.col_lower[j], lp.col_upper[j])
    x = 2.0 ** typical_exponent(sizes)
    for j in range(n):
        sizes[j] = abs(lp.c[j]) / columns[j] if columns[j] > dust_size else 0.0
        cost = max(cost, abs(lp.c[j]))
    y = 2.0 ** typical_exponent(sizes[:n])
    for i in range(m):
        rows[i] = _unit(rows[i], dust_size, x, _bound(lp.row_lower[i], lp.row_upper[i]))
    for j in range(n):
        columns[j] = _unit(columns[j], dust_size, y, abs(lp.c[j])) if columns[j] else min(cost, 1.0) if cost else 1.0
    return min(max(cost * x, 1e-300), 1.0) if cost else 1.0


@kernel(inner=True)
def _bound(lower: float, upper: float) -> float:
    """The larger size of the two, of those that are not huge."""
    return max(abs(lower) if abs(lower) < HUGE_BOUND else 0.0, abs(upper) if abs(upper) < HUGE_BOUND else 0.0)


@kernel(inner=True)
def _unit(entry: float, dust_size: float, typical: float, own: float) -> float:
    """For a line with this largest entry, which may be dust: then its own bound or cost is all that there is."""
    if entry <= dust_size:
        return min(own, 1.0) if own and entry else 1.0  # in a row without entries, a tiny bound is noise
    return min(entry * typical, 1.0)
