"""The pipeline."""

from __future__ import annotations

from typing import Any

import numpy as np

from sparselp.attempt import Attempt, Outcome
from sparselp.check import Errors, kkt_errors, products, tidy
from sparselp.clock import Clock, OutOfTime
from sparselp.journal import Journal, Stop
from sparselp.linalg.threads import Team, default_threads, serial_blas
from sparselp.lp import minimisation
from sparselp.newton.interface import Context
from sparselp.options import Options
from sparselp.problem import Problem
from sparselp.result import Result, Status


class Judge:
    def __init__(self, lp, tol):
        self.lp, self.tol = lp, tol
        self.x, self.y = tidy(lp, np.zeros(lp.A.n), np.zeros(lp.A.m))
        self.errors = Errors(np.inf, np.inf, np.inf)

    def __call__(self, x, y):
        x, y = tidy(self.lp, x, y)
        errors = kkt_errors(self.lp, x, y)
        self.last = " ".join(f"{e:.0e}" for e in errors)
        if max(errors) < max(self.errors):
            self.x, self.y, self.errors = x, y, errors
        return max(errors) <= self.tol


def solve(problem: Any, b: Any = None, c: Any = None, **keywords: Any) -> Result:
    options = Options.from_keywords(keywords)
    clock = Clock(options.time_limit)
    if not isinstance(problem, Problem):
        problem = Problem(problem, c, row_lower=b, row_upper=b)
    lp, sense = minimisation(problem), -1.0 if problem.maximize else 1.0
    context = Context(options.method, clock, Team(options.threads or default_threads()))
    journal, judge = Journal(options, context, sense), Judge(lp, options.tol)
    with serial_blas(), np.errstate(all="ignore"):
        try:
            attempt = Attempt(lp, options, context, journal, judge)
            status = Status.optimal if attempt.run(False) is Outcome.accepted else Status.numerical_error
        except Stop as stop:
            status = stop.status
        except OutOfTime:
            status = Status.time_limit
        finally:
            context.team.close()
    x, y, errors = judge.x, judge.y, judge.errors
    history = journal.close()
    return Result(
        status=status,
        x=x,
        y=sense * y,
        z=sense * (lp.c - products(lp, x, y).Aty),
        objective=sense * float(lp.c @ x + lp.offset),
        primal_residual=errors.primal,
        dual_residual=errors.dual,
        gap=errors.gap,
        iterations=len(history),
        history=history,
        time=clock.elapsed(),
    )
