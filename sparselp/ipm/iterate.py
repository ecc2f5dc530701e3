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
    """The point that the loop moves.

    Attributes:
        point: The current x, y, s and z.
        at: The measures of that point.
        gap: Its relative duality gap.
        error: The largest of its relative residuals and `gap`. They are norm-wise and in the scaled problem, which
            makes them a cheap forecast of the check on the user's data.
        system: The Newton system at the point before the last step.
        affine: The predictor from that earlier point.
        direction: The direction of the last step.
        steps: Its lengths.
    """

    def __init__(self, standard: Standard, solver: NewtonSolver, context: Context, point: Point) -> None:
        self.standard = standard
        self.solver = solver
        self.context = context
        self.tol = context.options.tol
        self.residuals = new_residuals(standard.form)
        self.affine = new_point(standard.form)
        self.system = NewtonSystem(standard.form, solver, self.residuals)
        self.direction = self.affine
        self.steps = Steps(0.0, 0.0)
        self.place(point)
        self.progress = Progress(standard.form, point, self.at)
        self._lifting = Lifting(point) if context.method.lift else None

    def place(self, point: Point) -> None:
        """Make this the current point, and measure it. It is not copied, so later steps overwrite it."""
        standard = self.standard
        self.point = point
        self.at = at = measure(standard.form, point, self.residuals)
        forecast = _forecast(at, standard.objective_scale, standard.offset, len(point.s))
        self._size, self._primal_error, self._dual_error, self.gap, self.error = forecast

    def linearise(self) -> None:
        """Factorise the Newton system at this point."""
        harmless = harmless_error(self.at, self._size, self.error, self.tol)
        self.system.factorise(self.point, self.at, harmless)

    def step(self, direction: Point, steps: Steps) -> None:
        """Move along the direction, and measure the new point."""
        self.system.stop_clock()
        if not self.system.accurate:
            self.context.note(f"{'LSQR' if self.solver.precond else 'refinement'} stalled")
        self.direction, self.steps = direction, steps
        combine(self.point, direction, *steps, self.point)
        self.place(self.point)

    def lift_if_too_small(self) -> None:
        """Raise s and z if short steps show that the start was too small: see `lifting.py`."""
        if self._lifting is not None and self._lifting.is_due(self.point, self.steps):
            self.context.note("short steps: s and z lifted")
            self._lifting.lift(self.point, self.at)
            self.progress.restart()
            self.place(self.point)

    def jump(self, solution: tuple[Floats, Floats] | None, seconds: float) -> None:
        """Record an iteration that projected onto a guessed optimal face, and move to its x and y if it found any.

        The record shows steps of 1 or 0. `self.steps` is left alone, lest a wrong guess be taken for a short step.
        """
        self.system.seconds = seconds
        self.system.factor_seconds = 0.0
        if solution is not None:
            self.place(implied_point(self.standard.form, *solution))
        self.record(Steps(0.0, 0.0) if solution is None else Steps(1.0, 1.0))

    def record(self, steps: Steps | None = None) -> None:
        """Add the iteration that reached this point to the history, with the last step's lengths or those given."""
        standard = self.standard
        row = self.context.new_record()
        row.objective = self.context.sense * (standard.objective_scale * self.at.primal_objective + standard.offset)
        row.mu, row.gap = self.at.mu, self.gap
        row.primal_residual, row.dual_residual = self._primal_error, self._dual_error
        row.primal_step, row.dual_step = steps or self.steps
        row.solver, row.precond = self.solver.name, self.solver.precond
        row.precond_time, row.direction_time = self.system.factor_seconds, self.system.seconds
        self.context.end_iteration(row)


@kernel(fixed=True)
def _forecast(at: Measures, scale: float, offset: float, pairs: int) -> tuple[float, float, float, float, float]:
    """The size of the objectives; the relative primal residual, dual residual and gap; and the largest of those.

    The user's objective is scale * c'x + offset. So size = 1 + |primal objective| + |dual objective| includes the
    offset, and its 1 is that of the user's units or of the scaled ones, whichever is less.
    """
    scaled_offset = offset / scale
    size = min(1.0, 1 / scale) + abs(at.primal_objective + scaled_offset) + abs(at.dual_objective + scaled_offset)
    # At an infeasible point the two objectives can agree by chance, so s'z must be small as well.
    gap = max(abs(at.primal_objective - at.dual_objective), at.mu * pairs) / size
    primal = max(at.rp, at.rs) / (1 + at.x)
    dual = at.rd / (1 + at.y)
    return size, primal, dual, gap, max(primal, dual, gap)
