"""Megiddo's pushes, which turn a complementary pair into a basic one and keep it complementary.

A dual push takes the z of a basic variable to zero. A primal push takes a nonbasic variable to a bound.
When another variable blocks the way, the two are exchanged in the basis instead.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sparselp.linalg.lu.forrest_tomlin import is_stale
from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel
from sparselp.simplex.budget import Budget
from sparselp.simplex.form import State, resting_place
from sparselp.simplex.ratio import UNBLOCKED, dual_ratio, dual_step, primal_ratio, primal_step
from sparselp.simplex.tableau import (
    STEPS,
    Simplex,
    Tableau,
    exchange,
    load_column,
    load_leaving,
    load_pivot,
    load_rho,
    load_row,
    pivot_is_sound,
)

# A push ignores smaller entries of the tableau. A few pivots repair what that violates, and the basis stays sound.
MIN_PUSH_PIVOT = 1e-6


def push_duals(simplex: Simplex, budget: Budget) -> None:
    _push_all(_push_duals, simplex, simplex.state, budget)


def push_values(simplex: Simplex, budget: Budget, far: Floats | None = None) -> None:
    """Push each nonbasic variable to a bound.

    A bound is treated as absent if its size is at least `far`, and at least twice that of its variable.
    """
    state = simplex.state
    if far is not None:
        far = np.maximum(far, 2 * np.abs(state.v))
        lower = np.where(state.lower <= -far, -np.inf, state.lower)
        upper = np.where(state.upper >= far, np.inf, state.upper)
        state = state._replace(lower=lower, upper=upper)
    _push_all(_push_values, simplex, state, budget)


def _push_all(push: Callable[..., int], simplex: Simplex, state: State, budget: Budget) -> None:
    j = 0
    while j < simplex.form.M.n:
        simplex.refresh(budget.clock)
        j = push(simplex.tableau, state, j, budget.next_stop(simplex))


@kernel
def _push_duals(tableau: Tableau, state: State, first: int, until: int) -> int:
    """Push z to zero for the basic variables from `first` on. Returns the variable at which to resume."""
    for j in range(first, len(state.z)):
        p = state.slot[j]
        if p < 0 or state.z[j] == 0.0:
            continue
        if is_stale(tableau.inverse) or tableau.inverse.work[0] >= until:
            return j
        tableau.tally[STEPS] += 1
        load_rho(tableau, p)
        load_row(tableau, state.slot)
        entering, step, _ = dual_ratio(state, tableau.row, state.z[j], 0.0, MIN_PUSH_PIVOT, tableau.shortlist)
        if entering != UNBLOCKED:
            load_pivot(tableau, p, entering)
            if not pivot_is_sound(tableau.inverse, tableau.column.val[p], tableau.row.val[entering]):
                if is_stale(tableau.inverse):
                    return j
                entering, step = UNBLOCKED, state.z[j]
        dual_step(state, tableau.row, j, step, entering)
        if entering != UNBLOCKED:
            exchange(tableau, state, p, entering)
    return len(state.z)


@kernel
def _push_values(tableau: Tableau, state: State, first: int, until: int) -> int:
    """Push the nonbasic variables from `first` on to their bounds. Returns the variable at which to resume."""
    for j in range(first, len(state.v)):
        target = resting_place(state.v[j], state.lower[j], state.upper[j])
        if state.slot[j] >= 0 or state.v[j] == target:
            continue
        if is_stale(tableau.inverse) or tableau.inverse.work[0] >= until:
            return j
        tableau.tally[STEPS] += 1
        load_column(tableau, j)
        p, step = primal_ratio(state, tableau.basic, tableau.column, target - state.v[j], MIN_PUSH_PIVOT)
        primal_step(state, tableau.basic, tableau.column, j, step, p)
        if p == UNBLOCKED:
            state.v[j] = target
        else:
            load_leaving(tableau, p)
            exchange(tableau, state, p, j)
    return len(state.v)
