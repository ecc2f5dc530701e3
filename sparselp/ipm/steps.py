"""Step lengths: to the boundary, and how far back from it."""

from typing import NamedTuple

import numpy as np

from sparselp.ipm.point import Point
from sparselp.linalg.lanes import LANES, any_negative, fma, load, splat
from sparselp.options import Method
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.jit import kernel

# Mehrotra's rule stops where the product s z of the blocking variable is this share of mu after the longest steps.
BLOCKING_SHARE = 0.01
# The rule goes at least this share of the way to the boundary, so that it never gives up much of a step.
MIN_STEP_FRACTION = 0.9
# No step goes further than this share of the way, where the blocking variable is zero to within rounding.
MAX_STEP_FRACTION = 1 - 1e-12


class Steps(NamedTuple):
    primal: float
    dual: float


def step_lengths(point: Point, d: Point, mu: float, method: Method) -> Steps:
    """The lengths of the step to take, at most 1."""
    if method.step == "mehrotra":
        primal, dual = _mehrotra_steps(point, d)
    else:
        fraction = method.step_fraction
        if method.step == "growing":
            fraction = min(max(fraction, 1 - 10 * mu), MAX_STEP_FRACTION)
        elif method.step == "boundary":
            fraction = MAX_STEP_FRACTION
        primal = min(1.0, fraction * boundary(point.s, d.s)[0])
        dual = min(1.0, fraction * boundary(point.z, d.z)[0])
    return Steps(min(primal, dual), min(primal, dual)) if method.joint_steps else Steps(primal, dual)


@kernel
def boundary(v: Floats, dv: Floats) -> tuple[float, int]:
    """The ratio test: the longest step, up to 2, with v + step dv >= 0, and the entry that blocks it, or -1.

    It looks beyond 1 because a boundary at or just past the full step must be backed away from too. Few entries
    block, so LANES of them are tested at a time before any is looked at singly.
    """
    n = len(v)
    step, blocking = 2.0, -1
    for first in range(0, n, LANES):
        if any_negative(fma(splat(step), load(dv, first, n), load(v, first, n))):
            for k in range(unsigned(first), unsigned(min(first + LANES, n))):
                if v[k] + step * dv[k] < 0:
                    step, blocking = -v[k] / dv[k], int(np.int64(k))
    return step, blocking


@kernel(inner=True, reorder=True)
def mu_after(point: Point, d: Point, primal: float, dual: float) -> float:
    """The mean of (s + primal ds)(z + dual dz)."""
    total = 0.0
    for k in range(len(point.s)):
        total += (point.s[k] + primal * d.s[k]) * (point.z[k] + dual * d.z[k])
    return total / max(len(point.s), 1)


@kernel(fixed=True)
def _mehrotra_steps(point: Point, d: Point) -> tuple[float, float]:
    """Mehrotra's (1992) rule. If s_i blocks the primal step, that step is shortened until

        (s_i + primal ds_i)(z_i + full_dual dz_i) = BLOCKING_SHARE mu_full,

    where "full" means after the longest feasible steps of at most 1. The dual step is its mirror.
    """
    s, z = point.s, point.z
    primal, i = boundary(s, d.s)
    dual, j = boundary(z, d.z)
    full_primal, full_dual = min(primal, 1.0), min(dual, 1.0)
    product = BLOCKING_SHARE * mu_after(point, d, full_primal, full_dual)
    if i >= 0:
        primal *= _fraction(product, s[i] * (z[i] + full_dual * d.z[i]))
    if j >= 0:
        dual *= _fraction(product, z[j] * (s[j] + full_primal * d.s[j]))
    return min(primal, 1.0), min(dual, 1.0)


@kernel(inner=True)
def _fraction(wanted: float, product: float) -> float:
    """The fraction f of the way to the boundary at which (1 - f) product = wanted."""
    return (
        min(max(1 - wanted / product, MIN_STEP_FRACTION), MAX_STEP_FRACTION)
        if 0 < product < np.inf
        else MIN_STEP_FRACTION
    )
