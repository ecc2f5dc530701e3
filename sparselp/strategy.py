"""What is tried, and in which order, until a status can be claimed."""

from __future__ import annotations

import numpy as np

from sparselp.arrays import Floats
from sparselp.attempt import Attempt, Outcome
from sparselp.certificates import crossed_bound
from sparselp.diagnosis import Diagnosis
from sparselp.job import Job
from sparselp.judge import Judge
from sparselp.lp import LP
from sparselp.options import Method
from sparselp.pivots import pivot_from, rescue_by_pivots
from sparselp.presolve import presolve
from sparselp.reformulation import Reformulation
from sparselp.result import Basis, Status

LIKELY_SOLVABLE = 1e-5  # an LP that got this far before a stall is diagnosed only when all else has failed
ROUNDING_LEVEL = 1e-14  # and one that got this far has no more digits to give


class Strategy:
    """Leaves the answer with `judge`, a proof with `diagnosis`, and a vertex's basis in `basis`."""

    def __init__(self, lp: LP, job: Job) -> None:
        self._lp, self._job, self._options = lp, job, job.options
        self.judge, self.diagnosis = Judge(lp, job.options.tol), Diagnosis(lp, job)
        self.basis: Basis | None = None
        self._attempt: Attempt | None = None

    def decide(self, guess: tuple[Floats, Floats] | None) -> Status:
        if crossed_bound(self._lp) is not None:
            self.diagnosis.certificate = np.zeros(self._lp.A.m)
            return Status.infeasible
        status = self._solve(guess, self._options.presolve) or self._rescue()
        if status is Status.unbounded and self.diagnosis.feasible is not None:
            self.judge.keep(self.diagnosis.feasible, np.zeros(self._lp.A.m))
        if status is Status.optimal and self._options.vertex and self.basis is None:
            if vertex := pivot_from(self.judge, self._options.tol, self._job):
                self.judge.keep(vertex.x, vertex.y)
                self.basis = vertex.basis
        return status

    def offer_best(self) -> None:
        """Without an answer, show the judge the best iterate, or failing that the origin."""
        if self._attempt is not None:
            self._attempt.offer_best()
        if max(self.judge.errors) == np.inf:
            self.judge.keep(self.judge.x, self.judge.y)

    def _solve(self, guess: tuple[Floats, Floats] | None, presolving: bool) -> Status | None:
        lp, job = self._lp, self._job
        if guess is not None and self.judge(*guess):
            return Status.optimal
        reduction = presolve(lp, job.context.clock) if presolving else None
        if reduction is not None and reduction.verdict:
            if status := self.diagnosis.confirm(reduction):
                return status
            reduction = None
        self._attempt = attempt = Attempt(Reformulation(lp, reduction, job), job, self.judge)
        if guess is not None and attempt.warm(*guess):
            return Status.optimal
        outcome = attempt.cold()
        if outcome is not Outcome.accepted and attempt.best_error() > LIKELY_SOLVABLE:
            if status := self.diagnosis.prove(attempt.rays()):
                return status
        if outcome is Outcome.running_away:
            outcome = attempt.resume(watch_for_rays=False)
        return Status.optimal if outcome is Outcome.accepted or self.judge.settle() else None

    def _rescue(self) -> Status:
        """After a stall. A solver or method that the user named stands on its own."""
        options = self._options
        if max(self.judge.errors) < ROUNDING_LEVEL or options.method != Method():
            return Status.numerical_error
        if options.linsolve == options.precond == "auto":
            if options.presolve:
                self._job.note("stalled: again without presolve")
                if status := self._solve(None, presolving=False):
                    return status
            if vertex := rescue_by_pivots(self.judge, options.tol, self._job):
                self.judge.keep(vertex.x, vertex.y)
                self.basis = vertex.basis if options.vertex else None
                return Status.optimal
        return self.diagnosis.prove([]) or Status.numerical_error
