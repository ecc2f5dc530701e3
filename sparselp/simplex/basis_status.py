"""The basis status of each variable, pivoting from given statuses, and the same basis after the LP has changed."""

from __future__ import annotations

import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.model.lp import LP, products
from sparselp.result import Basis
from sparselp.runtime.arrays import Bytes, Floats, Ints, Mask
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper
from sparselp.simplex.form import NONBASIC, PivotingForm, State, blank_state, pivoting_form, resting_place, with_vectors
from sparselp.simplex.start import heaviest_basis
from sparselp.simplex.tableau import Simplex

# A vector of statuses has the n columns and then the m rows, in the user's terms. Its entries are indices into this.
STATUS_NAMES = np.array(["basic", "lower", "upper", "zero"])
BASIC, LOWER, UPPER, ZERO = range(4)
NEW = -1  # stands for the earlier index of a row or column that has been appended since


def statuses_of(simplex: Simplex) -> Bytes:
    statuses = np.empty(len(simplex.state.v), np.uint8)
    _find_statuses(simplex.state, len(statuses) - simplex.form.M.m, statuses)
    return statuses


def statuses_at(lp: LP, x: Floats, y: Floats, basic: Mask, tol: float) -> Bytes | None:
    """The statuses of a vertex whose basic variables are known, or None if x and y do not fit that basis to `tol`."""
    y = np.where(basic[len(x) :], 0.0, y)
    sums = products(lp, x, y)
    value, dual = np.append(x, sums.Ax), np.append(sums.z, y)
    lower, upper = np.append(lp.col_lower, lp.row_lower), np.append(lp.col_upper, lp.row_upper)
    margin = tol * (1 + np.append(np.abs(x), sums.row_terms))
    at_lower, at_upper = value - lower <= margin, upper - value <= margin
    at_zero = (lower == -np.inf) & (upper == np.inf) & (np.abs(value) <= margin)
    unpriced = np.abs(dual) <= tol * (1 + np.append(np.abs(lp.c) + sums.col_terms, np.zeros(len(y))))
    rests = np.where(unpriced, at_lower | at_upper | at_zero, np.where(dual > 0, at_lower, at_upper))
    if not np.where(basic, unpriced, rests).all():
        return None
    cases = [basic, at_upper & ((dual < 0) | ~at_lower), at_lower]
    return np.select(cases, [BASIC, UPPER, LOWER], ZERO).astype(np.uint8)


def basis_of(statuses: Bytes, n: int) -> Basis:
    words = STATUS_NAMES.take(statuses)
    return Basis(rows=words[n:], cols=words[:n])


def parse_statuses(name: str, words: object) -> Bytes:
    """The statuses for the `rows` or the `cols` of a user's `Basis`. `name` is for the error messages."""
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
    """The basis of `old` on an edited LP. It takes over the factors of `old` if they still hold.

    `rows` and `cols` have the earlier index of each row and column, or NEW. New rows are basic, and new columns are
    not. Without `rescale`, the entries that A had must be unchanged.
    """
    m, n = lp.A.m, lp.A.n
    old_M, old_scale = old.form.M, old.form.scale
    old_n = old_M.n - old_M.m
    same_rows = not rescale and m == old_M.m and (m == 0 or rows[-1] != NEW)
    same_columns = n == old_n and (n == 0 or cols[-1] != NEW)
    if rescale:
        form = pivoting_form(lp)
    elif same_rows and same_columns:
        form = with_vectors(lp, old_M, old.form.Mt, old_scale)
    else:
        scale = np.zeros(n + m)
        _extend_scale(lp.A, old_scale, old_n, rows, cols, scale)
        form = pivoting_form(lp, scale)
    state = blank_state(form)
    basic = np.zeros(len(old.tableau.basic), np.int32)
    still_basic = _carry_over(old.state, old_scale, old_n, rows, cols, form.scale, state, basic)
    if same_rows and still_basic == m:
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
    """Overwrite `statuses`. A fixed variable is reported on the bound that suits the sign of its z."""
    for j in range(len(statuses)):
        at_lower, at_upper = state.v[j] == state.lower[j], state.v[j] == state.upper[j]
        z = state.z[j]
        if j >= n:  # a slack is minus its row's activity
            at_lower, at_upper = at_upper, at_lower
            z = -z
        if state.slot[j] >= 0:
            statuses[j] = BASIC
        elif at_upper and (z < 0.0 or not at_lower):
            statuses[j] = UPPER
        elif at_lower:
            statuses[j] = LOWER
        else:
            statuses[j] = ZERO


@kernel
def _take_statuses(state: State, n: int, statuses: Bytes) -> None:
    """Put each variable on the bound that its status names, if that is finite. A slack's bounds are swapped."""
    for j in range(len(statuses)):
        bound = state.lower[j] if (statuses[j] == LOWER) == (j < n) else state.upper[j]
        named = LOWER <= statuses[j] <= UPPER and abs(bound) < np.inf
        state.v[j] = bound if named else resting_place(0.0, state.lower[j], state.upper[j])


@kernel
def _carry_over(
    old: State, old_scale: Floats, old_n: int, rows: Ints, cols: Ints, scale: Floats, state: State, basic: Ints
) -> int:
    """Copy the values, weights and slots of `old` into `state`, and list the basic variables by slot in `basic`.

    A nonbasic variable that was on a bound moves with it. If that bound is gone, it keeps its value, as all other
    variables do. Returns how many of the old basic variables are left.
    """
    n = len(cols)
    count = 0
    for j in range(len(scale)):
        k = cols[j] if j < n else rows[j - n]
        lower, upper = state.lower[j], state.upper[j]
        if k == NEW:
            state.v[j] = resting_place(0.0, lower, upper)
            if j >= n:
                state.slot[j] = 0  # marks the slack as basic; the factorisation will give it its slot
            continue
        if j >= n:
            k += old_n
        state.v[j] = old.v[k] * old_scale[k] / scale[j]
        state.weight[j] = old.weight[k]
        if old.slot[k] >= 0:
            state.slot[j] = old.slot[k]
            basic[old.slot[k]] = j
            count += 1
        elif old.v[k] == old.upper[k] and (old.z[k] < 0.0 or old.v[k] > old.lower[k]):
            state.v[j] = upper if upper < np.inf else state.v[j]
        elif old.v[k] == old.lower[k] and lower > -np.inf:
            state.v[j] = lower
    return count


@kernel
def _extend_scale(A: Sparse, old: Floats, old_n: int, rows: Ints, cols: Ints, scale: Floats) -> None:
    """Fill in `scale`, which must be zero. Old rows and columns keep their scales.

    A new column is scaled so that its largest entry in the old rows is near 1. Then each new row is, likewise.
    """
    for j in range(A.n):
        if cols[j] == NEW:
            size = 0.0
            for p in range(A.ptr[j], A.ptr[j + 1]):
                if rows[A.idx[p]] != NEW:
                    size = max(size, abs(A.val[p]) / old[old_n + rows[A.idx[p]]])
            scale[j] = 1.0 / _power_of_two(size)
        else:
            scale[j] = old[cols[j]]
        for p in range(A.ptr[j + 1] - 1, A.ptr[j] - 1, -1):  # the new rows come last
            if rows[A.idx[p]] != NEW:
                break
            scale[A.n + A.idx[p]] = max(scale[A.n + A.idx[p]], abs(A.val[p]) * scale[j])
    for i in range(A.m):
        scale[A.n + i] = old[old_n + rows[i]] if rows[i] != NEW else _power_of_two(scale[A.n + i])


@helper
def _power_of_two(size: float) -> float:
    return 2.0 ** np.rint(np.log2(size)) if size > 0.0 else 1.0
