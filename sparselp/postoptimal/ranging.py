"""How far one cost or one right-hand side can move before an optimal basis stops being optimal.

The simplex method has a variable for each of the n columns and then for each of the m rows. A row's variable is minus
its activity, scaled. The kernels return after a burst of work, so that Ctrl-C is noticed.
"""

from __future__ import annotations

import numpy as np

from sparselp.model.lp import LP
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.jit import kernel
from sparselp.simplex.budget import WORK_PER_CALL
from sparselp.simplex.form import State
from sparselp.simplex.pricing import MIN_TABLEAU_PIVOT
from sparselp.simplex.ratio import room_to_move, room_to_price
from sparselp.simplex.tableau import Simplex, Tableau, load_column, load_rho, load_row


def cost_ranges(lp: LP, simplex: Simplex) -> Floats:
    """n x 2: the least and the greatest value of each cost."""
    n = lp.A.n
    change = np.empty((n, 2))
    j = 0
    while j < n:
        j = _cost_changes(simplex.tableau, simplex.state, j, simplex.work + WORK_PER_CALL, change)
    return lp.c[:, None] + change / simplex.form.scale[:n, None]


def rhs_ranges(lp: LP, simplex: Simplex) -> tuple[Floats, Floats]:
    """Each row's right-hand side (m), and its least and greatest value (m x 2).

    The right-hand side is the bound nearest to the row's activity, or both bounds of an equation.
    """
    m, n = lp.A.m, lp.A.n
    state = simplex.state
    change = np.zeros((m, 2))
    i = 0
    while i < m:
        i = _bound_changes(simplex.tableau, state, i, simplex.work + WORK_PER_CALL, change)
    scale = -simplex.form.scale[n:]
    activity = np.clip(scale * state.v[n:], lp.row_lower, lp.row_upper)
    is_lower = activity - lp.row_lower < lp.row_upper - activity
    ranges = activity[:, None] + scale[:, None] * change[:, ::-1]  # the negative scale swaps the two ends

    # The bound of an inequality that does not bind may move away without end, and towards the row's activity.
    is_basic = state.slot[n:] >= 0
    is_free = (lp.row_lower == -np.inf) & (lp.row_upper == np.inf)
    slack = (is_basic | is_free) & (lp.row_lower < lp.row_upper)
    ranges[slack, 0] = np.where(is_lower, -np.inf, activity)[slack]
    ranges[slack, 1] = np.where(is_lower, activity, np.inf)[slack]
    return np.where(is_lower, lp.row_lower, lp.row_upper), ranges


@kernel
def _cost_changes(tableau: Tableau, state: State, first: int, until: int, change: Floats) -> int:
    """Set change[j] to the least and the greatest change of cost j, from `first` on. Return the next j to do.

    Raising a nonbasic cost by t adds t to its reduced cost. Raising a basic one subtracts t times its row of the
    tableau from the reduced costs. It returns early once the count of work reaches `until`.
    """
    row = tableau.row
    for j in range(first, len(change)):
        if tableau.inverse.work[0] >= until:
            return j
        down = room_to_price(state, j, -1.0)
        up = room_to_price(state, j, 1.0)
        if state.slot[j] >= 0:
            load_rho(tableau, state.slot[j])
            load_row(tableau, state.slot)
            for k in row.idx[: row.used[0]]:
                entry = row.val[unsigned(k)]
                if abs(entry) > MIN_TABLEAU_PIVOT:
                    down = min(down, room_to_price(state, k, entry) / abs(entry))
                    up = min(up, room_to_price(state, k, -entry) / abs(entry))
        change[j, 0] = -down
        change[j, 1] = up
    return len(change)


@kernel
def _bound_changes(tableau: Tableau, state: State, first: int, until: int, change: Floats) -> int:
    """Set change[i] to the least and the greatest change of the bound at which row i's variable is, as above.

    Raising that bound by t subtracts t times the variable's column of the tableau from the basic variables.
    """
    column = tableau.column
    n = tableau.M.n - tableau.M.m
    for i in range(first, len(change)):
        if tableau.inverse.work[0] >= until:
            return i
        j = n + i
        if state.slot[j] >= 0:
            continue
        # A bound cannot pass the row's other bound.
        down = state.v[j] - state.lower[j] if state.v[j] > state.lower[j] else np.inf
        up = state.upper[j] - state.v[j] if state.v[j] < state.upper[j] else np.inf
        load_column(tableau, j)
        for p in column.idx[: column.used[0]]:
            k = tableau.basic[unsigned(p)]
            entry = column.val[unsigned(p)]
            if abs(entry) > MIN_TABLEAU_PIVOT:
                down = min(down, room_to_move(state, k, entry) / abs(entry))
                up = min(up, room_to_move(state, k, -entry) / abs(entry))
        change[i, 0] = -down
        change[i, 1] = up
    return len(change)
