"""What is tried, and in which order, until a status can be claimed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sparselp.arrays import Floats
from sparselp.attempt import Attempt, Outcome
from sparselp.certificates import crossed_bound, farkas_proof, ray_proof
from sparselp.check import kkt_errors, tidy
from sparselp.diagnosis import elastic_lp, ray_lp
from sparselp.journal import Journal
from sparselp.judge import Judge
from sparselp.lp import LP
from sparselp.newton.interface import Context
from sparselp.options import Method, Options
from sparselp.presolve import Reduction, presolve
from sparselp.reformulation import Reformulation
from sparselp.result import Basis, Status

LIKELY_SOLVABLE = 1e-5  # an LP that was solved this far before a stall is diagnosed only when all else has failed
SURELY_SOLVABLE = 1e-9
ROUNDING_LEVEL = 1e-14  # and one solved this far has no more digits to give
PIVOTING_ROWS = 100_000  # simplex pivots are no quick rescue past this size


class Strategy:
    """Leaves the answer with `judge`, and beside it `certificate` and `basis`."""

    def __init__(self, lp: LP, options: Options, context: Context, journal: Journal) -> None:
        self._lp, self._options, self._context, self._journal = lp, options, context, journal
        self.judge = Judge(lp, options.tol)
        self.certificate: Floats | None = None
        self.basis: Basis | None = None
        self._main: Attempt | None = None
        self._diagnosed = False
        self._feasible: Floats | None = None

    def decide(self, guess: tuple[Floats, Floats] | None) -> Status:
        if crossed_bound(self._lp) is not None:
            self.certificate = np.zeros(self._lp.A.m)
            return Status.infeasible
        status = self._solve(guess, self._options.presolve) or self._rescue()
        if status is Status.optimal and self._options.vertex and self.basis is None:
            self._pivot()
        return status

    def offer_best(self) -> None:
        """At a limit, show the judge the best iterate, or failing that the origin."""
        if self._main is not None:
            self._main.offer_best()
        if max(self.judge.errors) == np.inf:
            self.judge.keep(self.judge.x, self.judge.y)

    def _solve(self, guess: tuple[Floats, Floats] | None, presolving: bool) -> Status | None:
        if guess is not None and self.judge(*guess):
            return Status.optimal
        reduction = presolve(self._lp, self._context.clock) if presolving else None
        if reduction is not None and reduction.verdict:
            if status := self._prove(self._suspects(reduction)):
                return status
            reduction = None
        self._main = attempt = self._attempt(self._lp, reduction, self._options, self.judge)
        if guess is not None and attempt.warm(*guess):
            return Status.optimal
        outcome = attempt.cold()
        if outcome is not Outcome.accepted and attempt.best_error() > LIKELY_SOLVABLE:
            if status := self._prove(attempt.rays()):
                return status
        if outcome is Outcome.running_away:
            outcome = attempt.resume(watch_for_rays=False)
        return Status.optimal if outcome is Outcome.accepted or self.judge.settle() else None

    def _rescue(self) -> Status:
        """After a stall. A solver or method that the user named stands on its own."""
        options = self._options
        named = options.linsolve != "auto" or options.precond != "auto" or options.method != Method()
        if named or max(self.judge.errors) < ROUNDING_LEVEL:
            return Status.numerical_error
        if options.presolve:
            self._context.events.append("stalled: again without presolve")
            if status := self._solve(None, presolving=False):
                return status
        if self._lp.A.m <= PIVOTING_ROWS:
            self._context.events.append("stalled: simplex pivots from the best point")
            if self._pivot():
                return Status.optimal
        return self._prove([]) or Status.numerical_error

    def _pivot(self) -> bool:
        from sparselp.finish.vertex import find_vertex

        vertex = find_vertex(self._lp, self.judge.x, self.judge.y, self._options.tol, self._context.clock)
        if vertex is None:
            return False
        self._context.events.append(f"vertex after {vertex.pivots} pivots")
        self.judge.keep(vertex.x, vertex.y)
        self.basis = vertex.basis if self._options.vertex else None
        return True

    def _attempt(
        self, lp: LP, reduction: Reduction | None, options: Options, judge: Callable[[Floats, Floats], bool]
    ) -> Attempt:
        reformulation = Reformulation(lp, reduction, options.method.scale, self._context.clock)
        return Attempt(reformulation, options, self._context, self._journal, judge)

    def _suspects(self, reduction: Reduction) -> list[tuple[Floats, Floats]]:
        if reduction.certificate is None:
            return []
        if reduction.verdict == "infeasible":
            return [(np.zeros(self._lp.A.n), reduction.certificate)]
        return [(reduction.certificate, np.zeros(self._lp.A.m))]

    def _prove(self, suspects: list[tuple[Floats, Floats]]) -> Status | None:
        """Infeasible or unbounded, from a suspected ray and Farkas vector or else from the auxiliary LPs."""
        if any(self._is_farkas(y) for _, y in suspects):
            return Status.infeasible
        first, self._diagnosed = not self._diagnosed, True
        if first:
            self._auxiliary("feasibility", elastic_lp(self._lp), self._decides_feasibility)
            if self.certificate is not None:
                return Status.infeasible
        if self._feasible is None:
            return None
        if not any(self._is_ray(d) for d, _ in suspects) and first:
            rays = ray_lp(self._lp)
            no_ray = Judge(rays, SURELY_SOLVABLE)
            self._auxiliary("a ray", rays, lambda d, y: self._is_ray(d) or (no_ray(d, y) and rays.c @ d > -1e-12))
        if self.certificate is None:
            return None
        self.judge.keep(self._feasible, np.zeros(self._lp.A.m))
        return Status.unbounded

    def _is_farkas(self, y: Floats) -> bool:
        self.certificate = farkas_proof(self._lp, y)
        return self.certificate is not None

    def _is_ray(self, d: Floats) -> bool:
        self.certificate = ray_proof(self._lp, d)
        return self.certificate is not None

    def _decides_feasibility(self, x: Floats, y: Floats) -> bool:
        if self._is_farkas(y):
            return True
        x, y = tidy(self._lp, x[: self._lp.A.n], np.zeros_like(y))
        error = kkt_errors(self._lp, x, y).primal
        if error <= self._options.tol:
            self._feasible = x
        return error <= 1e-13

    def _auxiliary(self, question: str, lp: LP, judge: Callable[[Floats, Floats], bool]) -> None:
        """Solve until the judge has its answer. A proof needs every digit, so there is no other tolerance."""
        self._context.events.append(f"testing for {question}")
        options = replace(self._options, method=Method())
        seen = Judge(lp, 0.0)

        def watch(x: Floats, y: Floats) -> bool:
            seen(x, y)
            return judge(x, y)

        reduction = presolve(lp, self._context.clock) if options.presolve else None
        attempt = self._attempt(lp, None if reduction and reduction.verdict else reduction, options, watch)
        outcome = attempt.cold()
        if outcome is Outcome.running_away:
            outcome = attempt.resume(watch_for_rays=False)
        if outcome is not Outcome.accepted and lp.A.m <= PIVOTING_ROWS:
            from sparselp.finish.vertex import find_vertex

            self._context.events.append("stalled: simplex pivots from the best point")
            if vertex := find_vertex(lp, seen.x, seen.y, SURELY_SOLVABLE, self._context.clock):
                judge(vertex.x, vertex.y)
