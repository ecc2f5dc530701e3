"""The current point of the method, with its residuals and the step that led to it."""

from sparselp.context import Context
from sparselp.ipm.directions import NewtonSystem
from sparselp.ipm.inflation import Inflation
from sparselp.ipm.point import Point, combine, implied_point, measure, new_point, new_residuals, shrink
from sparselp.ipm.steps import Steps
from sparselp.ipm.termination import Progress
from sparselp.model.magnitudes import ROUNDING
from sparselp.model.standard import Standard
from sparselp.newton.interface import NewtonSolver
from sparselp.options import is_safeguarded
from sparselp.runtime.arrays import Floats
from sparselp.verify.kkt import Errors

LAG = 1e-4  # a step leaves a residual of this times mu, so that x and y drift to no more than about 1 / LAG
# The primal lag rises up to the first once y is past that, and its terms in the gap are the second times the objective:
# their rounding then takes half of its digits.
MOST_LAG, CANCELLATION = 1e-2, 1e8
TINY = 1e-300
HARMLESS = 1e-2  # the share of `tol`, or of the present error, that a direction may add to it


class Iterate:
    """`system` and `affine` are the Newton system and the predictor of the point before the last step."""

    def __init__(self, standard: Standard, solver: NewtonSolver, context: Context, point: Point) -> None:
        self.standard, self.solver, self.context = standard, solver, context
        self.residuals, self.affine = new_residuals(standard.form), new_point(standard.form)
        self.system = NewtonSystem(standard.form, solver, self.residuals)
        self.direction, self.steps = self.affine, Steps(0.0, 0.0)
        self.place(point)
        self.progress = Progress(standard.form, point, self.at)
        self._safeguarded, self._inflation = is_safeguarded(context.method), Inflation(self.at)

    def place(self, point: Point) -> None:
        """Stand at the point, which later steps overwrite."""
        self.point = point
        self.at = measure(self.standard.form, point, self.residuals)
        self._size = self._objective_size()
        self.errors = self._forecast()

    def step(self, direction: Point, steps: Steps) -> None:
        self.system.stop_clock()
        if not self.system.accurate:
            self.context.note(f"{'LSQR' if self.solver.precond else 'refinement'} stalled")
        self.direction, self.steps = direction, steps
        combine(self.point, direction, *steps, self.point)
        self.place(self.point)

    def inflate_if_too_small(self) -> None:
        if self._safeguarded and (side := self._inflation.apply(self.point, self.at, self.steps)):
            self.context.note(f"short steps: {side} inflated")
            self.progress.restart()
            self.place(self.point)

    def jump(self, solution: tuple[Floats, Floats] | None, seconds: float) -> None:
        """Account for a step on a face: end at its solution, or stay here if it has none."""
        self.system.seconds, self.system.factor_seconds = seconds, 0.0
        self.steps = Steps(0.0, 0.0) if solution is None else Steps(1.0, 1.0)
        if solution is not None:
            self.place(implied_point(self.standard.form, *solution))

    def record(self) -> None:
        """Close the iteration that reached this point."""
        standard, errors = self.standard, self.errors
        self.context.end_iteration(
            objective=self.context.sense * (standard.objective_scale * self.at.primal_objective + standard.offset),
            mu=self.at.mu,
            primal_residual=errors.primal,
            dual_residual=errors.dual,
            gap=errors.gap,
            primal_step=self.steps.primal,
            dual_step=self.steps.dual,
            solver=self.solver.name,
            precond=self.solver.precond,
            precond_time=self.system.factor_seconds,
            direction_time=self.system.seconds,
        )

    def keep_residuals_with_mu(self) -> None:
        """Overwrite the residuals with the parts that the next step is to remove.

        Where no interior exists, s falls with rp and z = mu / s. So a residual that vanishes long before mu sends
        y along an unbounded face until it has no digits left, and likewise x. Rounding in rp would do the same.
        As y grows with 1 / rp, a step that leaves rp y / safe_y takes it no further than safe_y.
        """
        at = self.at
        if self._safeguarded:
            dual, safe_y = LAG * at.mu, max(1 / LAG, CANCELLATION * self._size / (1 + len(self.point.x) * at.x_mean))
            primal = max(dual, min(at.rp * at.y / safe_y, MOST_LAG * at.mu), ROUNDING * at.x_mean)
            shrink(self.residuals, primal / max(at.rp, at.rs, primal, TINY), dual / max(at.rd, dual, TINY))

    def harmless_error(self) -> float:
        """An error in Ax = b that is small beside `tol` and the other errors, even when y prices it in the gap.

        A factor buys primal accuracy with dual accuracy, so it is asked for no more than will count, nor for less
        than the rounding of the largest x, unless `tol` or the objective is smaller still.
        """
        at, size, error = self.at, self._size, min(self.context.options.tol, max(self.errors))
        rounding = min(ROUNDING * min(at.x, size), self.context.options.tol / 10)
        return max(HARMLESS * error * min(1 + at.x_mean, size / (1 + at.y)), rounding)

    def _objective_size(self) -> float:
        at, scale = self.at, self.standard.objective_scale
        offset = self.standard.offset / scale
        return min(1.0, 1 / scale) + abs(at.primal_objective + offset) + abs(at.dual_objective + offset)

    def _forecast(self) -> Errors:
        """Norm-wise, in the scaled problem: a cheap forecast of the check on the user's data."""
        at = self.at
        gap = max(abs(at.primal_objective - at.dual_objective), at.mu * len(self.point.s)) / self._size
        return Errors(max(at.rp, at.rs) / (1 + at.x), at.rd / (1 + at.y), gap)
