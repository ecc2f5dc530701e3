"""Steps along a column or a row of the tableau, with Harris's ratio test.

The test finds the longest step that violates nothing by more than its tolerance. Of the variables that
block sooner than that, it takes the one with the largest pivot. Violations are then rounded away,
which perturbs the right-hand side or the costs until the basic solution is next computed.
"""

from __future__ import annotations

import numpy as np

from sparselp.linalg.lu.hypersparse import Vector
from sparselp.runtime.arrays import Ints, unsigned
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
    if not limited or state.slot[k] != NONBASIC:
        return np.inf
    return max(-state.z[k] if rate > 0.0 else state.z[k], 0.0)


@helper
def primal_ratio(state: State, basic: Ints, column: Vector, step: float, least_pivot: float) -> tuple[int, float]:
    """The slot that blocks v_B -= step column, or UNBLOCKED, and the step that can be taken."""
    sign = np.sign(step)
    longest = abs(step)
    blocking, largest = UNBLOCKED, least_pivot
    for p in column.idx[: column.used[0]]:
        j = basic[unsigned(p)]
        rate = -sign * column.val[unsigned(p)]
        room = room_to_move(state, j, rate) + state.v_tolerance[unsigned(j)]
        if room < longest * abs(rate) and abs(rate) > least_pivot:
            longest = room / abs(rate)
    if longest < abs(step):
        for p in column.idx[: column.used[0]]:
            rate = -sign * column.val[unsigned(p)]
            if abs(rate) > largest:
                length = room_to_move(state, basic[unsigned(p)], rate) / abs(rate)
                if length <= longest:
                    blocking, largest = p, abs(rate)
                    step = sign * length
    return blocking, step


@helper
def dual_ratio(
    state: State, row: Vector, step: float, slope: float, least_pivot: float, shortlist: Ints
) -> tuple[int, float, int]:
    """The variable that blocks z -= step row, or UNBLOCKED; the step that can be taken; and a count of flips.

    The dual objective rises at the rate `slope`. A variable with two bounds need not block: it can flip to its other
    bound, which lowers the slope by |row_j| (upper_j - lower_j). The step passes such variables for as long as the
    slope stays positive. On return, the variables to flip are at the front of `shortlist`.
    """
    sign = np.sign(step)
    longest = abs(step)
    count = 0
    can_flip = False
    # List the variables that may block. No nonbasic z has the wrong sign, so |z| alone rules most of them out.
    for j in row.idx[: row.used[0]]:
        rate = -sign * row.val[unsigned(j)]
        if abs(state.z[unsigned(j)]) < longest * abs(rate) and abs(rate) > least_pivot:
            room = room_to_price(state, j, rate)
            if room < np.inf:
                shortlist[count] = j
                count += 1
                if _loss(state, j, rate) < slope:
                    can_flip = True
                else:
                    longest = min(longest, (room + state.z_tolerance[unsigned(j)]) / abs(rate))
    # Variables with a breakpoint before `passed` flip. The others limit the step, as in Harris's first pass.
    passed = 0.0
    if can_flip:
        passed = _last_breakpoint(state, row, slope, shortlist, count)
        for j in shortlist[:count]:
            if _breakpoint(state, row, j) >= passed:
                longest = min(longest, (abs(state.z[j]) + state.z_tolerance[j]) / abs(row.val[j]))
    if not longest < abs(step):
        return UNBLOCKED, step, 0
    blocking, largest = UNBLOCKED, 0.0
    flips = 0
    for j in shortlist[:count]:
        length = _breakpoint(state, row, j)
        if length < passed:
            shortlist[flips] = j
            flips += 1
        elif length <= longest and abs(row.val[j]) > largest:
            blocking, largest = j, abs(row.val[j])
            step = sign * length
    return blocking, step, flips


@inlined
def _breakpoint(state: State, row: Vector, j: int) -> float:
    """The length of the dual step at which z_j reaches zero."""
    return abs(state.z[unsigned(j)] / row.val[unsigned(j)])


@inlined
def _loss(state: State, j: int, entry: float) -> float:
    """What a flip of variable j takes off the slope. One that is not on a bound cannot flip."""
    k = unsigned(j)
    inside = state.lower[k] < state.v[k] < state.upper[k]
    return np.inf if inside else abs(entry) * (state.upper[k] - state.lower[k])


@helper
def _last_breakpoint(state: State, row: Vector, slope: float, shortlist: Ints, count: int) -> float:
    """The breakpoint at which the slope is used up, or infinity. It is a weighted median, found by quickselect.

    The first `count` entries of `shortlist` stay as they are, and its second half is overwritten.
    """
    found = np.inf
    source = 0  # the candidates are shortlist[source : source + count]
    spare = len(shortlist) // 2
    while count > 0:
        trial = _breakpoint(state, row, shortlist[source + count // 2])
        before = at = 0.0  # the slope lost before the trial breakpoint, and at it
        for j in shortlist[source : source + count]:
            length = _breakpoint(state, row, j)
            loss = _loss(state, j, row.val[j])
            before += loss if length < trial else 0.0
            at += loss if length == trial else 0.0
        if before + at >= slope:
            found = trial
            if before < slope:
                break
        side = -1.0 if before >= slope else 1.0  # whether the answer lies before the trial, or after it
        if side > 0.0:
            slope -= before + at
        kept = 0
        for j in shortlist[source : source + count]:
            shortlist[spare + kept] = j
            kept += side * (_breakpoint(state, row, j) - trial) > 0.0
        source, count = spare, kept
    return found


@helper
def primal_step(state: State, basic: Ints, column: Vector, j: int, step: float, blocking: int) -> None:
    """Move v_j by `step` and the basic variables with it, within their bounds. The blocking one ends on its bound."""
    v = state.v
    v[j] += step
    for p in column.idx[: column.used[0]]:
        k = unsigned(basic[unsigned(p)])
        v[k] = min(max(v[k] - step * column.val[unsigned(p)], state.lower[k]), state.upper[k])
    if blocking != UNBLOCKED:
        k = unsigned(basic[blocking])
        v[k] = resting_place(v[k], state.lower[k], state.upper[k])


@helper
def dual_step(state: State, row: Vector, j: int, step: float, blocking: int) -> None:
    """Lower the basic z_j by `step` and move the nonbasic z with it, keeping their signs right."""
    z = state.z
    z[j] -= step
    for t in row.idx[: row.used[0]]:
        k = unsigned(t)
        moved = z[k] - step * row.val[k]
        if moved * z[k] <= 0.0:  # only a new sign can be wrong
            moved -= dual_violation(moved, state.v[k], state.lower[k], state.upper[k])
        z[k] = moved
    if blocking != UNBLOCKED:
        z[blocking] = 0.0
