"""The search for a basis that proves something: by pivots in floating point while they help, and then in integers.

The violations of an exact vertex (v, z) are magnified by powers of two, P and Q (Gleixner, Steffy and Wolter, 2016):

    min  Q z'u    s.t.    Mu = 0,    P (lower - v) <= u <= P (upper - v).

This LP has the same optimal bases as ours. As v and z are exact, doubles see violations however small they are.
"""

import numpy as np

from sparselp.context import Context
from sparselp.exact.answer import Fractions
from sparselp.exact.form import IntegerForm, Integers
from sparselp.exact.pivots import Conclusion, Pivot, step_from
from sparselp.exact.vertex import ExactVertex
from sparselp.model.lp import LP
from sparselp.result import Result, Status
from sparselp.runtime.arrays import Bytes, Floats
from sparselp.simplex.basis_status import BASIC, LOWER, parse_statuses, simplex_on, statuses_of
from sparselp.simplex.budget import Budget
from sparselp.simplex.optimise import Pivoting
from sparselp.simplex.start import simplex_at
from sparselp.simplex.tableau import STUCK, Simplex
from sparselp.verify.best import BestPoint

# Magnified costs and bounds are cut off here, so that their products and squares stay finite.
MAX_MAGNIFIED = 1e50
# Exact pivots take over after this many rounds in a row that have not halved the smallest violation seen so far.
MAX_IDLE_ROUNDS = 3

Guess = tuple[Bytes, int]  # the statuses of a basis, and the last variable for which no step was found


def search(lp: LP, result: Result, context: Context) -> Conclusion:
    form = IntegerForm(lp, context.clock)
    statuses, suspect = _first_guess(lp, result, context)
    least = np.inf  # the binary logarithm of the violation of the `nearest` vertex so far
    idle_rounds = 0
    log_P = log_Q = 0
    while True:
        vertex = ExactVertex(form, statuses)
        if isinstance(step := step_from(vertex, form.c.numerators, suspect=suspect), Conclusion):
            return step
        primal, dual = vertex.primal_errors().max(), vertex.dual_errors().max()
        context.say(f"Exact: the basis has violations of 2^{primal:.0f} in x and 2^{dual:.0f} in z.")
        if max(primal, dual) < least - 1:
            nearest = vertex
            least = max(primal, dual)
            idle_rounds = 0
        else:
            idle_rounds += 1
            if idle_rounds == MAX_IDLE_ROUNDS:
                return _pivot_exactly(nearest, context)
        # A side without violations keeps its magnification, or the pivots could not see those that they make.
        if primal > -np.inf:
            log_P = -int(primal)
        if dual > -np.inf:
            log_Q = -int(dual)
        statuses, suspect = _refined_guess(vertex, log_P, log_Q, context)


def _first_guess(lp: LP, result: Result, context: Context) -> Guess:
    """The basis of the result, or else the one at which pivots from its point and certificate end."""
    if result.basis is not None:
        return np.append(parse_statuses("cols", result.basis.cols), parse_statuses("rows", result.basis.rows)), -1
    x, y = (np.where(np.isfinite(v), v, 0.0) for v in (result.x, context.sense * result.y))
    if result.status is Status.infeasible and result.certificate is not None:
        lp = lp._replace(c=np.zeros(lp.A.n))
        y = result.certificate
    return _pivoted(lp, simplex_at(lp, x, y, context.clock), context, pushes=True)


def _refined_guess(vertex: ExactVertex, log_P: int, log_Q: int, context: Context) -> Guess:
    """The basis at which pivots on the magnified LP end.

    Our slacks have costs there, so they are columns. Each is parallel to the slack that the pivots give its row, and
    the two are merged afterwards.
    """
    form = vertex.form
    zeros = np.zeros(form.m)
    units = np.log2(form.scale).astype(int)
    lower = np.where(form.has_lower, _magnified(vertex.down, vertex.v.denominator, log_P - units), -np.inf)
    upper = np.where(form.has_upper, _magnified(vertex.up, vertex.v.denominator, log_P - units), np.inf)
    c = _magnified(vertex.z.numerators, vertex.z.denominator, log_Q + units)
    lp = LP(form.scaled, c, zeros, zeros, lower, upper, 0.0)
    start = np.pad(vertex.statuses, (0, form.m), constant_values=LOWER)
    statuses, suspect = _pivoted(lp, simplex_on(lp, start, context.clock), context, pushes=False)
    statuses[form.n : len(c)][statuses[len(c) :] == BASIC] = BASIC
    return statuses[: len(c)], suspect if suspect < len(c) else suspect - form.m


def _magnified(numerators: Integers, denominator: int, exponents: np.ndarray) -> Floats:
    """2^exponents numerators / denominator."""
    shift = max(-int(exponents.min()), 0)
    quotients = Fractions(numerators << (exponents + shift).astype(object), denominator << shift)
    return np.clip(quotients.rounded(), -MAX_MAGNIFIED, MAX_MAGNIFIED)


def _pivoted(lp: LP, simplex: Simplex, context: Context, pushes: bool) -> Guess:
    """Whatever the pivots claim, their last basis is the guess."""
    status = Pivoting(BestPoint(lp, np.inf), simplex, Budget(context.clock, say=context.say)).run(pushes)
    context.note(f"next basis after {simplex.pivots} pivots")
    is_stuck = status in (Status.infeasible, Status.unbounded)
    return statuses_of(simplex), int(simplex.tableau.tally[STUCK]) if is_stuck else -1


def _pivot_exactly(vertex: ExactVertex, context: Context) -> Conclusion:
    gains = vertex.gains(vertex.z.numerators)
    costs = vertex.z.numerators - gains if gains.any() else vertex.form.c.numerators  # for which it is dual feasible
    pivots = 0
    by_bland = False
    while isinstance(step := step_from(vertex, costs, by_bland), Pivot):
        vertex = ExactVertex(vertex.form, step.statuses)
        pivots += 1
        by_bland = step.is_degenerate
        if vertex.basis.repaired:
            raise ArithmeticError("the determinant of a basis is a multiple of the prime")
        context.say(f"Exact: pivot {pivots}, with {np.count_nonzero(vertex.excess)} values out of bounds.")
    context.note(f"{pivots} exact pivots")
    return step
