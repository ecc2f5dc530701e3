"""An optimal vertex and its basis, from a point or from a basis."""

from typing import NamedTuple

import numpy as np

from sparselp.model.lp import LP
from sparselp.result import Basis, Status
from sparselp.runtime.arrays import Floats
from sparselp.simplex.basis_status import basis_of, parse_statuses, simplex_on, statuses_of
from sparselp.simplex.budget import Budget
from sparselp.simplex.optimise import Pivoting
from sparselp.simplex.start import simplex_at
from sparselp.simplex.tableau import Simplex
from sparselp.verify.best import BestPoint


class Vertex(NamedTuple):
    point: BestPoint
    basis: Basis
    simplex: Simplex


def find_vertex(lp: LP, x: Floats, y: Floats, tol: float, budget: Budget) -> Vertex | None:
    """A basic solution that passes the check at `tol`, or None if none was found.

    Any x and y will do, but the further they are from optimal, the more pivots it takes.
    """
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        return None
    return _vertex(Pivoting(BestPoint(lp, tol), simplex_at(lp, x, y, budget.clock), budget), pushes=True)


def resume(lp: LP, basis: Basis, tol: float, budget: Budget) -> Vertex | None:
    """Factor the basis of an earlier vertex again. It changes only if it does not pass the check."""
    statuses = np.concatenate([parse_statuses("basis.cols", basis.cols), parse_statuses("basis.rows", basis.rows)])
    pivoting = Pivoting(BestPoint(lp, tol), simplex_on(lp, statuses, budget.clock), budget)
    return _found(pivoting) if pivoting.holds() else _vertex(pivoting, pushes=False)


def _found(pivoting: Pivoting) -> Vertex:
    best, simplex = pivoting.best, pivoting.simplex
    return Vertex(best, basis_of(statuses_of(simplex), len(best.x)), simplex)


def _vertex(pivoting: Pivoting, pushes: bool) -> Vertex | None:
    """Pivot to an optimum. With `pushes`, crossover first pushes the nonbasic variables onto their bounds."""
    return _found(pivoting) if pivoting.run(pushes) is Status.optimal else None
