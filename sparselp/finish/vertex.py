"""An optimal vertex and its basis, from an optimal or nearly optimal point."""

from typing import NamedTuple

import numpy as np

from sparselp.model.lp import LP
from sparselp.result import Basis
from sparselp.runtime.arrays import Floats
from sparselp.runtime.clock import Clock
from sparselp.simplex.cleanup import LOOSEST, clean_up, loosen
from sparselp.simplex.form import NONBASIC, State, pivoting_form
from sparselp.simplex.push import push_to_vertex
from sparselp.simplex.start import heaviest_basis, state_at
from sparselp.simplex.tableau import Simplex
from sparselp.verify.kkt import kkt_errors, tidy

_PLACES = np.array(["basic", "lower", "upper", "zero"])
_BASIC, _LOWER, _UPPER, _ZERO = range(4)


class Vertex(NamedTuple):
    x: Floats
    y: Floats
    basis: Basis
    pivots: int


def find_vertex(lp: LP, x: Floats, y: Floats, tol: float, clock: Clock) -> Vertex | None:
    """A basic solution with KKT errors of at most `tol`, or None if none was found.

    Any x and y will do, but the further they are from optimal, the more pivots it takes.
    """
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        return None
    simplex = cross_over(lp, x, y, clock)
    if simplex is None:
        return None
    vertex = vertex_of(lp, simplex)
    return vertex if max(kkt_errors(lp, vertex.x, vertex.y)) <= tol else None


def cross_over(lp: LP, x: Floats, y: Floats, clock: Clock) -> Simplex | None:
    """Choose a basis that follows x and y, push them to its vertex, and pivot until that is optimal."""
    form = pivoting_form(lp)
    state, weight = state_at(form, x, y)
    state.basic[:] = heaviest_basis(form, weight, clock)
    simplex = Simplex(form, state, clock)
    push_to_vertex(simplex)
    return simplex if clean_up(simplex) else None


def resume(lp: LP, x: Floats, y: Floats, basis: Basis, clock: Clock) -> Simplex | None:
    """Factor the basis of an earlier vertex again. It changes only if it is not optimal."""
    form = pivoting_form(lp)
    state, _ = state_at(form, x, y)
    state.basic[:] = np.flatnonzero(np.concatenate([basis.cols, basis.rows]) == "basic")
    loosen(state, LOOSEST)
    simplex = Simplex(form, state, clock)
    return simplex if clean_up(simplex) else None


def vertex_of(lp: LP, simplex: Simplex) -> Vertex:
    """The basic solution, in the user's units."""
    n, state, scale = lp.A.n, simplex.state, simplex.form.scale
    x, y = tidy(lp, state.v[:n] * scale[:n], 0.0 - state.z[n:] / scale[n:])
    return Vertex(x, y, _basis(state, n), simplex.pivots)


def _basis(state: State, n: int) -> Basis:
    """A row's variable is minus its activity, so its bounds swap. A fixed variable is on the bound that z prices."""
    at_lower, at_upper = state.v == state.lower, state.v == state.upper
    at_lower[n:], at_upper[n:] = at_upper[n:], at_lower[n:].copy()
    prices_upper = state.z < 0.0
    prices_upper[n:] = state.z[n:] > 0.0
    place = np.where(at_lower, _LOWER, _ZERO)
    place[at_upper & (prices_upper | ~at_lower)] = _UPPER
    place[state.position != NONBASIC] = _BASIC
    return Basis(rows=_PLACES[place[n:]], cols=_PLACES[place[:n]])
