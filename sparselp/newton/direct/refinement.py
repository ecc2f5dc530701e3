"""Iterative refinement of a direction by generalised conjugate residuals, against the system without delta."""

from typing import NamedTuple, Protocol

import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.linalg.vectors import dot, largest
from sparselp.newton.interface import MAX_IDLE, Accuracy
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel

MAX_CORRECTIONS = 12
TINY = 1e-100  # stands in for an accuracy of zero, and its inverse for infinity


class System(Protocol):
    """A `SchurSystem`, or what stands in for one."""

    At: Sparse
    kept: Ints
    factor_seconds: float
    solve_seconds: float
    factor_bytes: int

    def factor(self, theta: Floats, delta: Floats, share: float, big_pivots: bool, threshold: float) -> int: ...
    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats) -> None: ...


class Equations(NamedTuple):
    """-dx / theta + A'dy = g, A dx = rp. The eliminated columns meet the first by construction."""

    A: Sparse
    At: Sparse
    kept: Ints
    theta: Floats


@kernel(fixed=True)
def weighted_error(
    equations: Equations, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy, out: Floats
) -> float:
    """out = [rp - A dx; D (g + dx / D^2 - A'dy) on the kept columns], over the allowed errors. Returns its size."""
    (A, At, kept, theta), weight = equations, 1 / max(required.primal, TINY)
    for i in range(A.m):
        missing = rp[i]
        for p in range(unsigned(At.ptr[i]), unsigned(At.ptr[i + 1])):
            missing -= At.val[p] * dx[unsigned(At.idx[p])]
        out[i] = missing * weight
    for k in range(len(kept)):
        j = kept[k]
        missing = g[j] + dx[j] / theta[j]
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            missing -= A.val[p] * dy[unsigned(A.idx[p])]
        out[A.m + k] = missing * np.sqrt(theta[j]) / max(required.complementarity, TINY)
    return _size(out, A.m)


def refine(
    equations: Equations,
    schur: System,
    right: tuple[Floats, Floats],
    direction: tuple[Floats, Floats],
    error: Floats,
    required: Accuracy,
    clock: Clock,
) -> float:
    """Improve (dx, dy) for (g, rp) in place, with its `weighted_error`, and return that error's size.

    Each correction is the best beside all the earlier ones.
    """
    (A, _, kept, _), n = equations, equations.A.n
    g_error, rp_error, no_g, no_rp = np.zeros(n), np.empty(A.m), np.zeros(n), np.zeros(A.m)
    steps, effects = np.empty((MAX_CORRECTIONS, n + A.m)), np.empty((MAX_CORRECTIONS, A.m + len(kept)))
    shortfall = _size(error, A.m)
    to_beat, idle = shortfall / 2, 0
    for k in range(MAX_CORRECTIONS):
        clock.check()
        step = steps[k, :n], steps[k, n:]
        _unweigh(equations, error, required, g_error, rp_error)
        schur.solve(g_error, rp_error, *step)
        weighted_error(equations, no_g, no_rp, *step, required, effects[k])
        if not _take_best_multiple(steps, effects, k, error, *direction):
            break
        shortfall = weighted_error(equations, *right, *direction, required, error)
        to_beat, idle = (shortfall / 2, 0) if shortfall < to_beat else (to_beat, idle + 1)
        if not shortfall > 1 or idle == MAX_IDLE:
            break
    return shortfall


@kernel
def _size(error: Floats, m: int) -> float:
    """The larger of the rows' largest entry and the kept columns' norm."""
    rows = largest(error[:m])
    return max(rows, np.sqrt(dot(error[m:], error[m:]))) if rows == rows else np.inf


@kernel(fixed=True)
def _unweigh(equations: Equations, error: Floats, required: Accuracy, g: Floats, rp: Floats) -> None:
    A, _, kept, theta = equations
    for i in range(A.m):
        rp[i] = error[i] * min(max(required.primal, TINY), 1 / TINY)
    for k in range(len(kept)):
        g[kept[k]] = error[A.m + k] * min(max(required.complementarity, TINY), 1 / TINY) / np.sqrt(theta[kept[k]])


@kernel(reorder=True)
def _take_best_multiple(steps: Floats, effects: Floats, k: int, error: Floats, dx: Floats, dy: Floats) -> bool:
    """Make effect k orthonormal to the earlier ones, and its step with it. Add what best cancels the error."""
    step, effect = steps[k], effects[k]
    for old in range(k):
        overlap = dot(effect, effects[old])
        for i in range(len(step)):
            step[i] -= overlap * steps[old, i]
        for i in range(len(effect)):
            effect[i] -= overlap * effects[old, i]
    scale = 1 / np.sqrt(dot(effect, effect))
    if not 0 < scale < np.inf:
        return False
    for i in range(len(step)):
        step[i] *= scale
    for i in range(len(effect)):
        effect[i] *= scale
    multiple = dot(effect, error)
    for j in range(len(dx)):
        dx[j] -= multiple * step[j]
    for i in range(len(dy)):
        dy[i] -= multiple * step[len(dx) + i]
    return True
