"""The search direction: Mehrotra's predictor and corrector, then Gondzio's centrality correctors.

A corrector changes only the complementarity equation, so any multiple of it may be added. Its weights,
one primal and one dual, are those that allow the longest steps (Colombo and Gondzio, 2008).
"""

import numpy as np

from sparselp.context import Context
from sparselp.ipm.directions import NewtonSystem
from sparselp.ipm.point import Point, combine, empty_like
from sparselp.ipm.steps import Steps, boundary, mu_after
from sparselp.linalg.lanes import LANES, any_negative, fma, greatest, lesser, load, plus, splat, store, times
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.jit import kernel

# Centrality correctors lengthen the step beyond the predictor's, so where they follow, Mehrotra's sigma = r^3 is
# lowered by r^2, for the predictor's reduction r of mu. But by no more than this, or mu outruns the residuals.
MOST_DISCOUNT = 0.3
SIGMA_CAP = 0.2  # of the textbook rules "mu" and "capped"
LEAST_SIGMA = 1e-8  # more in one step than a direction has digits for
MAX_CORRECTORS = 6  # one more for each doubling of a factorisation's cost over a solve's, up to this
LONG_ENOUGH = 0.9  # steps that need no centrality corrector
AIM_FACTOR, AIM_BEYOND = 1.5, 0.3  # a corrector aims at the steps in hand times the first, plus the second
SPREAD = 10.0  # products s z within this factor of the target are left alone
LEAST_GAIN = 0.01  # in the steps, for another corrector to be tried
WEIGHTS = LANES  # tried for each corrector, evenly spaced
HEAVIER_PREFERRED = 1.1  # a heavier weight centres better, so a lighter one must lengthen the step this much


class PredictorCorrector:
    """Finds the direction from the point at which the system was factorised. The next search overwrites it."""

    def __init__(self, system: NewtonSystem, predictor: Point, context: Context) -> None:
        self._system, self._method, self._clock = system, context.method, context.clock
        self._capped = context.method.centering == "capped"
        self._predictor, self._sum, self._corrector = predictor, empty_like(predictor), empty_like(predictor)
        self._rc, self._steps = np.empty(len(predictor.s)), np.empty(WEIGHTS)

    def predict(self, point: Point, mu: float, last: Steps) -> None:
        """Newton's direction for s z = sigma mu. It is the affine one, sigma = 0, where a corrector follows."""
        sigma, centering = 0.0, self._method.centering
        if centering == "mu":
            sigma = min(SIGMA_CAP, 10 * mu)
        elif centering == "steps":
            sigma = min(max((1 - min(last)) ** 2, 0.01), 0.5)
        _aim(point.s, point.z, sigma * mu, self._rc)
        self._system.solve(self._rc, self._predictor)

    def correct(self, point: Point, mu: float) -> Point:
        """The predictor with Mehrotra's corrector added, and Gondzio's while they lengthen the steps."""
        if self._method.centering in ("mu", "steps") or mu == 0:
            return self._predictor
        predictor, count = self._predictor, self._corrector_count()
        rc = self._rc
        target, steps = _aim_corrector(point, predictor, mu, count, self._capped, rc)
        primal, dual = self._add_corrector(point, predictor, steps if count else 1.0)
        for _ in range(count):
            if primal >= LONG_ENOUGH and dual >= LONG_ENOUGH:
                break
            self._clock.check()
            _pull_outliers(point, self._sum, primal, dual, target, rc)
            before, (primal, dual) = primal + dual, self._add_corrector(point, self._sum, 0.0)
            if primal + dual < (1 + LEAST_GAIN) * before + LEAST_GAIN:
                break
        return self._sum

    def _add_corrector(self, point: Point, base: Point, least_weight: float) -> tuple[float, float]:
        """sum = base + weight * the corrector for rc. Returns the steps to the boundary along it."""
        self._system.solve(self._rc, self._corrector, correcting=True)
        return _add_weighted(point.s, point.z, base, self._corrector, least_weight, self._steps, self._sum)

    def _corrector_count(self) -> int:
        if self._method.correctors is not None:
            return int(self._method.correctors)
        return min(int(self._system.solver.update_cost).bit_length() or 1, MAX_CORRECTORS)


@kernel(fixed=True)
def _aim_corrector(point: Point, affine: Point, mu: float, count: int, capped: bool, rc: Floats) -> tuple[float, float]:
    """Overwrite rc with Mehrotra's sigma mu - ds dz. Returns sigma mu, and the product of the predictor's steps.

    `count` centrality correctors may follow.
    """
    primal, dual = min(1.0, boundary(point.s, affine.s)[0]), min(1.0, boundary(point.z, affine.z)[0])
    r = min(mu_after(point, affine, primal, dual) / mu, 1.0)
    sigma = r * r * r * (max(r * r, MOST_DISCOUNT) if count else 1.0)
    target = mu * (min(sigma, SIGMA_CAP) if capped else max(sigma, LEAST_SIGMA))
    _aim(affine.s, affine.z, target, rc)
    return target, primal * dual


@kernel(fixed=True)
def _aim(s: Floats, z: Floats, target: float, rc: Floats) -> None:
    """rc = target - s z."""
    for k in range(len(rc)):
        rc[k] = target - s[k] * z[k]


@kernel(fixed=True)
def _pull_outliers(point: Point, d: Point, primal: float, dual: float, target: float, rc: Floats) -> None:
    """rc = what moves each product, after steps longer than those in hand, into [low, high], or down by high."""
    primal, dual = min(1.0, AIM_FACTOR * primal + AIM_BEYOND), min(1.0, AIM_FACTOR * dual + AIM_BEYOND)
    low, high = target / SPREAD, target * SPREAD
    for k in range(len(rc)):
        product = (point.s[k] + primal * d.s[k]) * (point.z[k] + dual * d.z[k])
        rc[k] = max(min(max(product, low), high) - product, -high)


@kernel(fixed=True)
def _add_weighted(
    s: Floats, z: Floats, base: Point, corrector: Point, least: float, steps: Floats, out: Point
) -> tuple[float, float]:
    primal_weight, primal = _best_weight(s, base.s, corrector.s, least, steps)
    dual_weight, dual = _best_weight(z, base.z, corrector.z, least, steps)
    combine(base, corrector, primal_weight, dual_weight, out)
    return primal, dual


@kernel(inner=True)
def _best_weight(v: Floats, dv: Floats, change: Floats, least: float, steps: Floats) -> tuple[float, float]:
    """The weight in [least, 1] for which v + step (dv + weight change) >= 0 allows the longest step, and that step."""
    spacing, longest, n = (1 - least) / (WEIGHTS - 1), 1.0, len(v)
    for w in range(WEIGHTS):
        steps[w] = 1 - w * spacing
    weights, falls = load(steps, 0, WEIGHTS), splat(-1.0)  # for each weight, the steepest relative fall: -1 / step
    for first in range(0, n, LANES):
        changes = load(change, first, n)
        steepest = plus(lesser(changes, times(changes, splat(least))), load(dv, first, n))
        if any_negative(fma(splat(longest), steepest, load(v, first, n))):
            for k in range(unsigned(first), unsigned(min(first + LANES, n))):
                falls = lesser(times(fma(weights, splat(change[k]), splat(dv[k])), splat(1 / v[k])), falls)
            longest = -1 / greatest(falls)
    store(steps, 0, WEIGHTS, falls)
    for w in range(WEIGHTS):
        steps[w] = -1 / steps[w]
    best = 0
    for w in range(WEIGHTS):
        if steps[w] > HEAVIER_PREFERRED * steps[best]:
            best = w
    return 1 - best * spacing, steps[best]
