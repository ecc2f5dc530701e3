"""The primal simplex method, with the steepest edges of Goldfarb and Reid."""

from __future__ import annotations

import numpy as np

from sparselp.linalg.lu.forrest_tomlin import is_stale, solve_transposed
from sparselp.linalg.lu.hypersparse import TINY, Vector
from sparselp.runtime.arrays import unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper, inlined
from sparselp.simplex.form import State, dual_violation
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
    """Pivot until z has the right signs, the inverse is stale, or the work has reached `until`. v is feasible."""
    column, row, basic, weight = tableau.column, tableau.row, tableau.basic, state.weight
    for j in range(len(weight)):
        _review(state, violations, j)
    while not is_stale(tableau.inverse) and tableau.inverse.work[0] < until:
        j = steepest(tableau, violations, weight)
        if j < 0:
            return FINISHED
        load_column(tableau, j)
        guess, weight[j] = weight[j], 1.0 + squared_norm(column)
        if weight[j] > UNDERRATED * guess:
            continue
        tableau.tally[STEPS] += 1
        listed, violations.val[j] = violations.val[j], state.z[j]
        target = state.lower[j] if state.z[j] > 0.0 else state.upper[j]
        p, step = primal_ratio(state, basic, column, target - state.v[j], least_pivot)
        if p == UNBLOCKED and abs(step) < np.inf:
            primal_step(state, basic, column, j, step, p)
            state.v[j], violations.val[j] = target, 0.0
            continue
        if p != UNBLOCKED:
            if defers(violations, j, listed, column, p):
                continue
            load_rho(tableau, p)
            load_row(tableau, state.slot)
        if p == UNBLOCKED or not pivot_is_sound(tableau.inverse, column.val[p], row.val[j]):
            if not excuse(tableau, violations, state.z_tolerance, j):
                return NO_STEP
            continue
        least = min(LEAST_STEP * state.v_tolerance[basic[p]] / max(abs(column.val[p]), 1.0), abs(target - state.v[j]))
        primal_step(state, basic, column, j, -np.sign(state.z[j]) * max(abs(step), least), p)
        _update_prices(tableau, state, violations, p, j)
        exchange(tableau, state, p, j)
    return PAUSED


@inlined
def _review(state: State, violations: Vector, j: int) -> None:
    k = unsigned(j)
    enter(violations, j, dual_violation(state.z[k], state.v[k], state.lower[k], state.upper[k]), state.z_tolerance[k])


@helper
def _update_prices(tableau: Tableau, state: State, violations: Vector, p: int, j: int) -> None:
    """Edge k loses row_k / row_j times edge j. So does z, and its squared length follows from w = B^-T column."""
    M, row, w, z, weight, leaving = tableau.M, tableau.row, tableau.spare, state.z, state.weight, tableau.basic[p]
    copy_to_spare(tableau, tableau.column)
    solve_transposed(tableau.inverse, w, TINY, False)
    reciprocal, price, edge, work = 1.0 / row.val[j], z[j], weight[j], 0
    for t in row.idx[: row.used[0]]:
        k, product = unsigned(t), 0.0
        ratio = row.val[k] * reciprocal
        for q in range(unsigned(M.ptr[k]), unsigned(M.ptr[k + 1])):
            product += M.val[q] * w.val[unsigned(tableau.inverse.step_of_row[unsigned(M.idx[q])])]
        work += M.ptr[k + 1] - M.ptr[k]
        weight[k] = max(weight[k] + ratio * (ratio * edge - 2.0 * product), 1.0 + ratio * ratio)
        z[k] -= ratio * price
        _review(state, violations, t)
    z[j], z[leaving], violations.val[j] = 0.0, -price * reciprocal, 0.0
    weight[j], weight[leaving] = max(squared_norm(tableau.rho) * reciprocal**2, LEAST_WEIGHT), edge * reciprocal**2
    _review(state, violations, leaving)
    tableau.inverse.work[0] += 2 * work
