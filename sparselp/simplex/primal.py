"""The primal simplex method, with the steepest edges of Goldfarb and Reid."""

from __future__ import annotations

import numpy as np

from sparselp.linalg.lu.forrest_tomlin import is_stale, solve_transposed
from sparselp.linalg.lu.hypersparse import DROP_TOLERANCE, Vector
from sparselp.runtime.arrays import unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper, inlined
from sparselp.simplex.form import State, dual_violation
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
from sparselp.simplex.ratio import UNBLOCKED, primal_ratio, primal_step
from sparselp.simplex.tableau import (
    STEPS,
    Tableau,
    copy_to_spare,
    exchange,
    load_column,
    load_rho,
    load_row,
    pivot_is_sound,
    squared_norm,
)


@kernel
def perturb_values(state: State, size: float, seed: int) -> None:
    """Change the right-hand side so that each basic v is inside its bounds, by about `size` tolerances at random."""
    for j in range(len(state.v)):
        if state.slot[j] >= 0:
            margin = min(size * noise(j, seed) * state.v_tolerance[j], 0.5 * (state.upper[j] - state.lower[j]))
            state.v[j] = min(max(state.v[j], state.lower[j] + margin), state.upper[j] - margin)


@kernel
def primal_pivots(tableau: Tableau, state: State, violations: Vector, least_pivot: float, until: int) -> int:
    """Pivot until z has the right signs, the inverse is stale, or the work has reached `until`.

    v must be feasible, and stays so. Returns FINISHED, PAUSED or NO_STEP.
    """
    column, row, basic = tableau.column, tableau.row, tableau.basic
    weight = state.weight
    for j in range(len(weight)):
        _update_violation(state, violations, j)
    while not is_stale(tableau.inverse) and tableau.inverse.work[0] < until:
        j = steepest(tableau, violations, weight)
        if j < 0:
            return FINISHED
        load_column(tableau, j)
        estimate = weight[j]
        weight[j] = 1.0 + squared_norm(column)
        if weight[j] > MAX_WEIGHT_ERROR * estimate:
            continue
        tableau.tally[STEPS] += 1
        listed = violations.val[j]
        violations.val[j] = state.z[j]
        target = state.lower[j] if state.z[j] > 0.0 else state.upper[j]
        p, step = primal_ratio(state, basic, column, target - state.v[j], least_pivot)
        if p == UNBLOCKED and abs(step) < np.inf:  # a bound flip
            primal_step(state, basic, column, j, step, p)
            state.v[j] = target
            violations.val[j] = 0.0
            continue
        if p != UNBLOCKED:
            if defer_if_unstable(violations, j, listed, column, p):
                continue
            load_rho(tableau, p)
            load_row(tableau, state.slot)
        if p == UNBLOCKED or not pivot_is_sound(tableau.inverse, column.val[p], row.val[j]):
            if not handle_no_step(tableau, violations, state.z_tolerance, j):
                return NO_STEP
            continue
        least_step = MIN_STEP_SHARE * state.v_tolerance[basic[p]] / max(abs(column.val[p]), 1.0)
        length = max(abs(step), min(least_step, abs(target - state.v[j])))
        primal_step(state, basic, column, j, -np.sign(state.z[j]) * length, p)
        _update_prices(tableau, state, violations, p, j)
        exchange(tableau, state, p, j)
    return PAUSED


@inlined
def _update_violation(state: State, violations: Vector, j: int) -> None:
    """Update the entry of variable j in the list of dual violations."""
    k = unsigned(j)
    set_violation(
        violations, j, dual_violation(state.z[k], state.v[k], state.lower[k], state.upper[k]), state.z_tolerance[k]
    )


@helper
def _update_prices(tableau: Tableau, state: State, violations: Vector, p: int, j: int) -> None:
    """Update z and the weights g for the entry of variable j into slot p (Goldfarb and Reid, 1977).

    With r_k = row_k / row_j, edge k loses r_k times edge j, and z_k loses r_k z_j. With w = B^-T column, the squared
    length of the edge becomes

        g_k - 2 r_k M_k'w + r_k^2 g_j,    which is at least 1 + r_k^2.

    The leaving variable gets g_j / row_j^2, and the entering one its dual weight |rho|^2 / row_j^2.
    """
    M, row, w = tableau.M, tableau.row, tableau.spare
    z, weight = state.z, state.weight
    leaving = tableau.basic[p]
    copy_to_spare(tableau, tableau.column)
    solve_transposed(tableau.inverse, w, DROP_TOLERANCE, False)
    reciprocal = 1.0 / row.val[j]
    z_j, g_j = z[j], weight[j]
    work = 0
    for t in row.idx[: row.used[0]]:
        k = unsigned(t)
        product = 0.0  # becomes M_k'w
        ratio = row.val[k] * reciprocal
        for q in range(unsigned(M.ptr[k]), unsigned(M.ptr[k + 1])):
            product += M.val[q] * w.val[unsigned(tableau.inverse.step_of_row[unsigned(M.idx[q])])]
        work += M.ptr[k + 1] - M.ptr[k]
        weight[k] = max(weight[k] + ratio * (ratio * g_j - 2.0 * product), 1.0 + ratio * ratio)
        z[k] -= ratio * z_j
        _update_violation(state, violations, t)
    z[j] = violations.val[j] = 0.0
    z[leaving] = -z_j * reciprocal
    weight[j] = max(squared_norm(tableau.rho) * reciprocal**2, MIN_WEIGHT)
    weight[leaving] = g_j * reciprocal**2
    _update_violation(state, violations, leaving)
    tableau.inverse.work[0] += 2 * work
