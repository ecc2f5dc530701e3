"""Iterative refinement of a direction, by generalised conjugate residuals (GCR).

The factor is that of a system with a dual regularisation delta, and it has rounding errors. Residuals are taken in the
system without delta, so refinement removes both. Each correction is one solve with the factor. GCR combines all
corrections so far to minimise the 2-norm of the error, and so converges where plain refinement would not.
"""

from typing import NamedTuple, Protocol

import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.linalg.vectors import dot, largest
from sparselp.newton.interface import MAX_IDLE_CORRECTIONS, Accuracy
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel

# A direction gets at most this many corrections. Each costs a solve, and is stored until the last.
MAX_CORRECTIONS = 12
# Errors are divided by the allowed error. To keep that finite, this stands in for zero, and its inverse for infinity.
MIN_ALLOWED_ERROR = 1e-100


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
    """The system  -dx / theta + A'dy = g,  A dx = rp,  where theta is D^2 after the primal regularisation.

    The columns in `kept` are unknowns of the factorised matrix. The others are eliminated: their dx is computed from
    the first equation, which they therefore meet.
    """

    A: Sparse
    At: Sparse
    kept: Ints
    theta: Floats


@kernel(fixed=True)
def weighted_error(
    equations: Equations, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy, out: Floats
) -> float:
    """Overwrite `out` with the residuals, each divided by the error allowed in it, and return their `_size`.

    The first m entries are from rp - A dx. The rest are from theta^1/2 (g + dx / theta - A'dy), on the kept columns.
    So a size of at most 1 means that the direction is as accurate as required.
    """
    A, At, kept, theta = equations
    weight = 1 / max(required.primal, MIN_ALLOWED_ERROR)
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
        out[A.m + k] = missing * np.sqrt(theta[j]) / max(required.complementarity, MIN_ALLOWED_ERROR)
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
    """Improve `direction` = (dx, dy) in place, for the right-hand side `right` = (g, rp).

    `error` holds the direction's `weighted_error`, on entry and on return. Returns the size of that error.
    """
    A, _, kept, _ = equations
    n = A.n
    g_error, rp_error = np.zeros(n), np.empty(A.m)
    no_g, no_rp = np.zeros(n), np.zeros(A.m)
    # Row k of `steps` is a correction (dx, dy). Row k of `effects` is what adding it would add to the weighted error.
    steps = np.empty((MAX_CORRECTIONS, n + A.m))
    effects = np.empty((MAX_CORRECTIONS, A.m + len(kept)))
    shortfall = _size(error, A.m)
    to_beat = shortfall / 2
    idle = 0
    for k in range(MAX_CORRECTIONS):
        clock.check()
        step = steps[k, :n], steps[k, n:]
        _unweigh(equations, error, required, g_error, rp_error)
        schur.solve(g_error, rp_error, *step)
        weighted_error(equations, no_g, no_rp, *step, required, effects[k])
        if not _take_best_multiple(steps, effects, k, error, *direction):
            break
        shortfall = weighted_error(equations, *right, *direction, required, error)
        if shortfall < to_beat:
            to_beat = shortfall / 2
            idle = 0
        else:
            idle += 1
        if not shortfall > 1 or idle == MAX_IDLE_CORRECTIONS:
            break
    return shortfall


@kernel
def _size(error: Floats, m: int) -> float:
    """max(|error[:m]|_inf, |error[m:]|_2), the norms in which `Accuracy` is stated. Infinity if the first is NaN."""
    rows = largest(error[:m])
    return max(rows, np.sqrt(dot(error[m:], error[m:]))) if rows == rows else np.inf


@kernel(fixed=True)
def _unweigh(equations: Equations, error: Floats, required: Accuracy, g: Floats, rp: Floats) -> None:
    """Undo the weights of `weighted_error`: overwrite rp, and g on the kept columns, with the plain residuals."""
    A, _, kept, theta = equations
    allowed_primal = min(max(required.primal, MIN_ALLOWED_ERROR), 1 / MIN_ALLOWED_ERROR)
    allowed_complementarity = min(max(required.complementarity, MIN_ALLOWED_ERROR), 1 / MIN_ALLOWED_ERROR)
    for i in range(A.m):
        rp[i] = error[i] * allowed_primal
    for k in range(len(kept)):
        g[kept[k]] = error[A.m + k] * allowed_complementarity / np.sqrt(theta[kept[k]])


@kernel(reorder=True)
def _take_best_multiple(steps: Floats, effects: Floats, k: int, error: Floats, dx: Floats, dy: Floats) -> bool:
    """One step of GCR. Returns False, with dx and dy unchanged, if correction k adds nothing to the earlier ones.

    Gram-Schmidt makes effect k orthonormal to the earlier effects, and step k undergoes the same combination. Then
    |error - t effect|_2 is least at t = effect'error, so t times the step is subtracted from (dx, dy).
    """
    step = steps[k]
    effect = effects[k]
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
