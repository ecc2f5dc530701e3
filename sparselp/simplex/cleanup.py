"""Simplex pivots from a nearly optimal basis to an optimal one.

The dual simplex method runs on costs perturbed so that the basis is dual feasible, and the primal
method on a right-hand side perturbed so that it is primal feasible. They alternate until the true
basic solution is both. The perturbations are random, which breaks ties and so prevents cycling.
"""

from __future__ import annotations

from collections.abc import Callable
from math import prod

import numpy as np

from sparselp.linalg.lu.hypersparse import Vector
from sparselp.linalg.lu.update import is_stale, solve_again
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper, inlined
from sparselp.simplex.form import NONBASIC, State, dual_violation, primal_violation
from sparselp.simplex.ratio import UNBLOCKED, dual_ratio, dual_step, primal_ratio, primal_step
from sparselp.simplex.tableau import Simplex, Tableau, exchange, load_column, load_row, pivot_is_sound

# Each round's perturbation, in tolerances. Beside it is the factor by which the tolerances first
# grow: what is still violated after a few rounds is likely to be rounding error.
ROUNDS = ((100.0, 1.0), (10.0, 1.0), (1.0, 1.0), (1.0, 10.0), (1.0, 10.0), (0.0, 10.0), (0.0, 10.0))
LOOSEST = prod(growth for _, growth in ROUNDS)
# Smaller entries of the tableau may be rounding error.
LEAST_PIVOT = 1e-9
# A violation that no pivot reduces is put up with if it is within so many tolerances: at once, or after
# fresh factors have offered no pivot either.
TRIFLING, EXCUSABLE = 1e2, 1e5
# The simplex method seldom needs more pivots per variable than this, even from far away.
PIVOTS_PER_VARIABLE, SPARE_PIVOTS = 5, 1000
# Weights start as guesses, so their updates can go negative.
LEAST_WEIGHT = 1e-4

FINISHED, PAUSED, NO_OPTIMUM = range(3)


def clean_up(simplex: Simplex) -> bool:
    """Pivot to an optimal basis and compute its solution. False if that fails, or the LP has no optimum."""
    state = simplex.state
    limit = simplex.pivots + PIVOTS_PER_VARIABLE * len(state.v) + SPARE_PIVOTS
    simplex.compute_values()
    simplex.compute_duals()
    for size, growth in ROUNDS:
        if growth > 1.0:
            loosen(state, growth)
        if not any(_violations(state)):
            return True
        noise = size * np.random.default_rng(simplex.pivots).uniform(1.0, 2.0, len(state.v))
        if _violations(state)[0]:
            _perturb_duals(state, noise)
            if not _run(simplex, _dual_pivots, simplex.compute_values, limit):
                return False
        if _violations(state)[1]:
            _perturb_values(state, noise)
            if not _run(simplex, _primal_pivots, simplex.compute_duals, limit):
                return False
    return not any(_violations(state))


def loosen(state: State, factor: float) -> None:
    state.v_tolerance[:] *= factor
    state.z_tolerance[:] *= factor


def _run(simplex: Simplex, pivots: Callable[..., int], recompute: Callable[[], None], limit: int) -> bool:
    """Run one method to its end, and take its perturbation off."""
    weight = np.ones(len(simplex.state.v))
    while (outcome := pivots(simplex.tableau, simplex.state, weight, simplex.burst)) == PAUSED:
        if simplex.pivots > limit:
            return False
        if simplex.refresh():
            recompute()
    simplex.compute_values()
    simplex.compute_duals()
    return outcome == FINISHED


@kernel
def _violations(state: State) -> tuple[bool, bool]:
    """Whether any v, and whether any z, is outside its tolerance."""
    primal = dual = False
    for j in range(len(state.v)):
        v, lower, upper = state.v[j], state.lower[j], state.upper[j]
        primal |= not abs(primal_violation(v, lower, upper)) <= state.v_tolerance[j]
        dual |= not abs(dual_violation(state.z[j], v, lower, upper)) <= state.z_tolerance[j]
    return primal, dual


@kernel
def _perturb_duals(state: State, noise: Floats) -> None:
    for j in range(len(state.z)):
        if state.position[j] == NONBASIC and state.lower[j] < state.upper[j]:
            sign = 1.0 if state.v[j] == state.lower[j] else -1.0 if state.v[j] == state.upper[j] else 0.0
            state.z[j] = sign * max(sign * state.z[j], noise[j] * state.z_tolerance[j])


@kernel
def _perturb_values(state: State, noise: Floats) -> None:
    for j in state.basic:
        margin = min(noise[j] * state.v_tolerance[j], 0.5 * (state.upper[j] - state.lower[j]))
        state.v[j] = min(max(state.v[j], state.lower[j] + margin), state.upper[j] - margin)


@kernel
def _dual_pivots(tableau: Tableau, state: State, weight: Floats, burst: int) -> int:
    """The dual simplex method. `weight` tracks the squared norm of each basic variable's row of B^-1."""
    column, row, v = tableau.column, tableau.row, state.v
    for _ in range(burst):
        if is_stale(tableau.etas):
            break
        leaving, excess = _most_infeasible_value(state, weight)
        if leaving < 0:
            return FINISHED
        p = state.position[leaving]
        load_row(tableau, p)
        j, step = dual_ratio(state, row, excess * np.inf, LEAST_PIVOT)
        if j != UNBLOCKED:
            load_column(tableau, j)
        if j == UNBLOCKED or not pivot_is_sound(tableau.etas, column.val[p], row.val[j]):
            if not _excuse(tableau, state.v_tolerance, leaving, excess):
                return NO_OPTIMUM
            continue
        dual_step(state, row, leaving, step, j)
        move, bound = excess / column.val[p], state.upper[leaving] if excess > 0.0 else state.lower[leaving]
        weight[j] = _squared_norm(tableau.rho) / column.val[p] ** 2
        solve_again(tableau.triangles, tableau.etas, tableau.rho)
        for i in column.idx[: column.used[0]]:
            k, entry = unsigned(state.basic[unsigned(i)]), column.val[unsigned(i)]
            v[k] -= move * entry
            change = entry * (entry * weight[j] - 2.0 * tableau.rho.val[unsigned(i)] / column.val[p])
            weight[k] = max(weight[k] + change, LEAST_WEIGHT)
        v[j], v[leaving] = v[j] + move, bound
        exchange(tableau.etas, column, state.basic, state.position, p, j)
    return PAUSED


@kernel
def _primal_pivots(tableau: Tableau, state: State, weight: Floats, burst: int) -> int:
    """The primal simplex method. `weight` estimates the squared length of each nonbasic variable's edge."""
    column, row, z = tableau.column, tableau.row, state.z
    for _ in range(burst):
        if is_stale(tableau.etas):
            break
        j, price = _most_infeasible_dual(state, weight)
        if j < 0:
            return FINISHED
        load_column(tableau, j)
        target = state.lower[j] if price > 0.0 else state.upper[j]
        p, step = primal_ratio(state, column, target - state.v[j], LEAST_PIVOT)
        if p == UNBLOCKED and abs(step) < np.inf:
            primal_step(state, column, j, step, p)
            state.v[j] = target
            continue
        if p != UNBLOCKED:
            load_row(tableau, p)
        if p == UNBLOCKED or not pivot_is_sound(tableau.etas, column.val[p], row.val[j]):
            if not _excuse(tableau, state.z_tolerance, j, price):
                return NO_OPTIMUM
            continue
        primal_step(state, column, j, step, p)
        exchange(tableau.etas, column, state.basic, state.position, p, j)
        move, edge = price / row.val[j], (1.0 + _squared_norm(column)) / row.val[j] ** 2
        for t in row.idx[: row.used[0]]:
            k = unsigned(t)
            z[k] = z[k] - move * row.val[k] if state.position[k] == NONBASIC else 0.0
            weight[k] = max(weight[k], row.val[k] ** 2 * edge) if state.position[k] == NONBASIC else 1.0
    return PAUSED


@helper
def _most_infeasible_value(state: State, weight: Floats) -> tuple[int, float]:
    worst, worst_excess, score = -1, 0.0, 0.0
    for k in state.basic:
        j = unsigned(k)
        excess = primal_violation(state.v[j], state.lower[j], state.upper[j])
        if abs(excess) > state.v_tolerance[j] and excess * excess > score * weight[j]:
            worst, worst_excess, score = k, excess, excess * excess / weight[j]
    return worst, worst_excess


@helper
def _most_infeasible_dual(state: State, weight: Floats) -> tuple[int, float]:
    worst, worst_price, score = -1, 0.0, 0.0
    for j in range(len(state.z)):
        price = dual_violation(state.z[j], state.v[j], state.lower[j], state.upper[j])
        if abs(price) > state.z_tolerance[j] and price * price > score * weight[j]:
            worst, worst_price, score = j, price, price * price / weight[j]
    return worst, worst_price


@helper
def _excuse(tableau: Tableau, tolerance: Floats, j: int, violation: float) -> bool:
    """No pivot reduces this violation. Try again on fresh factors, or else allow it if it is small."""
    if tableau.etas.used[0] > 0 and abs(violation) > TRIFLING * tolerance[j]:
        tableau.etas.credit[0] = -1
    elif abs(violation) <= EXCUSABLE * tolerance[j]:
        tolerance[j] = 2.0 * abs(violation)
    else:
        return False
    return True


@inlined
def _squared_norm(vector: Vector) -> float:
    total = 0.0
    for i in vector.idx[: vector.used[0]]:
        total += vector.val[unsigned(i)] ** 2
    return total
