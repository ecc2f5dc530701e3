"""Pivoting from a basis: each variable's place in it, and the same basis after the LP has changed."""

from __future__ import annotations

import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.model.lp import LP
from sparselp.result import Basis
from sparselp.runtime.arrays import Bytes, Floats, Ints, Mask
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper
from sparselp.simplex.form import NONBASIC, PivotingForm, State, blank_state, pivoting_form, resting_place, with_vectors
from sparselp.simplex.start import heaviest_basis
from sparselp.simplex.tableau import Simplex

# The statuses of the n columns and then of the m rows, in the user's terms, are indices into this.
STATUS_NAMES = np.array(["basic", "lower", "upper", "zero"])
BASIC, LOWER, UPPER, ZERO = range(4)
NEW = -1  # in place of a variable's earlier index


def statuses_of(simplex: Simplex) -> Bytes:
    statuses = np.empty(len(simplex.state.v), np.uint8)
    _find_statuses(simplex.state, len(statuses) - simplex.form.M.m, statuses)
    return statuses


def basis_of(statuses: Bytes, n: int) -> Basis:
    words = STATUS_NAMES.take(statuses)
    return Basis(rows=words[n:], cols=words[:n])


def parse_statuses(name: str, words: object) -> Bytes:
    """The statuses that the rows or the columns of a user's `Basis` name."""
    array = np.asarray(words, str)
    if array.ndim != 1:
        raise ValueError(f"{name} must be a sequence of strings")
    statuses = np.minimum(np.searchsorted(STATUS_NAMES, array), ZERO)
    if (wrong := STATUS_NAMES[statuses] != array).any():
        raise ValueError(
            f"{name}[{np.argmax(wrong)}] is '{array[wrong][0]}'; it must be one of {', '.join(STATUS_NAMES)}"
        )
    return statuses.astype(np.uint8)


def simplex_on(lp: LP, statuses: Bytes, clock: Clock) -> Simplex:
    """The basis with these statuses. Slacks make up for too few basic variables, and for dependent ones."""
    form = pivoting_form(lp)
    state = blank_state(form)
    _take_statuses(state, lp.A.n, statuses)
    return _factored(form, state, statuses == BASIC, clock)


def revised(old: Simplex, lp: LP, rows: Ints, cols: Ints, rescale: bool, clock: Clock) -> Simplex:
    """The basis of `old`, whose factors it takes over if it can, on an edited LP.

    `rows` and `cols` have the index that each line had, or NEW for those that were appended. New rows are basic,
    and new columns are not. Unless `rescale`, the entries that A had are as they were.
    """
    n, m, M, scale = lp.A.n, lp.A.m, old.form.M, old.form.scale
    same_rows = not rescale and m == M.m and (m == 0 or rows[-1] != NEW)
    if rescale:
        form = pivoting_form(lp)
    elif same_rows and n + m == M.n and (n == 0 or cols[-1] != NEW):
        form = with_vectors(lp, M, old.form.Mt, scale)
    else:
        _extend_scale(lp.A, old.form.scale, M.n - M.m, rows, cols, scale := np.zeros(n + m))
        form = pivoting_form(lp, scale)
    state, basic = blank_state(form), np.zeros(len(old.tableau.basic), np.int32)
    if _carry_over(old.state, old.form.scale, M.n - M.m, rows, cols, form.scale, state, basic) == m and same_rows:
        return Simplex(form, state, basic, clock, old.tableau)
    return _factored(form, state, state.slot >= 0, clock)


def _factored(form: PivotingForm, state: State, is_basic: Mask, clock: Clock) -> Simplex:
    basic = np.flatnonzero(is_basic).astype(np.int32)
    if len(basic) != form.M.m:
        state.slot[basic] = NONBASIC
        basic = heaviest_basis(form, is_basic.astype(float), clock)
    return Simplex(form, state, basic, clock)


@kernel
def _find_statuses(state: State, n: int, statuses: Bytes) -> None:
    """A row's variable is minus its activity, so its bounds swap. A fixed variable is on the bound that z prices."""
    for j in range(len(statuses)):
        at_lower, at_upper, z = state.v[j] == state.lower[j], state.v[j] == state.upper[j], state.z[j]
        if j >= n:
            at_lower, at_upper, z = at_upper, at_lower, -z
        on_bound = UPPER if at_upper and (z < 0.0 or not at_lower) else LOWER if at_lower else ZERO
        statuses[j] = BASIC if state.slot[j] >= 0 else on_bound


@kernel
def _take_statuses(state: State, n: int, statuses: Bytes) -> None:
    for j in range(len(statuses)):
        bound = state.lower[j] if (statuses[j] == LOWER) == (j < n) else state.upper[j]
        named = LOWER <= statuses[j] <= UPPER and abs(bound) < np.inf
        state.v[j] = bound if named else resting_place(0.0, state.lower[j], state.upper[j])


@kernel
def _carry_over(
    old: State, old_scale: Floats, old_n: int, rows: Ints, cols: Ints, scale: Floats, state: State, basic: Ints
) -> int:
    """Returns how many of the old basic variables are left, and lists them by slot.

    A nonbasic variable moves with its bound. If that bound is gone it stays where it was, and so do the others.
    """
    n, count = len(cols), 0
    for j in range(len(scale)):
        k, lower, upper = cols[j] if j < n else rows[j - n], state.lower[j], state.upper[j]
        if k == NEW:
            state.v[j], state.slot[j] = resting_place(0.0, lower, upper), 0 if j >= n else state.slot[j]
            continue
        k += old_n * (j >= n)
        state.v[j], state.weight[j] = old.v[k] * old_scale[k] / scale[j], old.weight[k]
        if old.slot[k] >= 0:
            state.slot[j], basic[old.slot[k]] = old.slot[k], j
            count += 1
        elif old.v[k] == old.upper[k] and (old.z[k] < 0.0 or old.v[k] > old.lower[k]):
            state.v[j] = upper if upper < np.inf else state.v[j]
        elif old.v[k] == old.lower[k] and lower > -np.inf:
            state.v[j] = lower
    return count


@kernel
def _extend_scale(A: Sparse, old: Floats, old_n: int, rows: Ints, cols: Ints, scale: Floats) -> None:
    """Fill in `scale`, which is zero: as it was, or so that a new column's, and then row's, largest entry is near 1."""
    for j in range(A.n):
        size = 0.0
        for p in range(A.ptr[j], A.ptr[j + 1] if cols[j] == NEW else 0):
            if rows[A.idx[p]] != NEW:
                size = max(size, abs(A.val[p]) / old[old_n + rows[A.idx[p]]])
        scale[j] = old[cols[j]] if cols[j] != NEW else 1.0 / _power_of_two(size)
        for p in range(A.ptr[j + 1] - 1, A.ptr[j] - 1, -1):  # the new rows come last
            if rows[A.idx[p]] != NEW:
                break
            scale[A.n + A.idx[p]] = max(scale[A.n + A.idx[p]], abs(A.val[p]) * scale[j])
    for i in range(A.m):
        scale[A.n + i] = old[old_n + rows[i]] if rows[i] != NEW else _power_of_two(scale[A.n + i])


@helper
def _power_of_two(size: float) -> float:
    return 2.0 ** np.rint(np.log2(size)) if size > 0.0 else 1.0
