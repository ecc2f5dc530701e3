"""The one interior-point iteration, for every Newton solver."""

from __future__ import annotations

from time import perf_counter

from sparselp.arrays import Floats
from sparselp.check import Errors
from sparselp.ipm.correctors import Search
from sparselp.ipm.directions import Directions
from sparselp.ipm.point import Point, combine, implied_point, measure, new_residuals
from sparselp.ipm.standard import Standard
from sparselp.ipm.start import least_squares_start, uniform_start
from sparselp.ipm.steps import Steps, choose_steps
from sparselp.newton.interface import Context, NewtonSolver


class Path:
    """An iterate that follows the central path, one `advance` at a time."""

    def __init__(self, standard: Standard, solver: NewtonSolver, context: Context, start: Point | None) -> None:
        self.standard, self.solver, self.context = standard, solver, context
        self.residuals = new_residuals(standard.form)
        self.directions = Directions(standard.form, solver, self.residuals)
        self.search = Search(standard.form, self.directions, context)
        self.direction, self.steps = self.search.predictor, Steps(0.0, 0.0)
        self.direction_time = 0.0
        self.place(start or self._cold_start())

    def _cold_start(self) -> Point:
        start, form = self.context.method.start, self.standard.form
        if start in ("reflected", "mehrotra"):
            return least_squares_start(form, self.solver, reflect=start == "reflected")
        return uniform_start(form, 1.0 if start == "ones" else float(form.A.n))

    def place(self, point: Point) -> None:
        """Stand at the point, which later steps overwrite."""
        self.point = point
        self.at = measure(self.standard.form, point, self.residuals)
        self.errors = self._forecast()

    def jump(self, solution: tuple[Floats, Floats] | None, seconds: float) -> None:
        """Account for a step on a face: end at its solution, or stay here if it has none."""
        self.direction_time, self.directions.update_time = seconds, 0.0
        self.steps = Steps(0.0, 0.0) if solution is None else Steps(1.0, 1.0)
        if solution is not None:
            self.place(implied_point(self.standard.form, *solution))

    def take(self, direction: Point, steps: Steps) -> None:
        self.direction, self.steps = direction, steps
        combine(self.point, direction, *steps, self.point)
        self.place(self.point)

    def advance(self) -> None:
        began = perf_counter()
        self.directions.update(self.point, self.at)
        direction = self.search.direction(self.point, self.at.mu, self.steps)
        self.direction_time = perf_counter() - began
        if not self.directions.accurate:
            self.context.events.append(f"{'LSQR' if self.solver.precond else 'refinement'} stalled")
        self.take(direction, choose_steps(self.point, direction, self.at.mu, self.context.method))

    def _forecast(self) -> Errors:
        """Norm-wise, in the scaled problem: a cheap forecast of the check on the user's data."""
        at, standard = self.at, self.standard
        primal, dual = at.primal_objective, at.dual_objective
        offset = standard.offset / standard.objective_scale
        size = min(1.0, 1 / standard.objective_scale) + abs(primal + offset) + abs(dual + offset)
        gap = max(abs(primal - dual), at.mu * len(self.point.s)) / size
        return Errors(max(at.rp, at.rs) / (1 + at.x), at.rd / (1 + at.y), gap)
