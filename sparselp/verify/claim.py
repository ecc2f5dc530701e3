"""The claim behind `optimal`: one pure function of the user's data, x and y. It repairs nothing.

With z = c - A'y, each row has the value a_i'x and the dual y_i, and each column the value x_j and the dual z_j. A
positive dual belongs to the lower bound, and a negative one to the upper bound. It has the wrong sign if that bound is
absent. The terms of a value or of a dual are the sum of the magnitudes that were added up to give it, such as
|a_i|'|x| for a row's value. With the units of `units.py`, let

    net(e) = max(|e| - ROUNDING terms, 0)          the part of e that rounding cannot explain
    size   = unit + min(terms, MAX_TERMS unit)     what an error is relative to.

Over all rows and columns, the errors are

    primal = max  net(the value's distance from its bounds) / size
    dual   = max  net(a dual of the wrong sign) / size
    gap    = sum  net(dual) net(value - the dual's bound) / (the objective's unit + 2 |c'x|),

where an absent bound counts as 0 in the gap.

So a point passes if it is within the tolerance for data that differ from the user's only by rounding. Where the terms
are huge, rounding is large enough to hide a real fault. The raw errors, from which nothing is taken off, show that:
such a point is not believed until it has been refined.
"""

from typing import Any, NamedTuple

import numpy as np

from sparselp.linalg.compensated import add_product
from sparselp.model.lp import LP, Products, products
from sparselp.model.magnitudes import DEFAULT_TOL, HUGE_BOUND, MAX_TERMS, ROUNDING, SOLVED_TO
from sparselp.result import Result
from sparselp.runtime.arrays import Floats, for_kernels
from sparselp.runtime.jit import kernel
from sparselp.verify.units import Units, units_of


class Errors(NamedTuple):
    """Relative errors of a primal-dual pair."""

    primal: float
    dual: float
    gap: float


class Claim(NamedTuple):
    """How far x and y are from optimal.

    Attributes:
        errors: The errors that `tol` bounds, and that a `Result` reports.
        raw: The same with nothing taken off for rounding. Their gap is the difference of the two objectives. A huge
            bound counts as absent in them, unless the value has at least half its magnitude.
        objective: c'x without the offset, rounded once.
        objective_rounding: How far the rounding of Ax can move the objective: 2^-53 |y|'|A||x|, relative as the gap is.
        wrong_sign_gain: What the objective would gain if the column whose dual is most wrong in sign moved by
            max |x| / MAX_TERMS, relative as the gap is. A tiny dual can matter where x is huge.
    """

    errors: Errors
    raw: Errors
    objective: float
    objective_rounding: float
    wrong_sign_gain: float

    def holds(self, tol: float) -> bool:
        return max(self.errors) <= tol

    def is_final(self, tol: float) -> bool:
        """Whether further iterations cannot help.

        That is so if the claim is clear. It is also so if the net or the raw errors meet `tol` and their dual error is
        as small as a linear solve can make it. Only refinement can then settle what rounding may hide.
        """
        settled = any(max(errors) <= tol and errors.dual <= SOLVED_TO for errors in (self.errors, self.raw))
        return settled or self.is_clear(tol)

    def is_clear(self, tol: float) -> bool:
        """Whether it holds, the objectives agree, and rounding hides nothing that the default tolerance would show."""
        hidden = max(self.raw.primal, self.raw.dual, self.objective_rounding, self.wrong_sign_gain)
        return self.holds(tol) and self.raw.gap <= tol and hidden <= max(tol, DEFAULT_TOL)

    def is_clearly_feasible(self, tol: float) -> bool:
        """Whether x is feasible to `tol`, and rounding hides no violation that the default tolerance would show."""
        return self.errors.primal <= tol and self.raw.primal <= max(tol, DEFAULT_TOL)


def claim_of(lp: LP, x: Floats, y: Floats, units: Units | None = None, sums: Products | None = None) -> Claim:
    """Measure x and y. Sums are compensated, so the check adds no error of its own.

    `units` and `sums` are computed here unless the caller has them already.
    """
    x, y = for_kernels(x, float), for_kernels(y, float)
    errors, raw, *rest = _measure(lp, x, y, sums or products(lp, x, y), units or units_of(lp))
    return Claim(Errors(*errors), Errors(*raw), *rest)


def standing_tolerance(result: Result) -> float:
    """The tolerance at which an earlier answer still counts as optimal. Its recorded errors may be NaN."""
    return float(np.nanmax([DEFAULT_TOL, 2 * result.primal_residual, 2 * result.dual_residual, 2 * result.gap]))


@kernel(fixed=True)
def _measure(lp: LP, x: Floats, y: Floats, sums: Products, units: Units) -> tuple[Any, ...]:
    """The fields of a `Claim`, with plain tuples for the errors."""
    m = lp.A.m
    primal = dual = gap = 0.0
    raw_primal = raw_dual = raw_gap = 0.0
    objective_rounding = 0.0
    objective = objective_errors = 0.0
    largest_x = wrong_sign = 0.0
    magnitudes = 0.0  # only to notice an overflow or a NaN
    for k in range(m + lp.A.n):
        if k < m:
            lower, upper = lp.row_lower[k], lp.row_upper[k]
            value, value_terms, value_unit = sums.Ax[k], sums.row_terms[k], units.rows[k]
            multiplier, multiplier_terms, multiplier_unit = y[k], 0.0, 1.0
            objective_rounding += abs(multiplier) * value_terms
        else:
            j = k - m
            lower, upper = lp.col_lower[j], lp.col_upper[j]
            value, value_terms, value_unit = x[j], abs(x[j]), 1.0
            multiplier, multiplier_terms, multiplier_unit = (
                sums.z[j],
                abs(lp.c[j]) + sums.col_terms[j],
                units.columns[j],
            )
            largest_x = max(largest_x, abs(value))
            objective, objective_errors = add_product(objective, objective_errors, lp.c[j], x[j])
        magnitudes += value_terms + abs(multiplier)

        violation = max(lower - value, value - upper)
        if violation > 0.0:
            size = _size(value_unit, value_terms)
            primal = max(primal, _net(violation, value_terms) / size)
            raw_primal = max(raw_primal, violation / size)

        bound = lower if multiplier > 0.0 else upper
        if abs(bound) >= max(HUGE_BOUND, 2.0 * abs(value)):  # the bound is absent, or counts so in the raw errors
            size = _size(multiplier_unit, multiplier_terms)
            raw_dual = max(raw_dual, abs(multiplier) / size)
            raw_gap += multiplier * value
            if abs(bound) == np.inf:
                dual = max(dual, _net(multiplier, multiplier_terms) / size)
                wrong_sign = max(wrong_sign, _net(multiplier, multiplier_terms))
                bound = 0.0
        else:
            raw_gap += multiplier * (value - bound)
        gap += _net(multiplier, multiplier_terms) * _net(value - bound, value_terms)

    objective += objective_errors
    size = units.objective + 2.0 * abs(objective)
    if not magnitudes + gap + size < np.inf:
        return (np.inf, np.inf, np.inf), (np.inf, np.inf, np.inf), objective, np.inf, np.inf
    errors = (primal, dual, gap / size)
    raw = (raw_primal, raw_dual, abs(raw_gap) / size)
    wrong_sign_gain = wrong_sign * largest_x / MAX_TERMS / size
    return errors, raw, objective, 2.0**-53 * objective_rounding / size, wrong_sign_gain


@kernel(inner=True)
def _net(error: float, terms: float) -> float:
    return max(abs(error) - ROUNDING * terms, 0.0)


@kernel(inner=True)
def _size(unit: float, terms: float) -> float:
    return unit + min(terms, MAX_TERMS * unit)
