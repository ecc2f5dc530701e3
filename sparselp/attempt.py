"""One run at one LP: iterate and finish, offering each promising point to a judge."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto
from functools import cached_property, partial

import numpy as np

from sparselp.arrays import Floats
from sparselp.finish.purify import Face, tapia_indicators
from sparselp.ipm.path import Path
from sparselp.ipm.point import Point
from sparselp.ipm.progress import Progress
from sparselp.ipm.warm import Guess
from sparselp.journal import Journal
from sparselp.newton.choose import face_solver, newton_solver
from sparselp.newton.interface import Context, NewtonSolver
from sparselp.options import Options
from sparselp.reformulation import Reformulation
from sparselp.tune import T

# The forecast of the residuals is norm-wise and scaled, so the judge is asked well before it meets `tol`.
FORECAST_SLACK = 100
# The gates of pure Newton steps are tried below this error, and after a failure a hundred times lower.
GATE_ERROR = 1e-3


class Outcome(Enum):
    accepted = auto()
    running_away = auto()
    stalled = auto()


class Attempt:
    """`judge(x, y)` takes a point of the LP as given, and says whether the work is done."""

    def __init__(
        self,
        reformulation: Reformulation,
        options: Options,
        context: Context,
        journal: Journal,
        judge: Callable[[Floats, Floats], bool],
    ) -> None:
        self._reformulation, self._standard = reformulation, reformulation.standard
        self._options, self._context, self._journal, self._judge = options, context, journal, judge
        self._path: Path | None = None
        self._gate_error = GATE_ERROR

    @cached_property
    def _solver(self) -> NewtonSolver:
        standard, options = self._standard, self._options
        return newton_solver(standard.form.A, standard.At, self._context, options.linsolve, options.precond)

    def cold(self) -> Outcome:
        form = self._standard.form
        if form.A.n == 0:
            return Outcome.accepted if self._offer(np.zeros(0), np.zeros(form.A.m)) else Outcome.stalled
        self._begin(None)
        return self.resume()

    def warm(self, x: Floats, y: Floats) -> bool:
        """Try one full affine step on the old support, then iterate from the recentred point while that goes well."""
        if self._standard.form.A.n == 0:
            return False
        guess = Guess(self._standard.form, *self._reformulation.reduce(x, y))
        start = guess.recentred()
        if start is None:
            self._context.events.append("warm start too far off: cold start")
            return False
        self._begin(start)
        face = Face(self._standard, start.x, start.y, guess.active())
        if T.wface and self._finish_on(face, np.ones(len(start.x)), "affine step on the old support"):
            return True
        self._context.events.append("recentred")
        self._progress.hurry()
        if self.resume() is Outcome.accepted:
            return True
        self._context.events.append("warm start failed: cold start")
        return False

    def resume(self, watch_for_rays: bool = True) -> Outcome:
        """Iterate from where the path stands."""
        path, progress = self._path, self._progress
        assert path is not None
        progress.wait_longer()
        while not progress.stalled():
            self._journal.begin_iteration()
            path.advance()
            progress.observe(max(path.errors))
            if self._finished(path):
                return Outcome.accepted
            if watch_for_rays and progress.running_away():
                return Outcome.running_away
        return Outcome.accepted if self.offer_best() else Outcome.stalled

    def offer_best(self) -> bool:
        return self._path is not None and self._offer(*self._progress.best)

    def best_error(self) -> float:
        return np.inf if self._path is None else self._progress.best_error

    def rays(self) -> list[tuple[Floats, Floats]]:
        """Where x and y are heading, in the LP as given: candidates for a ray and for a Farkas vector."""
        if self._path is None:
            return []
        return [self._reformulation.restore_rays(v.x, v.y) for v in (self._path.direction, self._path.point)]

    def _begin(self, start: Point | None) -> None:
        path = Path(self._standard, self._solver, self._context, start)
        self._progress, self._path = Progress(path), path

    def _finished(self, path: Path) -> bool:
        """Close the iteration, after trying the ways to finish from its point, the cheapest first."""
        method, error = self._options.method, max(path.errors)
        face = self._settled_face(path) if method.purify and error <= T.pgap else None
        in_place = face is not None and path.solver.errs_in_primal and not getattr(T, "shrunk", 0)
        done = False
        if face is not None and in_place:
            done = face.project_in_place(path.solver) and self._offer(face.x, face.y)
            self._context.events.append(
                "purified" if done else f"wrong face {T.last:.0e} {getattr(self._judge, 'last', '')}"
            )
        done = done or self._near(path)
        self._journal.record(path)
        if not done and face is not None and (not in_place or error < getattr(T, "sgap", 1e-9)):
            done = self._finish_on(self._settled_face(path), path.directions.diagonals.X, "purified")
        if not done and method.pure_newton and error <= self._gate_error:
            done = self._pure_newton(path, method.pure_newton)
        return done

    def _settled_face(self, path: Path) -> Face | None:
        active, undecided = tapia_indicators(path)
        if undecided > T.und * len(active):
            return None
        return Face(self._standard, path.point.x, path.point.y, active)

    def _finish_on(self, face: Face, D: Floats, event: str) -> bool:
        """An iteration of its own: the Newton step of the problem that is left on the face."""
        assert self._path is not None
        self._journal.begin_iteration()
        solver_for = partial(face_solver, self._solver, self._context, self._options.linsolve, self._options.precond)
        done = face.project_shrunk(solver_for, D) and self._offer(face.x, face.y)
        size = f"{np.count_nonzero(face.inside)} of {len(face.inside)} columns"
        self._context.events.append(
            f"{event}: {size}"
            if done
            else f"wrong face, undone: {size}  {T.last:.0e} {getattr(self._judge, 'last', '')}"
        )
        if done:
            self._path.land(face.x, face.y)
        self._journal.record(self._path)
        return done

    def _pure_newton(self, path: Path, test: str) -> bool:
        from sparselp.finish.pure_newton import admitted, pure_newton_steps  # loads SciPy's sparse solvers

        if not admitted(path, test):
            return False
        self._gate_error = max(path.errors) / 100
        self._context.events.append(f"the {test} test admits pure Newton steps")
        self._journal.begin_iteration()
        for _ in pure_newton_steps(path):
            done = self._near(path)
            self._journal.record(path)
            if done:
                return True
            self._journal.begin_iteration()
        return False

    def _near(self, path: Path) -> bool:
        errors, tol = path.errors, self._options.tol
        return errors.gap <= tol and max(errors) <= FORECAST_SLACK * tol and self._offer(path.point.x, path.point.y)

    def _offer(self, x: Floats, y: Floats) -> bool:
        return self._judge(*self._reformulation.restore(x, y))


T.wface = getattr(T, "wface", 1)
