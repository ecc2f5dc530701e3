"""Megiddo's pushes, which turn a complementary pair into a basic one and keep it complementary.

A dual push takes the z of a basic variable to zero. A primal push takes a nonbasic variable to a bound.
When another variable blocks the way, the two change places in the basis instead.
"""

from __future__ import annotations

from sparselp.linalg.lu.update import is_stale
from sparselp.runtime.jit import kernel
from sparselp.simplex.form import NONBASIC, State, resting_place
from sparselp.simplex.ratio import UNBLOCKED, dual_ratio, dual_step, primal_ratio, primal_step
from sparselp.simplex.tableau import Simplex, Tableau, exchange, load_column, load_row, pivot_is_sound

# A push ignores smaller entries of the tableau. A sound basis is worth the few pivots that then repair it.
LEAST_PIVOT = 1e-6


def push_to_vertex(simplex: Simplex) -> None:
    for push in (_push_duals, _push_values):
        j = 0
        while j < simplex.form.M.n:
            simplex.refresh()
            j = push(simplex.tableau, simplex.state, j, simplex.burst)


@kernel
def _push_duals(tableau: Tableau, state: State, first: int, burst: int) -> int:
    """Push the variables from `first` on. Returns the one to go on with."""
    for j in range(first, len(state.z)):
        p = state.position[j]
        if p == NONBASIC or state.z[j] == 0.0:
            continue
        if burst == 0 or is_stale(tableau.etas):
            return j
        burst -= 1
        load_row(tableau, p)
        entering, step = dual_ratio(state, tableau.row, state.z[j], LEAST_PIVOT)
        if entering != UNBLOCKED:
            load_column(tableau, entering)
            if not pivot_is_sound(tableau.etas, tableau.column.val[p], tableau.row.val[entering]):
                if tableau.etas.used[0] > 0:
                    return j
                entering, step = UNBLOCKED, state.z[j]
        dual_step(state, tableau.row, j, step, entering)
        if entering != UNBLOCKED:
            exchange(tableau.etas, tableau.column, state.basic, state.position, p, entering)
    return len(state.z)


@kernel
def _push_values(tableau: Tableau, state: State, first: int, burst: int) -> int:
    """Push the variables from `first` on. Returns the one to go on with."""
    for j in range(first, len(state.v)):
        target = resting_place(state.v[j], state.lower[j], state.upper[j])
        if state.position[j] != NONBASIC or state.v[j] == target:
            continue
        if burst == 0 or is_stale(tableau.etas):
            return j
        burst -= 1
        load_column(tableau, j)
        p, step = primal_ratio(state, tableau.column, target - state.v[j], LEAST_PIVOT)
        primal_step(state, tableau.column, j, step, p)
        if p == UNBLOCKED:
            state.v[j] = target
        else:
            exchange(tableau.etas, tableau.column, state.basic, state.position, p, j)
    return len(state.v)
