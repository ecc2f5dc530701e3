"""The dual simplex method from the basis of slacks, for LPs whose factor costs more than their pivots."""

import numpy as np

from sparselp.context import Context
from sparselp.driver.pivots import record_pivots
from sparselp.model.lp import LP
from sparselp.result import Status
from sparselp.runtime.arrays import Floats
from sparselp.simplex.budget import Budget
from sparselp.simplex.optimise import Pivoting
from sparselp.simplex.places import BASIC, LOWER, UPPER, ZERO, simplex_on
from sparselp.verify.best import BestPoint


def solve_by_pivots(lp: LP, seconds: float, context: Context) -> tuple[Floats, Floats] | None:
    """An optimal x and y, or None if there is none within the work of so many seconds of the cost model.

    It gives up after a quarter of that if the violations that are left are too many.
    """
    preferred = np.where(lp.c > 0, LOWER, np.where(lp.c < 0, UPPER, ZERO))
    simplex = simplex_on(lp, np.append(preferred, np.full(lp.A.m, BASIC)).astype(np.uint8), context.clock)
    best, began = BestPoint(lp, context.options.tol), context.clock.elapsed()
    context.begin_iteration()
    solved = Pivoting(best, simplex, Budget(context.clock, seconds, say=context.say)).run() is Status.optimal
    if not solved:
        context.note(f"left the simplex method after {simplex.pivots} pivots")
        return None
    record_pivots(simplex.pivots, best, began, context)
    return best.x, best.y
