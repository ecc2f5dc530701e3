"""Megiddo's pushes, which turn a complementary pair into a basic one and keep it complementary.

A dual push takes the z of a basic variable to zero. A primal push takes a nonbasic variable to a bound.
When another variable blocks the way, the two are exchanged in the basis instead.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sparselp.linalg.lu.forrest_tomlin import is_stale
from sparselp.runtime.arrays import Floats, Longs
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
    """Push the z of each basic variable to zero. The slacks of long rows go last, as they fill the basis in."""
    state, Mt = simplex.state, simplex.form.Mt
    priced = np.flatnonzero((state.slot >= 0) & (state.z != 0.0))
    lengths = np.append(np.zeros(Mt.m - Mt.n, np.int32), np.diff(Mt.ptr))[priced]
    _push_all(_push_duals, simplex, state, priced[np.argsort(lengths, kind="stable")], budget)


def push_values(simplex: Simplex, budget: Budget, far: Floats | None = None) -> None:
    """Push each nonbasic variable to a bound. Short columns go first, which keeps the basis sparse for longer.

    A bound is treated as absent if its size is at least `far`, and at least twice that of its variable.
    """
    state = simplex.state
    if far is not None:
        far = np.maximum(far, 2 * np.abs(state.v))
        lower = np.where(state.lower <= -far, -np.inf, state.lower)
        upper = np.where(state.upper >= far, np.inf, state.upper)
        state = state._replace(lower=lower, upper=upper)
    loose = np.flatnonzero((state.slot < 0) & (state.v != state.lower) & (state.v != state.upper))
    lengths = simplex.form.M.ptr[loose + 1] - simplex.form.M.ptr[loose]
    _push_all(_push_values, simplex, state, loose[np.argsort(lengths, kind="stable")], budget)


def _push_all(push: Callable[..., int], simplex: Simplex, state: State, queue: Longs, budget: Budget) -> None:
    while len(queue):
        simplex.refresh(budget.clock)
        queue = queue[push(simplex.tableau, state, queue, budget.next_stop(simplex, len(queue))) :]


@kernel
def _push_duals(tableau: Tableau, state: State, queue: Longs, until: int) -> int:
    """Push z to zero for the basic variables in the queue. Returns how many of them are done."""
    for done, j in enumerate(queue):
        p = state.slot[j]
        if p < 0 or state.z[j] == 0.0:
            continue
        if is_stale(tableau.inverse) or tableau.inverse.work[0] >= until:
            return done
        tableau.tally[STEPS] += 1
        load_rho(tableau, p)
        load_row(tableau, state.slot)
        entering, step, _ = dual_ratio(state, tableau.row, state.z[j], 0.0, MIN_PUSH_PIVOT, tableau.shortlist)
        if entering != UNBLOCKED:
            load_pivot(tableau, p, entering)
            if not pivot_is_sound(tableau.inverse, tableau.column.val[p], tableau.row.val[entering]):
                if is_stale(tableau.inverse):
                    return done
                entering, step = UNBLOCKED, state.z[j]
        dual_step(state, tableau.row, j, step, entering)
        if entering != UNBLOCKED:
            exchange(tableau, state, p, entering)
    return len(queue)


@kernel
def _push_values(tableau: Tableau, state: State, queue: Longs, until: int) -> int:
    """Push the nonbasic variables in the queue to their bounds. Returns how many of them are done."""
    for done, j in enumerate(queue):
        target = resting_place(state.v[j], state.lower[j], state.upper[j])
        if state.slot[j] >= 0 or state.v[j] == target:
            continue
        if is_stale(tableau.inverse) or tableau.inverse.work[0] >= until:
            return done
        tableau.tally[STEPS] += 1
        load_column(tableau, j)
        p, step = primal_ratio(state, tableau.basic, tableau.column, target - state.v[j], MIN_PUSH_PIVOT)
        primal_step(state, tableau.basic, tableau.column, j, step, p)
        if p == UNBLOCKED:
            state.v[j] = target
        else:
            load_leaving(tableau, p)
            exchange(tableau, state, p, j)
    return len(queue)
