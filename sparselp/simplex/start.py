"""Pivoting from a point: a complementary pair near it, and a basis that follows that pair."""

from __future__ import annotations

import numpy as np

from sparselp.linalg.lu.basis import INDEPENDENCE, greedy_basis
from sparselp.linalg.sparse import multiply, multiply_transposed
from sparselp.model.lp import LP
from sparselp.runtime.arrays import Floats, Ints, Mask
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper
from sparselp.simplex.form import PivotingForm, State, blank_state, dual_violation, pivoting_form, resting_place
from sparselp.simplex.tableau import Simplex

# A distance from a bound, or a z, counts as zero below this share of the mean size of v or c. If 1 in the user's units
# is smaller than the mean, the share is of that.
ZERO_SHARE = 1e-11
# A variable further from its bounds than this share of the mean |v| is in use, so its cost is not a mere penalty.
IN_USE_SHARE = 1e-6
# A variable of less weight is clearly nonbasic. Slacks fill its place better: they keep the basis sparse, so that the
# dual pushes are cheap, and those bring in just the variables that are needed.
MIN_WEIGHT = 1e-4
# Weights between two of these values count as equal. Finer classes would save a few pivots and cost more in fill.
WEIGHT_CLASSES = np.array([0.5, 2.0, 1e4])


def simplex_at(lp: LP, x: Floats, y: Floats, clock: Clock, basic: Mask | None = None) -> Simplex:
    """The user's x and y, made complementary, with the basis to push them from.

    `basic` marks the variables that postsolve found to be basic. After a folding they may not be m in number.
    """
    form = pivoting_form(lp)
    state = blank_state(form)
    weight = np.empty(form.M.n)
    _scale_point(form, x, y, state, np.empty(lp.A.m))
    if basic is not None:
        state.z[basic & (np.abs(state.z) <= ZERO_SHARE * np.abs(form.c).max(initial=0.0))] = 0.0
    _make_complementary(form, state, weight)
    if basic is None:
        return Simplex(form, state, heaviest_basis(form, weight, clock), clock)
    return Simplex(form, state, _as_many_as_rows(basic, weight, lp.A.m), clock)


def _as_many_as_rows(basic: Mask, weight: Floats, m: int) -> Ints:
    """The marked variables, less the lightest or with the heaviest others, so that they are m. Slacks win a tie.

    They are nearly independent, so a factorisation that replaces the dependent ones costs less than a choice would.
    """
    basic = basic.copy()
    excess = np.count_nonzero(basic) - m
    if excess:
        candidates = np.flatnonzero(basic if excess > 0 else ~basic)
        candidates = candidates[np.argsort(weight[candidates], kind="stable")]
        basic[candidates[:excess] if excess > 0 else candidates[excess:]] = excess < 0
    return np.flatnonzero(basic).astype(np.int32)


def on_slacks(form: PivotingForm, clock: Clock) -> Simplex:
    """The basis of slacks, with each column on the bound that its cost prefers."""
    state = blank_state(form)
    _rest_on_preferred_bounds(form, state.v)
    return Simplex(form, state, np.arange(form.M.n - form.M.m, form.M.n, dtype=np.int32), clock)


def heaviest_basis(form: PivotingForm, weight: Floats, clock: Clock) -> Ints:
    """The heaviest independent variables of those that have a weight, completed by slacks."""
    m = form.M.m
    order = np.argsort(-weight)[: np.count_nonzero(weight)].astype(np.int32)
    level = np.searchsorted(WEIGHT_CLASSES, weight).astype(np.int32)
    basic = greedy_basis(form.M, order, level, INDEPENDENCE[:1], m, clock)
    basic[basic >= form.M.n] -= m  # the unit columns that `greedy_basis` adds are the slacks of M
    return basic


@kernel
def _rest_on_preferred_bounds(form: PivotingForm, v: Floats) -> None:
    for j in range(len(v)):
        bound = form.lower[j] if form.c[j] > 0.0 else form.upper[j]
        prefers = form.c[j] != 0.0 and abs(bound) < np.inf
        v[j] = bound if prefers else resting_place(0.0, form.lower[j], form.upper[j])


@kernel
def _scale_point(form: PivotingForm, x: Floats, y: Floats, state: State, work: Floats) -> None:
    """Set v and z, which must be zero, from the user's x and y. `work` has m entries."""
    n = len(x)
    for j in range(n):
        state.v[j] = x[j] / form.scale[j]
    multiply(form.M, state.v, work)
    for i in range(len(y)):
        state.v[n + i] = -work[i]
        work[i] = y[i] * form.scale[n + i]
    multiply_transposed(form.M, work, state.z)
    for j in range(form.M.n):
        state.z[j] = form.c[j] - state.z[j]


@kernel
def _make_complementary(form: PivotingForm, state: State, weight: Floats) -> None:
    """For each variable, set to zero the smaller of its distance from a bound and its z, each in its own unit.

    `weight` is overwritten with their ratio, distance / |z|, which ranks the candidates for the basis.
    """
    v_unit = _mean_size(state.v, np.inf)
    # The unit of z is the mean cost. To keep penalties out of it, costs are capped at the dearest one in use.
    dearest = 0.0
    cheapest = np.inf
    for j in range(form.M.n):
        if form.c[j] != 0.0:
            cheapest = min(cheapest, abs(form.c[j]))
            if min(state.v[j] - form.lower[j], form.upper[j] - state.v[j]) > IN_USE_SHARE * v_unit:
                dearest = max(dearest, abs(form.c[j]))
    z_unit = _mean_size(form.c, max(dearest, cheapest))
    for j in range(form.M.n):
        lower, upper = form.lower[j], form.upper[j]
        v = min(max(state.v[j], lower), upper)
        bound = resting_place(v, lower, upper)
        z = state.z[j] - dual_violation(state.z[j], bound, lower, upper)
        distance = min(v - lower, upper - v) / v_unit
        price = abs(z) / z_unit
        zero_distance = ZERO_SHARE * min(1.0, 1.0 / (v_unit * form.scale[j]))
        zero_z = ZERO_SHARE * min(z_unit, form.scale[j])
        state.v[j] = bound if distance <= max(price, zero_distance) else v
        state.z[j] = z if distance <= price and abs(z) > zero_z else 0.0
        ratio = (distance + ZERO_SHARE) / (price + ZERO_SHARE)
        weight[j] = ratio if lower < upper and ratio > MIN_WEIGHT else 0.0


@helper
def _mean_size(values: Floats, cap: float) -> float:
    """The mean of min(|value|, cap), or 1 if that is zero."""
    total = 0.0
    for value in values:
        total += min(abs(value), cap)
    return total / len(values) if total > 0.0 else 1.0
