"""The dual simplex method, with the steepest edges of Forrest and Goldfarb and with bound flipping."""

from __future__ import annotations

import numpy as np

from sparselp.linalg.lu.forrest_tomlin import is_stale, solve
from sparselp.linalg.lu.hypersparse import DROP_TOLERANCE, Vector, clear
from sparselp.runtime.arrays import unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper, inlined
from sparselp.simplex.form import NONBASIC, State, primal_violation
from sparselp.simplex.pricing import (
    FINISHED,
    MAX_WEIGHT_ERROR,
    MIN_STEP_SHARE,
    MIN_WEIGHT,
    NO_STEP,
    PAUSED,
    defer_if_unstable,
    handle_no_step,
    noise,
    set_violation,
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
            if state.v[j] == state.lower[j]:
                sign = 1.0
            elif state.v[j] == state.upper[j]:
                sign = -1.0
            else:
                sign = 0.0
            state.z[j] = sign * max(sign * state.z[j], size * noise(j, seed) * state.z_tolerance[j])


@kernel
def dual_pivots(tableau: Tableau, state: State, violations: Vector, least_pivot: float, until: int) -> int:
    """Pivot until v is within its bounds, the inverse is stale, or the work has reached `until`.

    z must be dual feasible, and stays so. Returns FINISHED, PAUSED or NO_STEP.
    """
    column, row = tableau.column, tableau.row
    v, weight = state.v, state.weight
    for j in range(len(v)):
        _update_violation(state, violations, j)
    while not is_stale(tableau.inverse) and tableau.inverse.work[0] < until:
        leaving = steepest(tableau, violations, weight)
        if leaving < 0:
            return FINISHED
        p = state.slot[leaving]
        listed = violations.val[leaving]
        load_rho(tableau, p)
        estimate = weight[leaving]
        weight[leaving] = max(squared_norm(tableau.rho), MIN_WEIGHT)
        if weight[leaving] > MAX_WEIGHT_ERROR * estimate:
            continue
        tableau.tally[STEPS] += 1
        _update_violation(state, violations, leaving)
        excess = violations.val[leaving]
        load_row(tableau, state.slot)
        slope = abs(excess) - state.v_tolerance[leaving]
        j, step, flips = dual_ratio(state, row, excess * np.inf, slope, least_pivot, tableau.shortlist)
        if j != UNBLOCKED:
            load_column(tableau, j)
        if j == UNBLOCKED or not pivot_is_sound(tableau.inverse, column.val[p], row.val[j]):
            if not handle_no_step(tableau, violations, state.v_tolerance, leaving):
                return NO_STEP
            continue
        if defer_if_unstable(violations, leaving, listed, column, p):
            continue
        if flips:
            _flip(tableau, state, violations, flips, abs(excess))
        state.z[leaving] = 0.0
        length = max(abs(step), _least_step(state, row, j))
        dual_step(state, row, leaving, np.sign(excess) * length, j)
        bound = state.upper[leaving] if excess > 0.0 else state.lower[leaving]
        move = (v[leaving] - bound) / column.val[p]
        _update_weights(tableau, state, p, j)
        _move_basic(tableau, state, violations, column, move)
        v[j] += move
        v[leaving] = bound
        violations.val[leaving] = 0.0
        _update_violation(state, violations, j)
        exchange(tableau, state, p, j)
    return PAUSED


@inlined
def _least_step(state: State, row: Vector, j: int) -> float:
    return MIN_STEP_SHARE * state.z_tolerance[j] / max(abs(row.val[j]), 1.0)


@inlined
def _update_violation(state: State, violations: Vector, j: int) -> None:
    """Update the entry of variable j in the list of primal violations."""
    k = unsigned(j)
    set_violation(violations, j, primal_violation(state.v[k], state.lower[k], state.upper[k]), state.v_tolerance[k])


@helper
def _move_basic(tableau: Tableau, state: State, violations: Vector, direction: Vector, step: float) -> None:
    """v_B -= step direction."""
    for p in direction.idx[: direction.used[0]]:
        k = tableau.basic[unsigned(p)]
        state.v[unsigned(k)] -= step * direction.val[unsigned(p)]
        _update_violation(state, violations, k)


@helper
def _flip(tableau: Tableau, state: State, violations: Vector, count: int, unit: float) -> None:
    """Move the first `count` variables of the shortlist to their other bounds, and update the basic ones.

    `unit` is about the size of the effect. The solve is scaled by it, so that its drop tolerance is a relative one.
    """
    clear(tableau.spare)
    for j in tableau.shortlist[:count]:
        other = state.upper[j] if state.v[j] == state.lower[j] else state.lower[j]
        add_variable(tableau, tableau.spare, (other - state.v[j]) / unit, j)
        state.v[j] = other
    solve(tableau.inverse, tableau.spare, DROP_TOLERANCE, False)
    _move_basic(tableau, state, violations, tableau.spare, unit)


@helper
def _update_weights(tableau: Tableau, state: State, p: int, j: int) -> None:
    """Update the weights w for the entry of variable j into slot p (Forrest and Goldfarb, 1992).

    With d = B^-1 M[:, j] and r_i = d_i / d_p, row i of B^-1 loses r_i rho. If tau = B^-1 rho, its squared norm becomes

        w_i - 2 r_i tau_i + r_i^2 w_p.

    The entering variable gets w_p / d_p^2, and the leaving one its primal weight (1 + |d|^2) / d_p^2.
    """
    column, tau, weight = tableau.column, tableau.spare, state.weight
    leaving = tableau.basic[p]
    copy_to_spare(tableau, tableau.rho)
    solve(tableau.inverse, tau, DROP_TOLERANCE, False)
    reciprocal = 1.0 / column.val[p]
    w_p = weight[leaving]
    edge = 1.0  # becomes 1 + |d|^2
    for i in column.idx[: column.used[0]]:
        k = unsigned(tableau.basic[unsigned(i)])
        ratio = column.val[unsigned(i)] * reciprocal
        weight[k] = max(weight[k] + ratio * (ratio * w_p - 2.0 * tau.val[unsigned(i)]), MIN_WEIGHT)
        edge += column.val[unsigned(i)] ** 2
    weight[j] = max(w_p * reciprocal**2, MIN_WEIGHT)
    weight[leaving] = edge * reciprocal**2
