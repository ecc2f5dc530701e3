"""Purification: guess the optimal face by Tapia's indicators, and project onto it.

Along the affine direction (s + ds)/s + (z + dz)/z = 1. As mu goes to zero the first ratio tends to 0
for a bound that is active at the optimum and to 1 for the others (El-Bakry, Tapia and Zhang, 1994).
With the active columns N on their bounds and the rest B, the optimal face is

    A_B x_B = b - A_N x_N,    A_B'y = c_B.

Each is solved by the least change to the iterate, weighted by a diagonal D (Mehrotra and Ye, 1993):

    min |D^-1 dx|  subject to  A_B dx = b - Ax,        min |D (c_B - A_B'(y + dy))|.

Both are Newton systems with X/Z = D^2, the first for g = 0 and the second for rp = 0, and both are refined
iteratively. The columns B are called `inside`. The iterate is not touched, so a wrong guess costs only its time.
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
from sparselp.newton.interface import RUN_REDUCTION, UNCHECKED, Accuracy, NewtonSolver
from sparselp.runtime.arrays import Floats, Longs, Mask, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import fetch_ahead

# An indicator this close to 0 or 1 has settled.
INDICATOR_MARGIN = 0.2
# A projection is refined in at most so many rounds. Each gains many digits or none.
MAX_PROJECTION_ROUNDS = 8
# A round that leaves more than this share of the residual is the last.
MAX_RESIDUAL_LEFT = 0.3
# A residual is divided by the summed magnitudes of its terms plus this, so that vanishing terms do not inflate it.
SMALL_TERMS = 1e-3
# If refinement cannot bring that relative residual under this, the equations are inconsistent and the face is wrong.
MAX_FACE_RESIDUAL = 1e-9


def tapia_indicators(iterate: Iterate) -> tuple[Mask, int]:
    """The bounds that the last predictor shows as active, and the number of indicators that have not settled."""
    active = np.empty(len(iterate.point.s), bool)
    return active, _indicate(iterate.system.diagonals.inverse_s, iterate.affine.s, active)


class Face:
    """A copy of x and y with the active bounds met, to be projected onto the rest of the face."""

    def __init__(self, standard: Standard, point: Point, active: Mask) -> None:
        self._standard = standard
        self._form = standard.form
        self.x, self.y = point.x.copy(), point.y.copy()
        self.inside = np.empty(len(point.x), bool)
        self._count = _put_on_bounds(self._form.bounds, active, self.x, self.inside)

    def __str__(self) -> str:
        return f"{self._count} of {len(self.inside)} columns"

    def project_in_place(self, solver: NewtonSolver) -> bool:
        """Project with the iteration's own factor, in which the columns N have almost no weight."""
        return self._project(self._form.A, self._form.c, self.inside, solver, None)

    def project_shrunk(self, solver_for: Callable[[Sparse], NewtonSolver], D: Floats | None) -> bool:
        """Project with a new solver for A_B alone. D (n) has the weights, which are all 1 if it is None."""
        B = np.flatnonzero(self.inside)
        A_B = take_columns(self._form.A, B)
        D = np.ones(len(B)) if D is None else D[B]
        solver = solver_for(A_B)
        solver.update(D, 1 / D)
        return self._project(A_B, self._form.c[B], np.ones(len(B), bool), solver, None if solver.reusable_factor else D)

    def _project(self, A: Sparse, c: Floats, moving: Mask, solver: NewtonSolver, D: Floats | None) -> bool:
        """Overwrite x and y with their projections, and say whether both systems were solved.

        A and c have all the columns or only those inside, and `moving` marks the ones inside among them. D is given
        only for a solver that must be told how accurate to be.
        """
        form, standard = self._form, self._standard
        dx, dy = np.empty(A.n), np.empty(A.m)
        g, rp = np.empty(A.n), np.empty(A.m)
        zero_g, zero_rp = np.zeros(A.n), np.zeros(A.m)
        work = np.empty(A.m)

        def move_x() -> None:
            solver.solve(zero_g, rp, dx, dy, _required(rp, None if D is None else 1 / D.max(initial=1.0)))
            _move_inside(dx, self.inside, self.x)

        def move_y() -> None:
            solver.solve(g, zero_rp, dx, dy, _required(g, D))
            self.y += dy

        solved = _refine(lambda: _primal_residual(form.A, form.b, self.x, rp, work), move_x)
        solved = solved and _refine(lambda: _dual_residual(A, c, self.y, moving, g), move_y)
        _zero_duals_of_inactive_rows(standard.inequalities, self.inside, self.y)
        return solved


def _required(residual: Floats, weight: Floats | float | None) -> Accuracy:
    """The accuracy for one round. Without a weight none is required, since the rounds refine a factor's solves.

    `weight` takes the residual to the norm in which the solver measures its error: |D g| for the dual projection,
    and |D^-1 dx|, which is about |rp| / max D or more, for the primal one.
    """
    return UNCHECKED if weight is None else Accuracy(inf, RUN_REDUCTION * float(np.linalg.norm(weight * residual)))


def _refine(residual: Callable[[], float], move: Callable[[], None]) -> bool:
    """Call `move` while it reduces the relative `residual`, and say whether that ends small enough.

    The first move need not reduce it, because that move also changes the terms by which the residual is divided.
    """
    before = inf
    error = residual()
    for moves_made in range(MAX_PROJECTION_ROUNDS):
        if not ROUNDING < error < MAX_RESIDUAL_LEFT * before:
            break
        move()
        before = error if moves_made else inf
        error = residual()
    return error < MAX_FACE_RESIDUAL


@kernel(fixed=True)
def _indicate(inverse_s: Floats, ds: Floats, active: Mask) -> int:
    """Overwrite `active` by the indicators (s + ds) / s, and count those that have not settled."""
    undecided = 0
    for k in range(len(ds)):
        indicator = 1 + ds[k] * inverse_s[k]
        undecided += INDICATOR_MARGIN < indicator < 1 - INDICATOR_MARGIN
        active[k] = indicator < 0.5
    return undecided


@kernel(fixed=True)
def _put_on_bounds(bounds: Bounds, active: Mask, x: Floats, inside: Mask) -> int:
    """Put x on its active bounds. Overwrite `inside` with the columns that have none, and count those."""
    count = len(x)
    for j in range(len(x)):
        inside[j] = True
    for k in range(len(active)):
        j = unsigned(bounds.column[k])
        if active[k]:
            count -= inside[j]
            x[j] = bounds.value[k]
            inside[j] = False
    return count


@kernel(fixed=True)
def _move_inside(dx: Floats, inside: Mask, x: Floats) -> None:
    """x += dx on the columns inside. dx has an entry for every column, or for those alone."""
    whole = len(dx) == len(x)
    k = 0  # column j's index in dx
    for j in range(len(x)):
        if inside[j]:
            x[j] += dx[k]
        k += whole | inside[j]


@kernel(fixed=True)
def _zero_duals_of_inactive_rows(rows: Longs, inside: Mask, y: Floats) -> None:
    """y = 0 for each of the inequality `rows` whose slack is inside. Their slacks are the last columns, in order."""
    for k in range(len(rows)):
        y[rows[k]] = 0.0 if inside[len(inside) - len(rows) + k] else y[rows[k]]


@kernel(fixed=True)
def _primal_residual(A: Sparse, b: Floats, x: Floats, out: Floats, terms: Floats) -> float:
    """out = b - Ax; return the largest |out| / (SMALL_TERMS + terms), where terms = |b| + |A||x|."""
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
    """out = c - A'y on the columns inside, and 0 elsewhere, by compensated sums.

    Returns the largest |out| / (SMALL_TERMS + terms), where terms = |c| + |A|'|y|.
    """
    error = 0.0
    for j in range(A.n):
        out[j] = 0.0
        if inside[j]:
            missing, errors = c[j], 0.0  # the sum, and the rounding errors made in it
            terms = abs(c[j])
            for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
                fetch_ahead(y, A.idx, p)
                dual = y[unsigned(A.idx[p])]
                missing, errors = add_product(missing, errors, A.val[p], -dual)
                terms += abs(A.val[p] * dual)
            out[j] = missing + errors
            error = max(error, abs(out[j]) / (SMALL_TERMS + terms))
    return error
