"""Is the LP infeasible, or unbounded? Two auxiliary LPs decide. Both have an optimum whatever the data.

    the elastic LP:  min w'(p + q)  s.t.  row_lower <= Ax + p - q <= row_upper,  x in its bounds,  p, q >= 0
    the ray LP:      min c'd        s.t.  no finite bound blocks d or Ad,  |d| <= C

The elastic LP's x is feasible, or else its y is a Farkas vector. The ray LP's d is a ray if there is one.
For the equilibrated matrix R A C, the weights w are the row scales R, and the box is the column scales C.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from sparselp.context import Context
from sparselp.driver.barrier import BarrierProblem
from sparselp.driver.crossover import refine
from sparselp.driver.solution import Solution
from sparselp.ipm.loop import Ending
from sparselp.linalg.sparse import Sparse
from sparselp.model.dust import without_dust
from sparselp.model.lp import LP, tidy
from sparselp.model.magnitudes import DEFAULT_TOL, HUGE_BOUND
from sparselp.model.scaling import equilibrate
from sparselp.options import Method
from sparselp.presolve import Reduction, presolve
from sparselp.result import Status
from sparselp.runtime.arrays import Floats
from sparselp.verify.best import BestPoint
from sparselp.verify.certificates import farkas_proof, ray_proof
from sparselp.verify.units import units_of

# An auxiliary LP is solved to this error, unless a point answers its question first. A proof needs every digit.
AUXILIARY_TOL = 1e-13


class Diagnosis:
    """Finds the certificate of an infeasible or unbounded LP, and puts it in the solution."""

    def __init__(self, solution: Solution, context: Context) -> None:
        self._solution = solution
        self._context = context
        self._feasible: BestPoint | None = None
        self._auxiliaries_tried = False

    @cached_property
    def _lp(self) -> LP:
        """The LP on which certificates are sought and checked. As a rule it lacks the negligible entries of A.

        Such entries are rounding in the data. They limit the size of the solutions that a certificate rules out, and
        should not void it. They are kept if they may matter: if some row's unit is itself tiny, or if a bound forces
        some |x| to be huge.
        """
        lp = self._solution.best.lp
        A = without_dust(lp.A)
        if A is lp.A or units_of(lp).rows.min() < 1 / HUGE_BOUND:
            return lp
        forced_size = np.maximum(lp.col_lower, -lp.col_upper).max()
        return lp if forced_size >= HUGE_BOUND else lp._replace(A=A)

    def confirm(self, reduction: Reduction) -> Status | None:
        """Prove what presolve suspects."""
        found = reduction.certificate
        A = self._lp.A
        if found is None:
            return self.prove([])
        return self.prove([(np.zeros(A.n), found) if reduction.verdict == "infeasible" else (found, np.zeros(A.m))])

    def prove(self, suspects: list[tuple[Floats, Floats]]) -> Status | None:
        """Return `infeasible` or `unbounded` if that can be proved, and otherwise None.

        Each suspect is a pair of candidates, for a ray and for a Farkas vector. If none is a proof, the auxiliary LPs
        are solved, but only in the first call. Unboundedness needs a feasible point as well as a ray. Once such a
        point is known, no Farkas vector is looked at.
        """
        solution = self._solution
        first = not self._auxiliaries_tried
        self._auxiliaries_tried = True
        if self._feasible is None:
            if any(self._is_farkas(y) for _, y in suspects):
                return Status.infeasible
            if first:
                self._solve_auxiliary("feasibility", elastic_lp(self._lp), self._decides_feasibility)
        if self._feasible is None:
            return None if solution.certificate is None else Status.infeasible
        if not any(self._is_ray(d) for d, _ in suspects) and first:
            self._solve_auxiliary("a ray", ray_lp(self._lp), self._gives_ray)
        if solution.certificate is None:
            return None
        solution.best.adopt(self._feasible)
        return Status.unbounded

    def _is_farkas(self, y: Floats, x: Floats | None = None) -> bool:
        self._solution.certificate = farkas_proof(self._lp, y, x)
        return self._solution.certificate is not None

    def _is_ray(self, d: Floats, y: Floats | None = None) -> bool:
        self._solution.certificate = ray_proof(self._lp, d, y)
        return self._solution.certificate is not None

    def _gives_ray(self, point: BestPoint, basic: bool) -> bool:
        """Whether this point of the ray LP is a ray."""
        return self._is_ray(point.x, point.y if basic else None)

    def _decides_feasibility(self, elastic: BestPoint, basic: bool) -> bool:
        """Whether this point of the elastic LP settles the question, by a Farkas vector or by a feasible x.

        An x that is feasible only to the user's tolerance is kept, but settles nothing: a later point may yet prove
        that the LP is infeasible.
        """
        point = self._solution.best.blank()
        x, y = tidy(self._lp, elastic.x[: self._lp.A.n], elastic.y)
        if self._is_farkas(y, x if basic else None):
            self._feasible = None
            return True
        point.keep(x, np.zeros_like(y))
        if point.claim.is_clearly_feasible(point.tol) or (basic and point.errors.primal <= point.tol):
            self._feasible = point
        return point.claim.is_clearly_feasible(AUXILIARY_TOL)

    def _solve_auxiliary(self, question: str, lp: LP, answers: Callable[[BestPoint, bool], bool]) -> None:
        """Solve an auxiliary LP until `answers(point, is_basic)` is true. If no iterate will do, refine a basis."""
        options = replace(self._context.options, method=Method(), tol=DEFAULT_TOL, vertex=False)
        context = replace(self._context, options=options)
        context.note(f"testing for {question}")
        auxiliary = Solution(BestPoint(lp, AUXILIARY_TOL))
        answered = False

        def passes(x: Floats, y: Floats) -> bool:
            nonlocal answered
            point = auxiliary.best.blank()
            point.keep(x, y)
            answered = answers(point, False)
            if max(point.errors) < max(auxiliary.best.errors):
                auxiliary.best.adopt(point)
            return answered or point.is_final

        reduction = presolve(lp, context.clock) if context.options.presolve else None
        barrier = BarrierProblem(lp, None if reduction and reduction.verdict else reduction, context, passes)
        if barrier.solve() is Ending.diverging:
            barrier.resume()
        # An optimum of zero shows that there is no certificate, so refinement would find none.
        optimum_is_zero = auxiliary.best.is_answer and abs(auxiliary.best.claim.objective) <= AUXILIARY_TOL
        if not (answered or optimum_is_zero) and refine(auxiliary, context) is Status.optimal:
            answers(auxiliary.best, True)


def elastic_lp(lp: LP) -> LP:
    """A row gets a column p if it has a lower bound, and q if it has an upper one. Both are scaled to a cost of 1."""
    A = lp.A
    R = equilibrate(A)[0]
    raised = np.flatnonzero(lp.row_lower > -np.inf)
    lowered = np.flatnonzero(lp.row_upper < np.inf)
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
