"""One run at one LP: iterate and finish, offering each promising point to a judge."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto
from functools import cached_property, partial
from time import perf_counter

import numpy as np

from sparselp.arrays import Floats, Mask
from sparselp.finish.purify import Face, tapia_indicators
from sparselp.ipm.path import Path
from sparselp.ipm.point import Point
from sparselp.ipm.progress import Progress
from sparselp.ipm.warm import Guess
from sparselp.job import Job
from sparselp.newton.choose import face_solver, newton_solver
from sparselp.newton.interface import NewtonSolver
from sparselp.reformulation import Reformulation

# The forecast of the residuals is norm-wise and scaled, so the judge is asked well before it meets `tol`.
FORECAST_SLACK = 100
# Purification is tried below the first error, once every indicator has settled. Below the second there are few
# digits left to wait for: it is tried regardless, and a face that the iteration's factor fails on gets its own.
PURIFY_ERROR, LAST_DIGITS = 1e-5, 1e-10
# The gates of pure Newton steps are tried below this error, and after a failure a hundred times lower.
GATE_ERROR = 1e-3


class Outcome(Enum):
    accepted = auto()
    running_away = auto()
    stalled = auto()


class Attempt:
    """`judge(x, y)` takes a point of the LP as given, and says whether the work is done."""

    def __init__(self, reformulation: Reformulation, job: Job, judge: Callable[[Floats, Floats], bool]) -> None:
        self._reformulation, self._standard = reformulation, reformulation.standard
        self._job, self._options, self._journal, self._judge = job, job.options, job.journal, judge
        self._progress: Progress | None = None
        self._gate_error = GATE_ERROR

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
        guess = Guess(self._standard, *self._reformulation.reduce(x, y))
        start = guess.recentred()
        if start is None:
            self._job.note("warm start too far off: cold start")
            return False
        self._begin(start).hurry()
        active = guess.active()
        if active is not None and self._step_on_face(active, None, "affine step on the old support"):
            return True
        self._job.note("recentred")
        if self.resume() is Outcome.accepted:
            return True
        self._job.note("warm start failed: cold start")
        return False

    def resume(self, watch_for_rays: bool = True) -> Outcome:
        """The interior-point loop, from where the path stands."""
        path, progress = self._path, self._progress
        assert progress is not None
        progress.wait_longer()
        while not progress.stalled():
            self._journal.begin_iteration()
            path.advance()
            progress.observe()
            if self._finished():
                return Outcome.accepted
            if watch_for_rays and progress.running_away():
                return Outcome.running_away
        return Outcome.accepted if self.offer_best() else Outcome.stalled

    def offer_best(self) -> bool:
        return self._progress is not None and self._offer(*self._progress.best)

    def best_error(self) -> float:
        return np.inf if self._progress is None else self._progress.best_error

    def rays(self) -> list[tuple[Floats, Floats]]:
        """Where x and y are heading, in the LP as given: candidates for a ray and for a Farkas vector."""
        if self._progress is None:
            return []
        return [self._reformulation.restore_rays(v.x, v.y) for v in (self._path.direction, self._path.point)]

    @cached_property
    def _solver(self) -> NewtonSolver:
        return newton_solver(self._standard.form.A, self._standard.At, self._job.context, self._options)

    def _begin(self, start: Point | None) -> Progress:
        self._path = Path(self._standard, self._solver, self._job.context, start)
        self._progress = Progress(self._path)
        return self._progress

    def _finished(self) -> bool:
        """Close the iteration, after trying the ways to finish from its point, the cheapest first."""
        path, method, error = self._path, self._options.method, max(self._path.errors)
        active = self._settled_face(error) if method.purify and error <= PURIFY_ERROR else None
        factorised = path.solver.errs_in_primal
        done = (active is not None and factorised and self._purify_in_place(active)) or self._near()
        self._journal.record(path)
        if not done and active is not None and (not factorised or error <= LAST_DIGITS):
            done = self._step_on_face(active, path.directions.diagonals.X, "purified")
        if not done and method.pure_newton and error <= self._gate_error:
            done = self._pure_newton(method.pure_newton)
        return done

    def _settled_face(self, error: float) -> Mask | None:
        active, undecided = tapia_indicators(self._path)
        return active if undecided == 0 or error <= LAST_DIGITS else None

    def _purify_in_place(self, active: Mask) -> bool:
        face = Face(self._standard, self._path.point, active)
        done = face.project_in_place(self._solver) and self._offer(face.x, face.y)
        self._job.note(f"purified: {face}" if done else f"wrong face, undone: {face}")
        return done

    def _step_on_face(self, active: Mask, D: Floats | None, event: str) -> bool:
        """An iteration of its own: the Newton step of the problem that is left on the face."""
        self._journal.begin_iteration()
        began, face, solver = perf_counter(), Face(self._standard, self._path.point, active), self._solver
        if D is None and solver.errs_in_primal:  # the analysis is at hand, and no factor is
            solver.update(face.inside.astype(float), np.ones(len(face.inside)))
            solved = face.project_in_place(solver)
        else:
            solved = face.project_shrunk(partial(face_solver, solver, self._job.context, self._options), D)
        done = solved and self._offer(face.x, face.y)
        self._job.note(f"{event}: {face}" if done else f"wrong face, undone: {face}")
        self._path.jump((face.x, face.y) if done else None, perf_counter() - began)
        self._journal.record(self._path)
        return done

    def _pure_newton(self, test: str) -> bool:
        from sparselp.finish.pure_newton import admitted, pure_newton_steps  # loads SciPy's sparse solvers

        if not admitted(self._path, test):
            return False
        self._gate_error = max(self._path.errors) / 100
        self._job.note(f"the {test} test admits pure Newton steps")
        self._journal.begin_iteration()
        for _ in pure_newton_steps(self._path):
            done = self._near()
            self._journal.record(self._path)
            if done:
                return True
            self._journal.begin_iteration()
        return False

    def _near(self) -> bool:
        (x, y, _, _), errors, tol = self._path.point, self._path.errors, self._options.tol
        return errors.gap <= tol and max(errors) <= FORECAST_SLACK * tol and self._offer(x, y)

    def _offer(self, x: Floats, y: Floats) -> bool:
        return self._judge(*self._reformulation.restore(x, y))
