"""How far one cost or one right-hand side can move before an optimal basis stops being optimal."""

from __future__ import annotations

import numpy as np

from sparselp.model.lp import LP
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.jit import kernel
from sparselp.simplex.budget import BURST
from sparselp.simplex.form import State
from sparselp.simplex.pricing import LEAST_PIVOT
from sparselp.simplex.ratio import room_to_move, room_to_price
from sparselp.simplex.tableau import Simplex, Tableau, load_column, load_rho, load_row


def cost_ranges(lp: LP, simplex: Simplex) -> Floats:
    """n x 2: the least and the greatest value of each cost."""
    n, j = lp.A.n, 0
    change = np.empty((n, 2))
    while j < n:
        j = _cost_changes(simplex.tableau, simplex.state, j, simplex.work + BURST, change)
    return lp.c[:, None] + change / simplex.form.scale[:n, None]


def rhs_ranges(lp: LP, simplex: Simplex) -> tuple[Floats, Floats]:
    """Each row's right-hand side (m), and its least and greatest value (m x 2).

    The right-hand side is the bound nearest to the row's activity, or both bounds of an equation.
    """
    m, n, state = lp.A.m, lp.A.n, simplex.state
    change, i = np.zeros((m, 2)), 0
    while i < m:
        i = _bound_changes(simplex.tableau, state, i, simplex.work + BURST, change)
    scale = -simplex.form.scale[n:]
    activity = np.clip(scale * state.v[n:], lp.row_lower, lp.row_upper)
    is_lower = activity - lp.row_lower < lp.row_upper - activity
    ranges = activity[:, None] + scale[:, None] * change[:, ::-1]
    slack = (state.slot[n:] >= 0) | ((lp.row_lower == -np.inf) & (lp.row_upper == np.inf))
    slack &= lp.row_lower < lp.row_upper
    ranges[slack & is_lower, 0], ranges[slack & is_lower, 1] = -np.inf, activity[slack & is_lower]
    ranges[slack & ~is_lower, 0], ranges[slack & ~is_lower, 1] = activity[slack & ~is_lower], np.inf
    return np.where(is_lower, lp.row_lower, lp.row_upper), ranges


@kernel
def _cost_changes(tableau: Tableau, state: State, first: int, until: int, change: Floats) -> int:
    """Raising a nonbasic cost by t adds t to its z. Raising a basic one takes t times its row from z."""
    row = tableau.row
    for j in range(first, len(change)):
        if tableau.inverse.work[0] >= until:
            return j
        down, up = room_to_price(state, j, -1.0), room_to_price(state, j, 1.0)
        if state.slot[j] >= 0:
            load_rho(tableau, state.slot[j])
            load_row(tableau, state.slot)
            for k in row.idx[: row.used[0]]:
                entry = row.val[unsigned(k)]
                if abs(entry) > LEAST_PIVOT:
                    down = min(down, room_to_price(state, k, entry) / abs(entry))
                    up = min(up, room_to_price(state, k, -entry) / abs(entry))
        change[j, 0], change[j, 1] = -down, up
    return len(change)


@kernel
def _bound_changes(tableau: Tableau, state: State, first: int, until: int, change: Floats) -> int:
    """Raising the bound that a row's variable is on by t takes t times its column from the basic variables."""
    column, n = tableau.column, tableau.M.n - tableau.M.m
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
            k, entry = tableau.basic[unsigned(p)], column.val[unsigned(p)]
            if abs(entry) > LEAST_PIVOT:
                down = min(down, room_to_move(state, k, entry) / abs(entry))
                up = min(up, room_to_move(state, k, -entry) / abs(entry))
        change[i, 0], change[i, 1] = -down, up
    return len(change)
