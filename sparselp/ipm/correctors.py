"""The search direction: Mehrotra's predictor and corrector, then Gondzio's centrality correctors.

Each solves the Newton system for its own right-hand side rc of the complementarity equation z ds + s dz = rc:

    the predictor            rc = -s z
    Mehrotra's (1992)        rc = sigma mu - ds dz,  for the predictor's ds and dz
    Gondzio's (1996)         rc = what brings the outliers among the products s z back towards sigma mu

A corrector has zero on the right of the other equations, so any multiple of it may be added. Its weights, one primal
and one dual, are those that allow the longest steps (Colombo and Gondzio, 2008).
"""

import numpy as np

from sparselp.context import Context
from sparselp.ipm.directions import NewtonSystem
from sparselp.ipm.point import Point, combine, empty_like
from sparselp.ipm.steps import Steps, boundary, mu_after
from sparselp.linalg.lanes import LANES, any_negative, fma, greatest, lesser, load, plus, splat, store, times
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.jit import kernel

# Mehrotra's rule is sigma = r^3, where r is mu after the predictor over mu before it. Centrality correctors lengthen
# the step, so where they follow, sigma = r^3 max(r^2, this). With a smaller factor, mu falls faster than the residuals.
MIN_SIGMA_FACTOR = 0.3
# The textbook rules "mu" and "capped" keep sigma at or below this.
SIGMA_CAP = 0.2
# A direction has too few correct digits to reduce mu by a smaller factor than this in one step.
MIN_SIGMA = 1e-8
# One more centrality corrector is allowed for each doubling of a factorisation's cost over a solve's, up to so many.
MAX_CORRECTORS = 6
# If both steps are this long, a centrality corrector has little to gain.
LONG_STEP = 0.9
# A centrality corrector looks at the products s z after a trial step, which is this many times the step in hand.
TRIAL_STEP_FACTOR = 1.5
# The trial step is longer still by this much, so that a very short step can grow too.
TRIAL_STEP_INCREMENT = 0.3
# A product s z within this factor of sigma mu is well centred, and is left alone.
MAX_PRODUCT_RATIO = 10.0
# Another corrector is tried only if the last raised the sum of the two steps by this share, plus this amount.
MIN_STEP_GAIN = 0.01
# So many evenly spaced weights are tried for each corrector. They fill one SIMD vector, and so cost as much as one.
TRIAL_WEIGHTS = LANES
# A larger weight centres better, so a smaller one is preferred only if its step is this many times as long.
MIN_STEP_RATIO = 1.1


class PredictorCorrector:
    """Finds the direction from the point at which the system was factorised. The next search overwrites it."""

    def __init__(self, system: NewtonSystem, predictor: Point, context: Context) -> None:
        self._system = system
        self._method = context.method
        self._clock = context.clock
        self._capped = context.method.centering == "capped"
        self._predictor = predictor
        self._corrector = empty_like(predictor)
        self._sum = empty_like(predictor)  # the predictor with the correctors so far
        self._rc = np.empty(len(predictor.s))
        self._steps = np.empty(TRIAL_WEIGHTS)  # workspace of `_best_weight`

    def predict(self, point: Point, mu: float, last: Steps) -> None:
        """Newton's direction for s z = sigma mu. It is the affine one, sigma = 0, where a corrector follows."""
        centering = self._method.centering
        sigma = 0.0
        if centering == "mu":
            sigma = min(SIGMA_CAP, 10 * mu)
        elif centering == "steps":
            sigma = min(max((1 - min(last)) ** 2, 0.01), 0.5)
        _complementarity_rhs(point.s, point.z, sigma * mu, self._rc)
        self._system.solve(self._rc, self._predictor)

    def correct(self, point: Point, mu: float) -> Point:
        """The predictor with Mehrotra's corrector added, and Gondzio's while they lengthen the steps."""
        if self._method.centering in ("mu", "steps") or mu == 0:
            return self._predictor
        predictor, rc = self._predictor, self._rc
        count = self._corrector_count()
        target, step_product = _mehrotra_rhs(point, predictor, mu, count, self._capped, rc)
        # Colombo and Gondzio seek the weight in [primal step * dual step, 1]. Mehrotra's own method has the weight 1.
        primal, dual = self._add_corrector(point, predictor, step_product if count else 1.0)
        for _ in range(count):
            if primal >= LONG_STEP and dual >= LONG_STEP:
                break
            self._clock.check()
            _gondzio_rhs(point, self._sum, primal, dual, target, rc)
            before = primal + dual
            primal, dual = self._add_corrector(point, self._sum, 0.0)
            if primal + dual < (1 + MIN_STEP_GAIN) * before + MIN_STEP_GAIN:
                break
        return self._sum

    def _add_corrector(self, point: Point, base: Point, least_weight: float) -> tuple[float, float]:
        """Solve for the corrector of `_rc`, and set `_sum` = base + weight * corrector. Returns the steps along it."""
        self._system.solve(self._rc, self._corrector, correcting=True)
        return _add_weighted(point.s, point.z, base, self._corrector, least_weight, self._steps, self._sum)

    def _corrector_count(self) -> int:
        if self._method.correctors is not None:
            return int(self._method.correctors)
        doublings = int(self._system.solver.update_cost).bit_length()  # 1 + floor(log2(cost)), or 0 below 1
        return min(doublings or 1, MAX_CORRECTORS)


@kernel(fixed=True)
def _mehrotra_rhs(point: Point, affine: Point, mu: float, count: int, capped: bool, rc: Floats) -> tuple[float, float]:
    """Overwrite rc with Mehrotra's sigma mu - ds dz. Returns sigma mu, and the product of the predictor's steps.

    `count` centrality correctors may follow.
    """
    primal = min(1.0, boundary(point.s, affine.s)[0])
    dual = min(1.0, boundary(point.z, affine.z)[0])
    r = min(mu_after(point, affine, primal, dual) / mu, 1.0)
    sigma = r * r * r * (max(r * r, MIN_SIGMA_FACTOR) if count else 1.0)
    target = mu * (min(sigma, SIGMA_CAP) if capped else max(sigma, MIN_SIGMA))
    _complementarity_rhs(affine.s, affine.z, target, rc)
    return target, primal * dual


@kernel(fixed=True)
def _complementarity_rhs(s: Floats, z: Floats, target: float, rc: Floats) -> None:
    """rc = target - s z."""
    for k in range(len(rc)):
        rc[k] = target - s[k] * z[k]


@kernel(fixed=True)
def _gondzio_rhs(point: Point, d: Point, primal: float, dual: float, target: float, rc: Floats) -> None:
    """Overwrite rc with Gondzio's right-hand side, for the steps `primal` and `dual` that d allows.

    With v = (s + trial ds)(z + trial dz) at longer trial steps, it is  rc = max(clip(v, low, high) - v, -high).
    The floor keeps a few huge products from dominating the corrector.
    """
    trial_primal = min(1.0, TRIAL_STEP_FACTOR * primal + TRIAL_STEP_INCREMENT)
    trial_dual = min(1.0, TRIAL_STEP_FACTOR * dual + TRIAL_STEP_INCREMENT)
    low = target / MAX_PRODUCT_RATIO
    high = target * MAX_PRODUCT_RATIO
    for k in range(len(rc)):
        product = (point.s[k] + trial_primal * d.s[k]) * (point.z[k] + trial_dual * d.z[k])
        rc[k] = max(min(max(product, low), high) - product, -high)


@kernel(fixed=True)
def _add_weighted(
    s: Floats, z: Floats, base: Point, corrector: Point, least: float, steps: Floats, out: Point
) -> tuple[float, float]:
    """out = base + weight * corrector, with the best primal and dual weights. Returns the two steps along it."""
    primal_weight, primal = _best_weight(s, base.s, corrector.s, least, steps)
    dual_weight, dual = _best_weight(z, base.z, corrector.z, least, steps)
    combine(base, corrector, primal_weight, dual_weight, out)
    return primal, dual


@kernel(inner=True)
def _best_weight(v: Floats, dv: Floats, change: Floats, least: float, steps: Floats) -> tuple[float, float]:
    """The weight in [least, 1] for which v + step (dv + weight change) >= 0 allows the longest step, and that step.

    The ratio test runs for all trial weights at once, one to a SIMD lane. For each, `falls` holds

        -1 / step = min(-1, min_k (dv_k + weight change_k) / v_k),

    so no step is above 1. `steps` is workspace, with an entry for each weight.
    """
    n = len(v)
    spacing = (1 - least) / (TRIAL_WEIGHTS - 1)
    for w in range(TRIAL_WEIGHTS):
        steps[w] = 1 - w * spacing
    weights = load(steps, 0, TRIAL_WEIGHTS)
    falls = splat(-1.0)
    longest = 1.0  # the longest step that any weight still allows
    for first in range(0, n, LANES):
        # Most entries block no step up to `longest` even with their worst weight, which is 1 or `least`. Skip those.
        changes = load(change, first, n)
        steepest = plus(lesser(changes, times(changes, splat(least))), load(dv, first, n))
        if any_negative(fma(splat(longest), steepest, load(v, first, n))):
            for k in range(unsigned(first), unsigned(min(first + LANES, n))):
                moves = fma(weights, splat(change[k]), splat(dv[k]))
                falls = lesser(times(moves, splat(1 / v[k])), falls)
            longest = -1 / greatest(falls)
    store(steps, 0, TRIAL_WEIGHTS, falls)
    for w in range(TRIAL_WEIGHTS):
        steps[w] = -1 / steps[w]
    best = 0
    for w in range(TRIAL_WEIGHTS):
        if steps[w] > MIN_STEP_RATIO * steps[best]:
            best = w
    return 1 - best * spacing, steps[best]
