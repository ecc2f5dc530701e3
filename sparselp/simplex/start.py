"""Where pivoting starts: a complementary pair near the given one, and a basis that follows it."""

from __future__ import annotations

import numpy as np

from sparselp.linalg.lu.basis import INDEPENDENCE, greedy_basis
from sparselp.linalg.sparse import multiply, multiply_transposed
from sparselp.runtime.arrays import Floats, Ints
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper
from sparselp.simplex.form import NONBASIC, PivotingForm, State, dual_violation, resting_place

# The violation allowed in v or z: against their mean size, or against 1 in the user's units if that is stricter.
TOLERANCE = 1e-11
# No tolerance is below this share of the mean size, where rounding error would decide.
NOISE = 1e-15
# Weights count as equal between these marks. Finer classes would save a few pivots and cost more in fill.
WEIGHT_CLASSES = np.array([1e-4, 0.5, 2.0, 1e4])


def state_at(form: PivotingForm, x: Floats, y: Floats) -> tuple[State, Floats]:
    """The user's x and y, made complementary, and for each variable its claim to be basic. The basis is not set."""
    m, size = form.M.m, form.M.n
    v, z, v_tolerance, z_tolerance, weight = np.zeros((5, size))
    basis = np.zeros(m, np.int32), np.full(size, NONBASIC, np.int32)
    state = State(v, z, form.lower, form.upper, v_tolerance, z_tolerance, *basis)
    _scale_point(form, x, y, state, np.empty(m))
    _make_complementary(form, state, weight)
    return state, weight


def heaviest_basis(form: PivotingForm, weight: Floats, clock: Clock) -> Ints:
    """The heaviest independent variables that are not fixed, completed by slacks."""
    m = form.M.m
    order = np.argsort(-weight)[: np.count_nonzero(weight)].astype(np.int32)
    level = np.searchsorted(WEIGHT_CLASSES, weight).astype(np.int32)
    basic = greedy_basis(form.M, order, level, INDEPENDENCE[:1], m, clock)
    basic[basic >= form.M.n] -= m
    return basic


@kernel
def _scale_point(form: PivotingForm, x: Floats, y: Floats, state: State, work: Floats) -> None:
    n = len(x)
    for j in range(n):
        state.v[j] = x[j] / form.scale[j]
    multiply(form.M, state.v, work)
    for i in range(len(y)):
        state.v[n + i], work[i] = -work[i], y[i] * form.scale[n + i]
    multiply_transposed(form.M, work, state.z)
    for j in range(form.M.n):
        state.z[j] = form.c[j] - state.z[j]


@kernel
def _make_complementary(form: PivotingForm, state: State, weight: Floats) -> None:
    """Of each variable's distance from its bound and its z, the smaller becomes zero. Their ratio is its weight."""
    v_unit, z_unit = _mean_size(state.v), _mean_size(form.c)
    for j in range(form.M.n):
        lower, upper = form.lower[j], form.upper[j]
        state.v_tolerance[j] = max(TOLERANCE * min(v_unit, 1.0 / form.scale[j]), NOISE * v_unit)
        state.z_tolerance[j] = max(TOLERANCE * min(z_unit, form.scale[j]), NOISE * z_unit)
        v = min(max(state.v[j], lower), upper)
        bound = resting_place(v, lower, upper)
        z = state.z[j] - dual_violation(state.z[j], bound, lower, upper)
        distance, price = min(v - lower, upper - v) / v_unit, abs(z) / z_unit
        on_bound = distance <= price or distance * v_unit <= state.v_tolerance[j]
        state.v[j] = bound if on_bound else v
        state.z[j] = z if distance <= price and abs(z) > state.z_tolerance[j] else 0.0
        weight[j] = (distance + TOLERANCE) / (price + TOLERANCE) if lower < upper else 0.0


@helper
def _mean_size(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += abs(value)
    return total / len(values) if total > 0.0 else 1.0
