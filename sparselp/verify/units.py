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
    """The units of each row's value a_i'x, of each column's reduced cost, and of the objective.

        row i:      min(1, max_j |a_ij| * typical x)
        column j:   min(1, max_i |a_ij| * typical y)
        objective:  min(1, max_j |c_j| * typical x)

    The typical x is about the geometric mean of the sizes that the data suggest for x: each column's bound, and each
    row's bound over its largest entry. The typical y is that of each cost over its column's largest entry.
    """

    rows: Floats
    columns: Floats
    objective: float


def units_of(lp: LP) -> Units:
    rows, columns = np.empty(lp.A.m), np.empty(lp.A.n)
    return Units(rows, columns, _fill(lp, rows, columns, np.empty(lp.A.m + lp.A.n)))


@kernel(fixed=True)
def _fill(lp: LP, rows: Floats, columns: Floats, sizes: Floats) -> float:
    """Overwrite `rows` and `columns` with their units, and return the objective's. `sizes` (m + n) is workspace."""
    m, n = lp.A.m, lp.A.n
    # Until the last two loops, `rows` and `columns` hold their largest entries. One up to `negligible` sets no scale.
    negligible = largest_entries(lp.A, rows, columns)

    for i in range(m):
        sizes[i] = _bound_size(lp.row_lower[i], lp.row_upper[i]) / rows[i] if rows[i] > negligible else 0.0
    for j in range(n):
        sizes[m + j] = _bound_size(lp.col_lower[j], lp.col_upper[j])
    typical_x = 2.0 ** typical_exponent(sizes)

    largest_cost = 0.0
    for j in range(n):
        sizes[j] = abs(lp.c[j]) / columns[j] if columns[j] > negligible else 0.0
        largest_cost = max(largest_cost, abs(lp.c[j]))
    typical_y = 2.0 ** typical_exponent(sizes[:n])

    for i in range(m):
        rows[i] = _unit(rows[i], negligible, typical_x, _bound_size(lp.row_lower[i], lp.row_upper[i]))
    empty_column_unit = min(largest_cost, 1.0) if largest_cost else 1.0
    for j in range(n):
        columns[j] = _unit(columns[j], negligible, typical_y, abs(lp.c[j])) if columns[j] else empty_column_unit
    # The gap is divided by the objective's unit, so that must not underflow to zero.
    return min(max(largest_cost * typical_x, 1e-300), 1.0) if largest_cost else 1.0


@kernel(inner=True)
def _bound_size(lower: float, upper: float) -> float:
    """The larger magnitude of the two bounds. One that is huge or absent counts as 0."""
    return max(abs(lower) if abs(lower) < HUGE_BOUND else 0.0, abs(upper) if abs(upper) < HUGE_BOUND else 0.0)


@kernel(inner=True)
def _unit(entry: float, negligible: float, typical: float, own: float) -> float:
    """The unit of a row or column with this largest entry. If that is negligible, its `own` bound or cost sets it."""
    if entry <= negligible:
        return min(own, 1.0) if own and entry else 1.0  # in a row without entries, a tiny bound is noise
    return min(entry * typical, 1.0)
