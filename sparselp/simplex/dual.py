"""The dual simplex method, with the steepest edges of Forrest and Goldfarb and with bound flipping."""

from __future__ import annotations

import numpy as np

from sparselp.linalg.lu.forrest_tomlin import is_stale, solve
from sparselp.linalg.lu.hypersparse import TINY, Vector, clear
from sparselp.runtime.arrays import unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper, inlined
from sparselp.simplex.form import NONBASIC, State, primal_violation
from sparselp.simplex.pricing import (
    FINISHED,
    LEAST_STEP,
    LEAST_WEIGHT,
    NO_STEP,
    PAUSED,
    UNDERRATED,
    defers,
    enter,
    excuse,
    noise,
    steepest,
)
from sparselp.simplex.ratio import UNBLOCKED, dual_ratio, dual_step
from sparselp.simplex.tableau import (
    STEPS,
    Tableau,
    add_variable,
    copy_to_spare,
    exchange,
    load_column,
    load_rho,
    load_row,
    pivot_is_sound,
    squared_norm,
)


@kernel
def perturb_costs(state: State, size: float, seed: int) -> None:
    """Change the costs so that each nonbasic z has the right sign, by a random margin of about `size` tolerances."""
    for j in range(len(state.z)):
        if state.slot[j] == NONBASIC:
            sign = 1.0 if state.v[j] == state.lower[j] else -1.0 if state.v[j] == state.upper[j] else 0.0
            state.z[j] = sign * max(sign * state.z[j], size * noise(j, seed) * state.z_tolerance[j])


@kernel
def dual_pivots(tableau: Tableau, state: State, violations: Vector, least_pivot: float, until: int) -> int:
    """Pivot until v is within its bounds, the inverse is stale, or the work has reached `until`. z is feasible."""
    column, row, v, weight = tableau.column, tableau.row, state.v, state.weight
    for j in range(len(v)):
        _review(state, violations, j)
    while not is_stale(tableau.inverse) and tableau.inverse.work[0] < until:
        leaving = steepest(tableau, violations, weight)
        if leaving < 0:
            return FINISHED
        p, listed = state.slot[leaving], violations.val[leaving]
        load_rho(tableau, p)
        guess, weight[leaving] = weight[leaving], max(squared_norm(tableau.rho), LEAST_WEIGHT)
        if weight[leaving] > UNDERRATED * guess:
            continue
        tableau.tally[STEPS] += 1
        _review(state, violations, leaving)
        excess = violations.val[leaving]
        load_row(tableau, state.slot)
        slope = abs(excess) - state.v_tolerance[leaving]
        j, step, flips = dual_ratio(state, row, excess * np.inf, slope, least_pivot, tableau.shortlist)
        if j != UNBLOCKED:
            load_column(tableau, j)
        if j == UNBLOCKED or not pivot_is_sound(tableau.inverse, column.val[p], row.val[j]):
            if not excuse(tableau, violations, state.v_tolerance, leaving):
                return NO_STEP
            continue
        if defers(violations, leaving, listed, column, p):
            continue
        if flips:
            _flip(tableau, state, violations, flips, abs(excess))
        state.z[leaving] = 0.0
        dual_step(state, row, leaving, np.sign(excess) * max(abs(step), _least_step(state, row, j)), j)
        bound = state.upper[leaving] if excess > 0.0 else state.lower[leaving]
        move = (v[leaving] - bound) / column.val[p]
        _update_weights(tableau, state, p, j)
        _move_basic(tableau, state, violations, column, move)
        v[j], v[leaving], violations.val[leaving] = v[j] + move, bound, 0.0
        _review(state, violations, j)
        exchange(tableau, state, p, j)
    return PAUSED


@inlined
def _least_step(state: State, row: Vector, j: int) -> float:
    return LEAST_STEP * state.z_tolerance[j] / max(abs(row.val[j]), 1.0)


@inlined
def _review(state: State, violations: Vector, j: int) -> None:
    k = unsigned(j)
    enter(violations, j, primal_violation(state.v[k], state.lower[k], state.upper[k]), state.v_tolerance[k])


@helper
def _move_basic(tableau: Tableau, state: State, violations: Vector, direction: Vector, step: float) -> None:
    """v_B -= step direction."""
    for p in direction.idx[: direction.used[0]]:
        k = tableau.basic[unsigned(p)]
        state.v[unsigned(k)] -= step * direction.val[unsigned(p)]
        _review(state, violations, k)


@helper
def _flip(tableau: Tableau, state: State, violations: Vector, count: int, unit: float) -> None:
    """Send the first variables of the shortlist to their other bounds. Their effect is of about the size `unit`."""
    clear(tableau.spare)
    for j in tableau.shortlist[:count]:
        other = state.upper[j] if state.v[j] == state.lower[j] else state.lower[j]
        add_variable(tableau, tableau.spare, (other - state.v[j]) / unit, j)
        state.v[j] = other
    solve(tableau.inverse, tableau.spare, TINY, False)
    _move_basic(tableau, state, violations, tableau.spare, unit)


@helper
def _update_weights(tableau: Tableau, state: State, p: int, j: int) -> None:
    """Row i of B^-1 loses d_i / d_p times rho, so its squared norm follows from tau = B^-1 rho."""
    column, tau, weight, leaving = tableau.column, tableau.spare, state.weight, tableau.basic[p]
    copy_to_spare(tableau, tableau.rho)
    solve(tableau.inverse, tau, TINY, False)
    reciprocal, of_rho, edge = 1.0 / column.val[p], weight[leaving], 1.0
    for i in column.idx[: column.used[0]]:
        k, ratio = unsigned(tableau.basic[unsigned(i)]), column.val[unsigned(i)] * reciprocal
        weight[k] = max(weight[k] + ratio * (ratio * of_rho - 2.0 * tau.val[unsigned(i)]), LEAST_WEIGHT)
        edge += column.val[unsigned(i)] ** 2
    weight[j], weight[leaving] = max(of_rho * reciprocal**2, LEAST_WEIGHT), edge * reciprocal**2
