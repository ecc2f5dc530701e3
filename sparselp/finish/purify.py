"""Purification: guess the optimal face by Tapia's indicators, and project onto it.

Along the affine direction (s + ds)/s + (z + dz)/z = 1. As mu goes to zero the first ratio tends to 0
for a bound that is active at the optimum and to 1 for the others (El-Bakry, Tapia and Zhang, 1994).
With the active columns N on their bounds and the rest B, the optimal face is

    A_B x_B = b - A_N x_N,    A_B'y = c_B.

Each is solved by the least change to the iterate, weighted by D (Mehrotra and Ye, 1993). The iterate
is not touched, so a wrong guess costs only its time.
"""

from collections.abc import Callable
from math import inf

import numpy as np

from sparselp.ipm.iterate import Iterate
from sparselp.ipm.point import Point
from sparselp.linalg.compensated import add_product
from sparselp.linalg.sparse import Sparse, take_columns
from sparselp.model.magnitudes import ROUNDING
from sparselp.model.standard import Bounds, Standard
from sparselp.newton.interface import UNCHECKED, Accuracy, NewtonSolver
from sparselp.runtime.arrays import Floats, Longs, Mask, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import fetch_ahead

DECIDED = 0.2  # an indicator this close to 0 or 1 has settled
ROUNDS = 8  # of refinement; each gains many digits or none
GAIN = 0.3  # a round that leaves more than this share of the residual is the last
SMALL_TERMS = 1e-3  # in the scaled problem, terms below this are too small to hold a residual against
SOLVED = 1e-9  # a residual that refinement cannot bring under this, against its terms, shows a wrong face
ROUND_GAIN = 1e-6  # asked of an iterative solver in each round


def tapia_indicators(iterate: Iterate) -> tuple[Mask, int]:
    """The bounds that the last predictor shows as active, and the number of indicators that have not settled."""
    active = np.empty(len(iterate.point.s), bool)
    return active, _indicate(iterate.system.diagonals.inverse_s, iterate.affine.s, active)


class Face:
    """A copy of x and y with the active bounds met, to be projected onto the rest of the face."""

    def __init__(self, standard: Standard, point: Point, active: Mask) -> None:
        self._standard, self._form = standard, standard.form
        self.x, self.y, self.inside = point.x.copy(), point.y.copy(), np.empty(len(point.x), bool)
        self._count = _put_on_bounds(self._form.bounds, active, self.x, self.inside)

    def __str__(self) -> str:
        return f"{self._count} of {len(self.inside)} columns"

    def project_in_place(self, solver: NewtonSolver) -> bool:
        """With the iteration's own factor, in which the columns N have almost no weight."""
        return self._project(self._form.A, self._form.c, self.inside, solver, None)

    def project_shrunk(self, solver_for: Callable[[Sparse], NewtonSolver], D: Floats | None) -> bool:
        """With a solver of its own for A_B: the columns N are gone from the system."""
        B = np.flatnonzero(self.inside)
        A_B = take_columns(self._form.A, B)
        D = np.ones(len(B)) if D is None else D[B]
        solver = solver_for(A_B)
        solver.update(D, 1 / D)
        return self._project(A_B, self._form.c[B], np.ones(len(B), bool), solver, None if solver.reusable_factor else D)

    def _project(self, A: Sparse, c: Floats, moving: Mask, solver: NewtonSolver, D: Floats | None) -> bool:
        """Overwrite x and y with their projections, and say whether both systems were solved.

        The `moving` columns of A and c are those inside.
        """
        form, standard = self._form, self._standard
        dx, dy, no_g, no_rp = np.empty(A.n), np.empty(A.m), np.zeros(A.n), np.zeros(A.m)
        rp, g, work = np.empty(A.m), np.empty(A.n), np.empty(A.m)

        def move_x() -> None:
            solver.solve(no_g, rp, dx, dy, _required(rp, None if D is None else 1 / D.max(initial=1.0)))
            _move_inside(dx, self.inside, self.x)

        def move_y() -> None:
            solver.solve(g, no_rp, dx, dy, _required(g, D))
            self.y += dy

        solved = _refine(lambda: _primal_residual(form.A, form.b, self.x, rp, work), move_x)
        solved = solved and _refine(lambda: _dual_residual(A, c, self.y, moving, g), move_y)
        _unprice_inactive_rows(standard.inequalities, self.inside, self.y)
        return solved


def _required(residual: Floats, weight: Floats | float | None) -> Accuracy:
    """The rounds do the refining. An iterative solver is asked for some digits in each."""
    return UNCHECKED if weight is None else Accuracy(inf, ROUND_GAIN * float(np.linalg.norm(weight * residual)))


def _refine(residual: Callable[[], float], move: Callable[[], None]) -> bool:
    """Move while that pays. The first round is not judged, as it changes the terms that the error is held against."""
    before, error = inf, residual()
    for round in range(ROUNDS):
        if not ROUNDING < error < GAIN * before:
            break
        move()
        before, error = error if round else inf, residual()
    return error < SOLVED


@kernel(fixed=True)
def _indicate(inverse_s: Floats, ds: Floats, active: Mask) -> int:
    undecided = 0
    for k in range(len(ds)):
        indicator = 1 + ds[k] * inverse_s[k]
        undecided += DECIDED < indicator < 1 - DECIDED
        active[k] = indicator < 0.5
    return undecided


@kernel(fixed=True)
def _put_on_bounds(bounds: Bounds, active: Mask, x: Floats, inside: Mask) -> int:
    """Overwrite `inside` with the columns that have no active bound, and count them."""
    count = len(x)
    for j in range(len(x)):
        inside[j] = True
    for k in range(len(active)):
        j = unsigned(bounds.column[k])
        if active[k]:
            count -= inside[j]
            x[j], inside[j] = bounds.value[k], False
    return count


@kernel(fixed=True)
def _move_inside(dx: Floats, inside: Mask, x: Floats) -> None:
    """x += dx on the columns inside. dx has an entry for every column, or for those alone."""
    k, whole = 0, len(dx) == len(x)
    for j in range(len(x)):
        if inside[j]:
            x[j] += dx[k]
        k += whole | inside[j]


@kernel(fixed=True)
def _unprice_inactive_rows(rows: Longs, inside: Mask, y: Floats) -> None:
    """y = 0 where the row's slack is inside. The slacks are the last columns."""
    for k in range(len(rows)):
        y[rows[k]] = 0.0 if inside[len(inside) - len(rows) + k] else y[rows[k]]


@kernel(fixed=True)
def _primal_residual(A: Sparse, b: Floats, x: Floats, out: Floats, terms: Floats) -> float:
    """out = b - Ax; return its largest entry against that row's terms."""
    for i in range(A.m):
        out[i], terms[i] = b[i], abs(b[i])
    for j in range(A.n):
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            fetch_ahead(out, A.idx, p)
            fetch_ahead(terms, A.idx, p)
            term = A.val[p] * x[j]
            out[unsigned(A.idx[p])] -= term
            terms[unsigned(A.idx[p])] += abs(term)
    error = 0.0
    for i in range(A.m):
        error = max(error, abs(out[i]) / (SMALL_TERMS + terms[i]))
    return error


@kernel(fixed=True)
def _dual_residual(A: Sparse, c: Floats, y: Floats, inside: Mask, out: Floats) -> float:
    """out = c - A'y on the columns inside, and 0 elsewhere; return its largest entry against its terms."""
    error = 0.0
    for j in range(A.n):
        out[j] = 0.0
        if inside[j]:
            missing, errors, terms = c[j], 0.0, abs(c[j])
            for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
                fetch_ahead(y, A.idx, p)
                dual = y[unsigned(A.idx[p])]
                missing, errors = add_product(missing, errors, A.val[p], -dual)
                terms += abs(A.val[p] * dual)
            out[j] = missing + errors
            error = max(error, abs(out[j]) / (SMALL_TERMS + terms))
    return error
