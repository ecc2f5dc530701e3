"""Steps along a column or a row of the tableau, with Harris's ratio test.

The test finds the longest step that violates nothing by more than its tolerance. Of the variables that
block sooner than that, it takes the one with the largest pivot. Violations are then rounded away,
which perturbs the right-hand side or the costs until the basic solution is next computed.
"""

from __future__ import annotations

import numpy as np

from sparselp.linalg.lu.hypersparse import Vector
from sparselp.runtime.arrays import unsigned
from sparselp.runtime.native import helper, inlined
from sparselp.simplex.form import NONBASIC, State, dual_violation, resting_place

UNBLOCKED = -1


@inlined
def room_to_move(state: State, j: int, rate: float) -> float:
    """The distance from v_j to the bound that it approaches at this rate."""
    k = unsigned(j)
    return max(state.upper[k] - state.v[k] if rate > 0.0 else state.v[k] - state.lower[k], 0.0)


@inlined
def room_to_price(state: State, j: int, rate: float) -> float:
    """How far z_j can change at this rate before its sign is wrong. Only a nonbasic variable has a limit."""
    k = unsigned(j)
    limited = state.v[k] > state.lower[k] if rate > 0.0 else state.v[k] < state.upper[k]
    if not limited or state.position[k] != NONBASIC:
        return np.inf
    return max(-state.z[k] if rate > 0.0 else state.z[k], 0.0)


@helper
def primal_ratio(state: State, column: Vector, step: float, least_pivot: float) -> tuple[int, float]:
    """The position that blocks v_B -= step column, or UNBLOCKED, and the step that can be taken."""
    sign, longest, blocking, largest = np.sign(step), abs(step), UNBLOCKED, least_pivot
    for p in column.idx[: column.used[0]]:
        j, rate = state.basic[unsigned(p)], -sign * column.val[unsigned(p)]
        room = room_to_move(state, j, rate) + state.v_tolerance[unsigned(j)]
        if room < longest * abs(rate) and abs(rate) > least_pivot:
            longest = room / abs(rate)
    if longest < abs(step):
        for p in column.idx[: column.used[0]]:
            rate = -sign * column.val[unsigned(p)]
            if abs(rate) > largest:
                length = room_to_move(state, state.basic[unsigned(p)], rate) / abs(rate)
                if length <= longest:
                    blocking, largest, step = p, abs(rate), sign * length
    return blocking, step


@helper
def dual_ratio(state: State, row: Vector, step: float, least_pivot: float) -> tuple[int, float]:
    """The variable that blocks z -= step row, or UNBLOCKED, and the step that can be taken.

    No nonbasic z has the wrong sign, so its size alone rules most variables out.
    """
    sign, longest, blocking, largest = np.sign(step), abs(step), UNBLOCKED, least_pivot
    for j in row.idx[: row.used[0]]:
        rate = -sign * row.val[unsigned(j)]
        if abs(state.z[unsigned(j)]) < longest * abs(rate) and abs(rate) > least_pivot:
            longest = min(longest, (room_to_price(state, j, rate) + state.z_tolerance[unsigned(j)]) / abs(rate))
    if longest < abs(step):
        for j in row.idx[: row.used[0]]:
            rate = -sign * row.val[unsigned(j)]
            if abs(state.z[unsigned(j)]) <= 2.0 * longest * abs(rate) and abs(rate) > largest:
                length = room_to_price(state, j, rate) / abs(rate)
                if length <= longest:
                    blocking, largest, step = j, abs(rate), sign * length
    return blocking, step


@helper
def primal_step(state: State, column: Vector, j: int, step: float, blocking: int) -> None:
    """Move v_j by `step` and the basic variables with it, within their bounds. The blocking one ends on its bound."""
    v = state.v
    v[j] += step
    for p in column.idx[: column.used[0]]:
        k = unsigned(state.basic[unsigned(p)])
        v[k] = min(max(v[k] - step * column.val[unsigned(p)], state.lower[k]), state.upper[k])
    if blocking != UNBLOCKED:
        k = unsigned(state.basic[blocking])
        v[k] = resting_place(v[k], state.lower[k], state.upper[k])


@helper
def dual_step(state: State, row: Vector, j: int, step: float, blocking: int) -> None:
    """Lower the basic z_j by `step` and move the nonbasic z with it, keeping their signs right."""
    z = state.z
    z[j] -= step
    for t in row.idx[: row.used[0]]:
        k = unsigned(t)
        moved = z[k] - step * row.val[k] * (state.position[k] == NONBASIC)
        if moved * z[k] <= 0.0:  # only a new sign can be wrong
            moved -= dual_violation(moved, state.v[k], state.lower[k], state.upper[k])
        z[k] = moved
    if blocking != UNBLOCKED:
        z[blocking] = 0.0
