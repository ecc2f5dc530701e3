"""The check that every exact answer must pass. It shares the data with the solver, and none of its arithmetic.

Call (Ax, x) the values and (y, c - A'y) their prices. Then c'x is the sum of the values times their prices. If x is
feasible, that is at least the dual objective, in which a positive price has its lower bound for its value, and a
negative price its upper bound. So:

    optimal:     x is feasible, and c'x equals the dual objective.
    infeasible:  with c = 0, the dual objective is positive. Or a lower bound is above its upper bound.
    unbounded:   x is feasible, no finite bound opposes the ray d or Ad, and c'd < 0.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from sparselp.exact.answer import Exact, Fractions, printable_fraction
from sparselp.model.lp import LP
from sparselp.result import Status
from sparselp.runtime.clock import Clock

# Products of long integers are formed this many at a time, which bounds their memory and the wait for the clock.
CHECKED_PRODUCTS_AT_ONCE = 4096


def checked(lp: LP, sense: int, status: Status, claim: Exact, clock: Clock) -> Exact | None:
    """The part of the claim that proves the status, or None. `sense` is -1 if the user maximises what `lp` negates."""
    m, n = lp.A.m, lp.A.n
    x, y, certificate = claim.x, claim.y, claim.certificate
    rows, columns = lp.A.idx, np.repeat(np.arange(n), np.diff(lp.A.ptr))
    bounds = np.append(lp.row_lower, lp.col_lower), np.append(lp.row_upper, lp.col_upper)
    has_lower, has_upper = np.isfinite(bounds)
    data = Fractions.as_typed(np.concatenate([[lp.offset], lp.c, *bounds, lp.A.val]))
    (offset,), c, lower, upper, A = np.split(data.numerators, np.cumsum([1, n, m + n, m + n]))
    unit = data.denominator  # all the data are integers over this

    def product(v: Fractions, sources: Any, targets: Any, size: int) -> Any:
        """The numerators of Av or A'v. Entry p of A multiplies v[sources[p]] and adds to total[targets[p]]."""
        total = np.zeros(size, object)
        used = np.flatnonzero((v.numerators != 0)[sources])
        for piece in np.array_split(used, len(used) // CHECKED_PRODUCTS_AT_ONCE + 1):
            clock.check()
            np.add.at(total, targets[piece], A[piece] * v.numerators[sources[piece]])
        return total

    def is_within(v: Fractions, lower: Any, upper: Any) -> bool:
        """Whether (Av, v) is within these bounds, wherever the LP has finite ones."""
        values = np.append(product(v, columns, rows, m), v.numerators * unit)
        above, below = values >= lower * v.denominator, values <= upper * v.denominator
        return bool(above[has_lower].all() and below[has_upper].all())

    def dual_objective(y: Fractions, sign: int, costs: Any) -> Fraction | float:
        z = costs * y.denominator - sign * product(y, rows, columns, n)
        prices = np.append(sign * unit * y.numerators, z)
        up, down = prices > 0, prices < 0
        if not (has_lower[up].all() and has_upper[down].all()):
            return -np.inf
        return Fraction(prices[up] @ lower[up] + prices[down] @ upper[down], y.denominator * unit**2)

    if status is Status.optimal and x is not None and y is not None and is_within(x, lower, upper):
        cost = c @ x.numerators
        denominator = x.denominator * unit
        if Fraction(cost, denominator) == dual_objective(y, sense, c):
            return Exact(x=x, y=y, objective=printable_fraction(sense * (cost + offset * x.denominator), denominator))
    if status is Status.infeasible and certificate is not None:
        if (bounds[0] > bounds[1]).any() or dual_objective(certificate, 1, 0 * c) > 0:
            return Exact(certificate=certificate)
    if status is Status.unbounded and x is not None and certificate is not None:
        if is_within(x, lower, upper) and is_within(certificate, 0, 0) and c @ certificate.numerators < 0:
            return Exact(x=x, certificate=certificate)
    return None
