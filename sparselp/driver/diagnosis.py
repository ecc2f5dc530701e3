"""Is the LP infeasible, or unbounded? Two auxiliary LPs decide. Both have an optimum whatever the data.

    the elastic LP:  min w'(p + q)  s.t.  row_lower <= Ax + p - q <= row_upper,  x in its bounds,  p, q >= 0
    the ray LP:      min c'd        s.t.  no finite bound blocks d or Ad,  |d| <= C

The elastic LP's x is feasible, or else its y is a Farkas vector. The ray LP's d is a ray if there is one.
The weights w and the box C come from equilibrating A.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from sparselp.context import Context
from sparselp.driver.barrier import BarrierProblem
from sparselp.driver.pivots import rescue_by_pivots
from sparselp.ipm.loop import Ending
from sparselp.linalg.sparse import Sparse
from sparselp.model.dust import without_dust
from sparselp.model.lp import LP
from sparselp.model.magnitudes import DUST_LINE, HUGE_BOUND
from sparselp.model.scaling import equilibrate
from sparselp.options import Method, Options
from sparselp.presolve import Reduction, presolve
from sparselp.result import Status
from sparselp.runtime.arrays import Floats
from sparselp.verify.best import BestPoint
from sparselp.verify.certificates import EXACT, farkas_proof, farkas_reach, ray_proof
from sparselp.verify.kkt import kkt_errors, tidy
from sparselp.verify.units import units_of

SOLVED = 1e-9  # the KKT error of an auxiliary LP at which its own optimum is believed


class Diagnosis:
    """Finds the `certificate` of an infeasible or unbounded LP, and a `feasible` point of any other."""

    def __init__(self, lp: LP, context: Context) -> None:
        self._given, self._context = lp, context
        self.certificate: Floats | None = None
        self.feasible: Floats | None = None
        self.ruled_out = 0.0  # without a certificate: the size that some entry of a feasible x must have
        self._asked = False

    @cached_property
    def _lp(self) -> LP:
        """Dust at the level of rounding is one more remainder: it shortens a proof's reach, and does not void it.

        It does count where a row's unit is itself tiny, or where a bound keeps some x so large that its dust tells.
        """
        lp = self._given
        A = without_dust(lp.A, under=DUST_LINE)
        if A is lp.A or units_of(lp).rows.min() < 1 / HUGE_BOUND:
            return lp
        return lp if np.maximum(lp.col_lower, -lp.col_upper).max() >= HUGE_BOUND else lp._replace(A=A)

    def confirm(self, reduction: Reduction) -> Status | None:
        """Prove what presolve suspects."""
        found, A = reduction.certificate, self._lp.A
        if found is None:
            return self.prove([])
        return self.prove([(np.zeros(A.n), found) if reduction.verdict == "infeasible" else (found, np.zeros(A.m))])

    def prove(self, suspects: list[tuple[Floats, Floats]]) -> Status | None:
        """From the suspected rays and Farkas vectors, or else from the auxiliary LPs, which are solved only once."""
        if any(self._is_farkas(y) for _, y in suspects):
            return Status.infeasible
        first, self._asked = not self._asked, True
        if first:
            self._ask("feasibility", elastic_lp(self._lp), self._decides_feasibility)
            if self.certificate is not None:
                return Status.infeasible
        if self.feasible is None:
            return None
        if not any(self._is_ray(d) for d, _ in suspects) and first:
            rays = ray_lp(self._lp)
            solved = BestPoint(rays, SOLVED)
            self._ask(
                "a ray", rays, lambda d, y: self._is_ray(d) or (solved.offer(d, y) and float(rays.c @ d) > -EXACT)
            )
        return None if self.certificate is None else Status.unbounded

    def _is_farkas(self, y: Floats) -> bool:
        self.certificate = farkas_proof(self._lp, y)
        return self.certificate is not None

    def _is_ray(self, d: Floats) -> bool:
        self.certificate = ray_proof(self._lp, d)
        return self.certificate is not None

    def _decides_feasibility(self, x: Floats, y: Floats) -> bool:
        if self._is_farkas(y):
            return True
        self.ruled_out = max(self.ruled_out, farkas_reach(self._given, tidy(self._lp, x[: self._lp.A.n], y)[1]))
        x, y = tidy(self._lp, x[: self._lp.A.n], np.zeros_like(y))
        error = kkt_errors(self._given, x, y).primal
        if error <= max(min(self._context.options.tol, SOLVED), EXACT):
            self.feasible = x
        return error <= EXACT

    def _ask(self, question: str, lp: LP, answers: Callable[[Floats, Floats], bool]) -> None:
        """Solve an auxiliary LP until a point answers the question. A proof needs every digit that there is."""
        context = replace(self._context, options=replace(self._context.options, method=Method(), tol=Options.tol))
        context.note(f"testing for {question}")
        seen = BestPoint(lp, 0.0)

        def passes(x: Floats, y: Floats) -> bool:
            seen.offer(x, y)
            return answers(x, y)

        reduction = presolve(lp, context.clock) if context.options.presolve else None
        barrier = BarrierProblem(lp, None if reduction and reduction.verdict else reduction, context, passes)
        ending = barrier.solve()
        if ending is Ending.diverging:
            ending = barrier.resume()
        if ending is not Ending.converged and (vertex := rescue_by_pivots(seen, SOLVED, context)):
            answers(vertex.x, vertex.y)


def elastic_lp(lp: LP) -> LP:
    A, R = lp.A, equilibrate(lp.A)[0]
    raised, lowered = np.flatnonzero(lp.row_lower > -np.inf), np.flatnonzero(lp.row_upper < np.inf)
    rows = np.concatenate([raised, lowered])
    ptr = np.concatenate([A.ptr, A.ptr[-1] + np.arange(1, len(rows) + 1)], dtype=np.int32)
    val = np.concatenate([A.val, 1 / R[raised], -1 / R[lowered]])
    return LP(
        Sparse(A.m, A.n + len(rows), ptr, np.concatenate([A.idx, rows], dtype=np.int32), val),
        np.concatenate([np.zeros(A.n), np.ones(len(rows))]),
        lp.row_lower,
        lp.row_upper,
        np.concatenate([lp.col_lower, np.zeros(len(rows))]),
        np.concatenate([lp.col_upper, np.full(len(rows), np.inf)]),
        0.0,
    )


def ray_lp(lp: LP) -> LP:
    C = equilibrate(lp.A)[1]
    return LP(
        lp.A,
        lp.c,
        np.where(lp.row_lower > -np.inf, 0.0, -np.inf),
        np.where(lp.row_upper < np.inf, 0.0, np.inf),
        np.where(lp.col_lower > -np.inf, 0.0, -C),
        np.where(lp.col_upper < np.inf, 0.0, C),
        0.0,
    )
