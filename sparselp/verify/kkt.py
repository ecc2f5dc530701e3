"""The check behind `optimal`: the KKT error of x and y on the user's own data. `best.py` holds it to `tol`."""

from typing import NamedTuple

import numpy as np

from sparselp.linalg.compensated import add_product
from sparselp.model.lp import LP, Products, products
from sparselp.model.magnitudes import ROUNDING
from sparselp.runtime.arrays import Floats, for_kernels
from sparselp.runtime.jit import kernel
from sparselp.verify.units import Units, units_of

OUTGROWN = 1e6  # terms this many times the largest bound or cost no longer widen the tolerance


class Errors(NamedTuple):
    """Relative errors of a primal-dual pair."""

    primal: float
    dual: float
    gap: float


def kkt_errors(lp: LP, x: Floats, y: Floats, units: Units | None = None, sums: Products | None = None) -> Errors:
    """With z = c - A'y, each row and column has a value and a dual, which prices one of its bounds.

    primal: a bound's violation, over its unit + the smaller of its own terms and the largest value.
    dual: a dual that prices an absent bound, over its unit + the smaller of its own terms and the largest cost.
    gap: the difference of the objectives, or if larger the sum of |dual| |value - priced bound|, in
        which errors of opposite sign cannot cancel; over the objective's unit + the sizes of both objectives.

    Beyond its rounding, neither of the first two counts for less than against `OUTGROWN` times the data.
    The units are 1, or less where the data are small. Sums are compensated, so the check adds no error of its own.
    """
    x, y = for_kernels(x, float), for_kernels(y, float)
    return Errors(*_errors(lp, x, y, sums or products(lp, x, y), units or units_of(lp)))


def tidy(lp: LP, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Copies with x inside its bounds, and y zero where it would price an absent bound."""
    x, y = np.array(x, float), np.array(y, float)
    _tidy(lp, x, y)
    return x, y


@kernel(fixed=True)
def _tidy(lp: LP, x: Floats, y: Floats) -> None:
    for j in range(lp.A.n):
        if x[j] <= lp.col_lower[j]:
            x[j] = lp.col_lower[j]
        elif x[j] >= lp.col_upper[j]:
            x[j] = lp.col_upper[j]
    for i in range(lp.A.m):
        if (y[i] >= 0 and lp.row_lower[i] == -np.inf) or (y[i] <= 0 and lp.row_upper[i] == np.inf):
            y[i] = 0.0


@kernel(fixed=True)
def _errors(lp: LP, x: Floats, y: Floats, sums: Products, units: Units) -> tuple[float, float, float]:
    m, n = lp.A.m, lp.A.n
    largest_value = largest_cost = objective = objective_errors = 0.0
    for i in range(m):
        largest_value = max(largest_value, abs(sums.Ax[i]))
    for j in range(n):
        largest_value = max(largest_value, abs(x[j]))
        largest_cost = max(largest_cost, abs(lp.c[j]), abs(sums.Aty[j]))
        objective, objective_errors = add_product(objective, objective_errors, lp.c[j], x[j])

    primal = dual = dual_objective = dual_errors = slackness = magnitudes = 0.0
    for k in range(m + n):
        if k < m:
            value, value_terms, lower, upper = sums.Ax[k], sums.row_terms[k], lp.row_lower[k], lp.row_upper[k]
            price, price_terms, value_unit, price_unit = y[k], 0.0, units.rows[k], 1.0
        else:
            j = k - m
            value, value_terms, lower, upper = x[j], abs(x[j]), lp.col_lower[j], lp.col_upper[j]
            price, price_terms = sums.z[j], abs(lp.c[j]) + sums.col_terms[j]
            value_unit, price_unit = 1.0, units.columns[j]
        magnitudes += value_terms + abs(price)  # only to notice an overflow or a NaN
        violation = max(lower - value, value - upper)
        primal = max(primal, _relative(violation, value_unit, value_terms, largest_value, units.largest_bound))
        bound = lower if price > 0 else upper
        if abs(bound) == np.inf:
            dual = max(dual, _relative(abs(price), price_unit, price_terms, largest_cost, units.largest_cost))
            bound = 0.0
        dual_objective, dual_errors = add_product(dual_objective, dual_errors, price, bound)
        if abs(price) > ROUNDING * price_terms and abs(value - bound) > ROUNDING * value_terms:
            slackness += abs(price * (value - bound))

    objective, dual_objective = objective + objective_errors, dual_objective + dual_errors
    gap = max(abs(objective - dual_objective), slackness) / (units.objective + abs(objective) + abs(dual_objective))
    if not magnitudes + gap < np.inf:
        return np.inf, np.inf, np.inf
    return primal, dual, gap


@kernel(inner=True)
def _relative(error: float, unit: float, terms: float, largest: float, data: float) -> float:
    """A point far out along a ray has huge terms, which must not hide an error as large as the data."""
    against_data = (error - ROUNDING * terms) / (OUTGROWN * data) if data else 0.0
    return max(error / (unit + min(terms, largest)), against_data)
