"""The current point of the method, with its residuals and the step that led to it."""

from sparselp.context import Context
from sparselp.ipm.allowances import harmless_error
from sparselp.ipm.directions import NewtonSystem
from sparselp.ipm.lifting import Lifting
from sparselp.ipm.point import Measures, Point, combine, implied_point, measure, new_point, new_residuals
from sparselp.ipm.steps import Steps
from sparselp.ipm.termination import Progress
from sparselp.model.standard import Standard
from sparselp.newton.interface import NewtonSolver
from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel


class Iterate:
    """`system` and `affine` are the Newton system and the predictor of the point before the last step.

    `error` is the largest of the relative residuals and `gap`. They are norm-wise, in the scaled problem: a cheap
    forecast of the check on the user's data.
    """

    def __init__(self, standard: Standard, solver: NewtonSolver, context: Context, point: Point) -> None:
        self.standard, self.solver, self.context, self.tol = standard, solver, context, context.options.tol
        self.residuals, self.affine = new_residuals(standard.form), new_point(standard.form)
        self.system = NewtonSystem(standard.form, solver, self.residuals)
        self.direction, self.steps = self.affine, Steps(0.0, 0.0)
        self.place(point)
        self.progress = Progress(standard.form, point, self.at)
        self._lifting = Lifting(point)

    def place(self, point: Point) -> None:
        """Stand at the point, which later steps overwrite."""
        self.point, standard = point, self.standard
        self.at = at = measure(standard.form, point, self.residuals)
        forecast = _forecast(at, standard.objective_scale, standard.offset, len(point.s))
        self._size, self._primal_error, self._dual_error, self.gap, self.error = forecast

    def linearise(self) -> None:
        """Factorise the Newton system at this point."""
        harmless = harmless_error(self.at, self._size, self.error, self.tol)
        self.system.factorise(self.point, self.at, harmless)

    def step(self, direction: Point, steps: Steps) -> None:
        self.system.stop_clock()
        if not self.system.accurate:
            self.context.note(f"{'LSQR' if self.solver.precond else 'refinement'} stalled")
        self.direction, self.steps = direction, steps
        combine(self.point, direction, *steps, self.point)
        self.place(self.point)

    def lift_if_too_small(self) -> None:
        if self.context.method.lift and self._lifting.is_due(self.point, self.steps):
            self.context.note("short steps: s and z lifted")
            self._lifting.lift(self.point, self.at)
            self.progress.restart()
            self.place(self.point)

    def jump(self, solution: tuple[Floats, Floats] | None, seconds: float) -> None:
        """Record a step on a face: end at its solution, or stay here if it has none.

        `steps` stay those along the central path, so that a wrong face is not taken for a short step.
        """
        self.system.seconds, self.system.factor_seconds = seconds, 0.0
        if solution is not None:
            self.place(implied_point(self.standard.form, *solution))
        self.record(Steps(0.0, 0.0) if solution is None else Steps(1.0, 1.0))

    def record(self, steps: Steps | None = None) -> None:
        """Close the iteration that reached this point, by the last step unless another is given."""
        standard, row = self.standard, self.context.new_record()
        row.objective = self.context.sense * (standard.objective_scale * self.at.primal_objective + standard.offset)
        row.mu, row.gap = self.at.mu, self.gap
        row.primal_residual, row.dual_residual = self._primal_error, self._dual_error
        row.primal_step, row.dual_step = steps or self.steps
        row.solver, row.precond = self.solver.name, self.solver.precond
        row.precond_time, row.direction_time = self.system.factor_seconds, self.system.seconds
        self.context.end_iteration(row)


@kernel(fixed=True)
def _forecast(at: Measures, scale: float, offset: float, pairs: int) -> tuple[float, float, float, float, float]:
    """The size of the objectives; the relative primal residual, dual residual and gap; and the largest of those."""
    size = min(1.0, 1 / scale) + abs(at.primal_objective + offset / scale) + abs(at.dual_objective + offset / scale)
    gap = max(abs(at.primal_objective - at.dual_objective), at.mu * pairs) / size
    primal, dual = max(at.rp, at.rs) / (1 + at.x), at.rd / (1 + at.y)
    return size, primal, dual, gap, max(primal, dual, gap)
