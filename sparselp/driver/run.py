"""One solve from end to end: set up what its parts share, follow a plan until it ends or is stopped, and report."""

from collections.abc import Callable
from contextlib import closing, nullcontext

import numpy as np

from sparselp.context import Context
from sparselp.driver.log import open_log, where_time_went
from sparselp.driver.report import report
from sparselp.driver.solution import Solution
from sparselp.model.lp import LP
from sparselp.options import Options
from sparselp.problem import Problem
from sparselp.result import Result, Status
from sparselp.runtime.clock import Clock
from sparselp.runtime.threads import Team, serial_blas
from sparselp.verify.best import BestPoint

Plan = Callable[[Solution, Context], Status]


def run(problem: Problem, lp: LP, options: Options, clock: Clock, plan: Plan) -> Result:
    """Solve `lp`, which is `problem` as a minimisation. Of `problem`, only sense, names and integrality are read."""
    if problem.integrality is not None and not options.relax_integrality:
        raise ValueError(
            f"the problem has {problem.integrality.sum()} integer columns, and sparselp solves only linear programs; "
            "set relax_integrality to solve its relaxation"
        )
    context = Context(options, clock, Team(options.threads), sense=-1.0 if problem.maximize else 1.0)
    solution = Solution(BestPoint(lp, options.tol))
    with open_log(options) as context.log, serial_blas(), np.errstate(all="ignore"):
        try:
            status = context.until_stopped(lambda: _follow(plan, solution, context))
        finally:
            context.team.close()
        if status is Status.optimal and solution.best.reaches_infinity():
            status = Status.numerical_error
        if status not in (Status.optimal, Status.unbounded):
            solution.take_best_iterate()
        result = report(problem, status, solution, context)
        if options.exact:
            from sparselp.exact.prove import made_exact

            with context.timing("exact"):
                result = made_exact(result, lp, context)
        if context.log is not None:
            context.log(where_time_went(result, context.seconds))
        return result


def _follow(plan: Plan, solution: Solution, context: Context) -> Status:
    if context.options.cluster is not None:
        from sparselp.cluster.session import Session

        context.cluster = Session(context)
    with closing(context.cluster) if context.cluster else nullcontext():
        return plan(solution, context)
