"""From the floating-point result to an exact one. Its basis is a first guess, and its status counts for nothing."""

from dataclasses import replace

import numpy as np

from sparselp.context import Context
from sparselp.exact.answer import Exact, Fractions, nearest_double
from sparselp.exact.check import checked
from sparselp.exact.search import search
from sparselp.model.lp import LP
from sparselp.result import Result, Status
from sparselp.simplex.basis_status import BASIC, LOWER, UPPER, basis_of


def made_exact(result: Result, lp: LP, context: Context) -> Result:
    """With a proof, the exact result. Without one, the floating-point answer under the status that says why."""
    if result.status in (Status.iteration_limit, Status.time_limit, Status.interrupted):
        return result
    context.events = []
    cause = ""
    found = result

    def prove() -> Status:
        nonlocal found
        found = _proved(result, lp, context)
        return found.status

    try:
        status = context.until_stopped(prove)
    except (ArithmeticError, MemoryError) as error:
        status = Status.numerical_error
        cause = f", as {error}"
    if found.exact is None:
        message = f"There is no exact proof{cause}. The floating-point answer is kept, which was '{result.status}'."
        found = replace(result, status=status, message=message, certificate=None)
    context.say(found.message)
    return replace(found, history=context.close_history(), time=context.clock.elapsed())


def _proved(first: Result, lp: LP, context: Context) -> Result:
    n = lp.A.n
    sense = int(context.sense)
    result = replace(first, basis=None, certificate=None)
    if (lp.row_lower > lp.row_upper).any() or (lp.col_lower > lp.col_upper).any():
        status = Status.infeasible
        claim = Exact(certificate=Fractions([0] * lp.A.m, 1))
    else:
        status, vertex, direction = search(lp, first, context)
        x = Fractions(vertex.v.numerators[:n], vertex.v.denominator)
        if direction is not None:
            claim = Exact(x=x, certificate=Fractions(direction, max(abs(direction))))
        else:
            z, y = (Fractions(sense * part, vertex.z.denominator) for part in np.split(vertex.z.numerators, [n]))
            priced = np.where(vertex.z.numerators < 0, UPPER, LOWER)  # the status of a nonbasic fixed variable
            statuses = np.where(vertex.form.is_fixed & (vertex.statuses != BASIC), priced, vertex.statuses)
            claim = Exact(x=x, y=y)
            basis = basis_of(statuses, n)
            result = replace(result, y=y.rounded(), z=z.rounded(), dual_residual=0.0, gap=0.0, basis=basis)
    if (exact := checked(lp, sense, status, claim, context.clock)) is None:
        raise ArithmeticError(f"the fractions for '{status}' failed their check")
    if exact.x is not None:
        result = replace(result, x=exact.x.rounded(), primal_residual=0.0)
    if exact.certificate is not None:
        objective = sense * float(lp.c @ result.x + lp.offset)
        result = replace(result, certificate=exact.certificate.rounded(), objective=objective)
    if exact.objective is not None:
        result = replace(result, objective=nearest_double(*exact.objective.as_integer_ratio()))
    return replace(result, status=status, exact=exact, message=f"Proved {status} in rational arithmetic.")
