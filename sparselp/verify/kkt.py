"""The check behind `optimal`: the KKT error of x and y on the user's own data."""

from typing import NamedTuple

import numpy as np

from sparselp.model.lp import LP, Products, products
from sparselp.model.magnitudes import ROUNDING
from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel


class Errors(NamedTuple):
    """Relative errors of a primal-dual pair."""

    primal: float
    dual: float
    gap: float


def kkt_errors(lp: LP, x: Floats, y: Floats) -> Errors:
    """With z = c - A'y, each row and column has a value and a dual, which prices one of its bounds.

    primal: a bound's violation, over 1 + the smaller of its own terms and the largest value.
    dual: a dual that prices an absent bound, over 1 + the smaller of its own terms and the largest cost.
    gap: the difference of the objectives, or if larger the sum of |dual| |value - priced bound|, in
        which errors of opposite sign cannot cancel; over 1 + the sizes of both objectives.
    """
    return Errors(*_errors(lp, x, y, products(lp, x, y)))


def tidy(lp: LP, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Copies with x inside its bounds, and y zero where it would price an absent bound."""
    x, y = x.copy(), y.copy()
    _tidy(lp, x, y)
    return x, y


@kernel
def _tidy(lp: LP, x: Floats, y: Floats) -> None:
    for j in range(lp.A.n):
        if x[j] <= lp.col_lower[j]:
            x[j] = lp.col_lower[j]
        elif x[j] >= lp.col_upper[j]:
            x[j] = lp.col_upper[j]
    for i in range(lp.A.m):
        if (y[i] >= 0 and lp.row_lower[i] == -np.inf) or (y[i] <= 0 and lp.row_upper[i] == np.inf):
            y[i] = 0.0


@kernel
def _errors(lp: LP, x: Floats, y: Floats, sums: Products) -> tuple[float, float, float]:
    m, n = lp.A.m, lp.A.n
    largest_value = largest_cost = objective = 0.0
    for i in range(m):
        largest_value = max(largest_value, abs(sums.Ax[i]))
    for j in range(n):
        largest_value = max(largest_value, abs(x[j]))
        largest_cost = max(largest_cost, abs(lp.c[j]), abs(sums.Aty[j]))
        objective += lp.c[j] * x[j]

    primal = dual = dual_objective = slackness = everything = 0.0
    for k in range(m + n):
        if k < m:
            value, value_terms, lower, upper = sums.Ax[k], sums.row_terms[k], lp.row_lower[k], lp.row_upper[k]
            price, price_terms = y[k], 0.0
        else:
            j = k - m
            value, value_terms, lower, upper = x[j], abs(x[j]), lp.col_lower[j], lp.col_upper[j]
            price, price_terms = lp.c[j] - sums.Aty[j], abs(lp.c[j]) + sums.col_terms[j]
        everything += value_terms + abs(price)
        primal = max(primal, max(lower - value, value - upper) / (1 + min(value_terms, largest_value)))
        bound = lower if price > 0 else upper
        if abs(bound) == np.inf:
            dual = max(dual, abs(price) / (1 + min(price_terms, largest_cost)))
            bound = 0.0
        dual_objective += price * bound
        if abs(price) > ROUNDING * price_terms and abs(value - bound) > ROUNDING * value_terms:
            slackness += abs(price * (value - bound))

    gap = max(abs(objective - dual_objective), slackness) / (1 + abs(objective) + abs(dual_objective))
    if not everything + gap < np.inf:
        return np.inf, np.inf, np.inf
    return primal, dual, gap
