"""How far one cost or one right-hand side can move before an optimal basis stops being optimal."""

from __future__ import annotations

import numpy as np

from sparselp.model.lp import LP
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.jit import kernel
from sparselp.simplex.cleanup import LEAST_PIVOT
from sparselp.simplex.form import NONBASIC, State
from sparselp.simplex.ratio import room_to_move, room_to_price
from sparselp.simplex.tableau import Simplex, Tableau, load_column, load_row


def cost_ranges(lp: LP, simplex: Simplex) -> Floats:
    """n x 2: the least and the greatest value of each cost."""
    n = lp.A.n
    change = np.empty((n, 2))
    for first in range(0, n, simplex.burst):
        _cost_changes(simplex.tableau, simplex.state, first, min(first + simplex.burst, n), change)
    return lp.c[:, None] + change / simplex.form.scale[:n, None]


def rhs_ranges(lp: LP, simplex: Simplex) -> tuple[Floats, Floats]:
    """Each row's right-hand side (m), and its least and greatest value (m x 2).

    The right-hand side is the bound nearest to the row's activity, or both bounds of an equation.
    """
    m, n, state = lp.A.m, lp.A.n, simplex.state
    change = np.zeros((m, 2))
    for first in range(0, m, simplex.burst):
        _bound_changes(simplex.tableau, state, first, min(first + simplex.burst, m), change)
    scale = -simplex.form.scale[n:]
    activity = np.clip(scale * state.v[n:], lp.row_lower, lp.row_upper)
    is_lower = activity - lp.row_lower < lp.row_upper - activity
    ranges = activity[:, None] + scale[:, None] * change[:, ::-1]
    slack = (state.position[n:] != NONBASIC) | ((lp.row_lower == -np.inf) & (lp.row_upper == np.inf))
    slack &= lp.row_lower < lp.row_upper
    ranges[slack & is_lower, 0], ranges[slack & is_lower, 1] = -np.inf, activity[slack & is_lower]
    ranges[slack & ~is_lower, 0], ranges[slack & ~is_lower, 1] = activity[slack & ~is_lower], np.inf
    return np.where(is_lower, lp.row_lower, lp.row_upper), ranges


@kernel
def _cost_changes(tableau: Tableau, state: State, first: int, last: int, change: Floats) -> None:
    """Raising a nonbasic cost by t adds t to its z. Raising a basic one takes t times its row from z."""
    row = tableau.row
    for j in range(first, last):
        down, up = room_to_price(state, j, -1.0), room_to_price(state, j, 1.0)
        if state.position[j] != NONBASIC:
            load_row(tableau, state.position[j])
            for k in row.idx[: row.used[0]]:
                entry = row.val[unsigned(k)]
                if abs(entry) > LEAST_PIVOT:
                    down = min(down, room_to_price(state, k, entry) / abs(entry))
                    up = min(up, room_to_price(state, k, -entry) / abs(entry))
        change[j, 0], change[j, 1] = -down, up


@kernel
def _bound_changes(tableau: Tableau, state: State, first: int, last: int, change: Floats) -> None:
    """Raising the bound that a row's variable is on by t takes t times its column from the basic variables."""
    column, n = tableau.column, tableau.M.n - tableau.M.m
    for i in range(first, last):
        j = n + i
        if state.position[j] != NONBASIC:
            continue
        # A bound cannot pass the row's other bound.
        down = state.v[j] - state.lower[j] if state.v[j] > state.lower[j] else np.inf
        up = state.upper[j] - state.v[j] if state.v[j] < state.upper[j] else np.inf
        load_column(tableau, j)
        for p in column.idx[: column.used[0]]:
            k, entry = state.basic[unsigned(p)], column.val[unsigned(p)]
            if abs(entry) > LEAST_PIVOT:
                down = min(down, room_to_move(state, k, entry) / abs(entry))
                up = min(up, room_to_move(state, k, -entry) / abs(entry))
        change[i, 0], change[i, 1] = -down, up
