"""The pipeline: validate, scale, follow the path, cross over, check."""

from __future__ import annotations

from dataclasses import dataclass
from math import sqrt
from typing import Any

import numpy as np

from sparselp.edm.crossover import full_steps, principal_axes, tapia_rank
from sparselp.edm.fit import Fit, classical_scaling, squared_distances
from sparselp.edm.path import Directions, follow_path
from sparselp.edm.validate import distances_and_weights
from sparselp.options import Options
from sparselp.result import Status
from sparselp.runtime.arrays import Floats
from sparselp.runtime.clock import Clock, OutOfTime
from sparselp.runtime.threads import serial_blas

# The crossover is first tried at this gap.
CROSSOVER_GAP = 1e-4
# After a failure, it is tried again once the gap has fallen by this factor.
CROSSOVER_RETRY_FACTOR = 1e-2
# Under this gap, a misfit is rounding alone. Classical scaling is taken only then: on noisy data it has spare axes.
EXACT_GAP = 1e-20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Embedding:
    """What `nearest` returns. At a limit, the points with the least gap so far.

    Attributes:
        status: `optimal` if and only if `gap <= tol`. Otherwise `iteration_limit`, `time_limit`,
            `interrupted` or `numerical_error`.
        distances: The n x n squared distances of `points`, the missing ones included.
        points: n x r, about their centroid and on their principal axes, longest first.
        objective: Half the sum of `(weights * (distances - D)) ** 2` over both triangles.
        gap: A bound on `objective` less the optimum, proved by a dual solution. It is relative to
            `objective` plus the mean of `(weights * D) ** 2` over the known entries.
        iterations: Iterations on the central path.
        lsqr_steps: LSQR steps in all, those of the crossover included.
    """

    status: Status
    distances: Floats
    points: Floats
    objective: float
    gap: float
    iterations: int
    lsqr_steps: int

    def __repr__(self) -> str:
        n, r = self.points.shape
        fit = f"objective {self.objective:.10g}, gap {self.gap:.0e}"
        return f"<Embedding: {self.status}, {n} points in {r} dimensions, {fit}, {self.iterations} iterations>"


def nearest(
    D: Any, weights: Any = None, *, tol: float = 1e-10, max_iter: int = 100, time_limit: float | None = None
) -> Embedding:
    """The Euclidean distance matrix E that minimises `((weights * (E - D)) ** 2).sum() / 2`.

    Args:
        D: Squared distances, n x n and symmetric. Negative ones, as noise may leave, are fitted as they are.
        weights: n x n, symmetric and at least 0; all 1 by default. Zero marks a missing entry, where
            `D` may hold anything. The known entries must link all the points.
        tol: The relative gap to reach.
        max_iter: The most iterations on the central path.
        time_limit: In seconds.

    Raises:
        ValueError: For input that is not as described. The message names the entry.
    """
    options = Options(tol=tol, max_iter=max_iter, time_limit=time_limit)
    D, H = distances_and_weights(D, weights)
    weight = _typical(H[H > 0])
    unit = _typical((H / weight * D)[H > 0])
    with serial_blas():
        search = _Search(Fit(D / unit, H / weight), options)
        status = search.run()
        points = search.Y * sqrt(unit)
        distances = squared_distances(points)
    return Embedding(
        status=status,
        distances=distances,
        points=points,
        objective=float(((H * (distances - D)) ** 2).sum() / 2),
        gap=search.gap,
        iterations=search.iterations,
        lsqr_steps=search.lsqr_steps,
    )


def _typical(values: Floats) -> float:
    """The root mean square, without overflow, or 1 in place of 0."""
    largest = np.abs(values).max(initial=0.0)
    return float(largest * np.sqrt(np.mean((values / largest) ** 2))) if largest else 1.0


class _Search:
    """Keeps the points Y with the least checked gap."""

    def __init__(self, fit: Fit, options: Options) -> None:
        self._fit = fit
        self._options = options
        self._clock = Clock(options.time_limit)
        self._directions = Directions(fit, self._clock)
        self.Y = np.zeros((len(fit.D), 0))
        self.gap = fit.gap(self.Y)
        self.iterations = 0
        self._crossover_steps = 0

    @property
    def lsqr_steps(self) -> int:
        return self._directions.steps + self._crossover_steps

    def run(self) -> Status:
        classical = classical_scaling(self._fit.D)
        if self._fit.gap(classical) <= EXACT_GAP:
            self._offer(classical)
        try:
            otherwise = self._iterate() if self.gap > self._options.tol else Status.optimal
        except OutOfTime:
            otherwise = Status.time_limit
        except KeyboardInterrupt:
            otherwise = Status.interrupted
        return Status.optimal if self.gap <= self._options.tol else otherwise

    def _iterate(self) -> Status:
        """Follow the path. Cross over once the gap is small, and two iterates in a row agree on the rank."""
        tol = self._options.tol
        crossover_gap = CROSSOVER_GAP
        before = None
        rank = None
        for iteration, point in enumerate(follow_path(self._fit, self._directions)):
            self.iterations = iteration
            Y = principal_axes(point.Y)
            gap = self._offer(Y)
            if before is not None:
                rank_before = rank
                rank = tapia_rank(before, point)
                if gap <= tol or (gap <= crossover_gap and rank == rank_before):
                    crossover_gap = CROSSOVER_RETRY_FACTOR * gap
                    self._cross_over(Y[:, :rank])
            if self.gap <= tol:
                return Status.optimal
            if self.iterations == self._options.max_iter:
                return Status.iteration_limit
            before = point
        if rank is not None:
            self._cross_over(Y[:, :rank])
        return Status.numerical_error

    def _cross_over(self, Y: Floats) -> None:
        Y, steps = full_steps(self._fit, Y, self._clock)
        self._crossover_steps += steps
        self._offer(principal_axes(Y))

    def _offer(self, Y: Floats) -> float:
        """Keep Y if its gap is the least so far, or is within the tolerance. Return that gap."""
        gap = self._fit.gap(Y)
        if gap <= max(self.gap, self._options.tol):
            self.Y, self.gap = Y, gap
        return gap
