"""The search direction: Mehrotra's predictor and corrector, then Gondzio's centrality correctors."""

from __future__ import annotations

from math import log2

import numpy as np

from sparselp.arrays import Floats
from sparselp.ipm.directions import Directions
from sparselp.ipm.point import Point, new_point
from sparselp.ipm.standard import Form
from sparselp.ipm.steps import Steps, boundary, longest_steps, mu_after
from sparselp.jit import kernel
from sparselp.newton.interface import Context
from sparselp.tune import T

SIGMA_CAP = 0.2  # of the handout's two algorithms


class Search:
    """Finds one iteration's direction. `predictor` keeps the affine direction, for the Tapia indicators."""

    def __init__(self, form: Form, directions: Directions, context: Context) -> None:
        self._directions, self._method, self._clock = directions, context.method, context.clock
        self.predictor, self._best, self._trial = new_point(form), new_point(form), new_point(form)
        self._rc, self._trial_rc = np.empty(len(form.bounds.column)), np.empty(len(form.bounds.column))

    def direction(self, point: Point, mu: float, last: Steps) -> Point:
        """The direction from the point at which `directions` was updated. The next call overwrites it."""
        centering = self._method.centering
        if centering in ("mu", "steps"):
            sigma = min(SIGMA_CAP, 10 * mu) if centering == "mu" else min(max((1 - min(last)) ** 2, 0.01), 0.5)
            _aim(point, sigma * mu, self._rc)
            self._directions.solve(self._rc, self.predictor)
            return self.predictor

        _aim(point, 0.0, self._rc)
        self._directions.solve(self._rc, self.predictor)
        if mu == 0:
            return self.predictor
        affine = longest_steps(point, self.predictor)
        sigma = min(mu_after(point, self.predictor, *affine) / mu, 1.0) ** T.sigp
        target = mu * (min(sigma, SIGMA_CAP) if centering == "capped" else max(sigma, T.sigmin))
        weight = 1.0
        if T.safe and min(affine) < T.safe * 0.01:
            weight = (affine[0] * affine[1]) ** 0.5
        _add_second_order(self.predictor, target, weight, self._rc)
        self._solve_from(self.predictor, self._rc, self._best)
        self._centre(point, target)
        return self._best

    def _centre(self, point: Point, target: float) -> None:
        """Aim a little past the steps in hand, and pull the products s z found there towards the target."""
        primal, dual = longest_steps(point, self._best)
        for _ in range(self._corrector_count()):
            if min(primal, dual) >= T.kstop:
                return
            self._clock.check()
            aims = min(1.0, 1.5 * primal + T.asp), min(1.0, 1.5 * dual + T.asp)
            _pull_outliers(point, self._best, *aims, T.bmin * target, T.bmax * target, self._rc, self._trial_rc)
            self._solve_from(self._best, self._trial_rc, self._trial)
            new_primal, new_dual = longest_steps(point, self._trial)
            if new_primal + new_dual < primal + dual or min(new_primal, new_dual) < 0.9 * min(primal, dual):
                return
            self._best, self._trial, self._rc, self._trial_rc = self._trial, self._best, self._trial_rc, self._rc
            if new_primal + new_dual < (1 + T.gain) * (primal + dual) + T.gain:
                return
            primal, dual = new_primal, new_dual

    def _corrector_count(self) -> int:
        if self._method.correctors is not None:
            return self._method.correctors
        if T.K >= 0:
            return T.K
        return min(max(int(T.kc + log2(max(self._directions.solver.update_cost, 0.1))), 0), 6)

    def _solve_from(self, guess: Point, rc: Floats, out: Point) -> None:
        warm = not self._directions.solver.errs_in_primal
        if warm:
            out.x[:], out.y[:] = guess.x, guess.y
        self._directions.solve(rc, out, warm)


@kernel
def _aim(point: Point, target: float, rc: Floats) -> None:
    """rc = target - s z."""
    for k in range(len(rc)):
        rc[k] = target - point.s[k] * point.z[k]


@kernel
def _add_second_order(predictor: Point, target: float, weight: float, rc: Floats) -> None:
    """rc += target - weight ds dz."""
    for k in range(len(rc)):
        rc[k] += target - weight * predictor.s[k] * predictor.z[k]


@kernel
def _pull_outliers(
    point: Point, d: Point, primal: float, dual: float, low: float, high: float, rc: Floats, out: Floats
) -> None:
    """out = rc + what moves each product after the steps into [low, high], but down by no more than high."""
    for k in range(len(rc)):
        product = (point.s[k] + primal * d.s[k]) * (point.z[k] + dual * d.z[k])
        out[k] = rc[k] + max(min(max(product, low), high) - product, -high)
