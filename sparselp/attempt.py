"""One run at one LP: presolve, scale, iterate and finish, offering each promising point to a judge."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from sparselp.arrays import Floats
from sparselp.finish.purify import Face
from sparselp.ipm.path import Path
from sparselp.ipm.progress import Progress
from sparselp.ipm.standard import Standard
from sparselp.journal import Journal
from sparselp.lp import LP
from sparselp.newton.choose import newton_solver
from sparselp.newton.interface import Context
from sparselp.options import Options
from sparselp.tune import T

# The forecast of the residuals is norm-wise and scaled, so the judge is asked well before it meets `tol`.
FORECAST_SLACK = 100


class Outcome(Enum):
    accepted = auto()
    running_away = auto()
    stalled = auto()


class Attempt:
    """`judge(x, y)` takes a point of the LP as given, and says whether the work is done."""

    def __init__(
        self, lp: LP, options: Options, context: Context, journal: Journal, judge: Callable[[Floats, Floats], bool]
    ) -> None:
        self._options, self._context, self._journal, self._judge = options, context, journal, judge
        self.reduction = None
        if options.presolve:
            try:
                from sparselp.presolve import presolve
            except ImportError:
                pass
            else:
                self.reduction = presolve(lp, context.clock)
                if self.reduction.verdict:
                    self.reduction = None
        self.standard = Standard(self.reduction.lp if self.reduction else lp, options.method.scale)
        self.path: Path | None = None

    def run(self, watch_for_rays: bool = True) -> Outcome:
        """Iterate from where the last call stopped."""
        form, options = self.standard.form, self._options
        if self.path is None:
            if form.A.n == 0:
                return Outcome.accepted if self._offer(np.zeros(0), np.zeros(form.A.m)) else Outcome.stalled
            solver = newton_solver(form.A, self.standard.At, self._context, options.linsolve, options.precond)
            self.path = Path(self.standard, solver, self._context, None)
            self.progress = Progress(self.path)
        path, progress = self.path, self.progress
        progress.wait_longer()
        while not progress.stalled():
            self._journal.begin_iteration()
            path.advance()
            errors = path.errors()
            progress.observe(max(errors))
            near = errors.gap <= options.tol and max(errors) <= FORECAST_SLACK * options.tol
            done = self._purify(max(errors), near) or (near and self._offer(path.point.x, path.point.y))
            self._journal.record(path)
            if done:
                return Outcome.accepted
            if watch_for_rays and progress.running_away():
                return Outcome.running_away
        return Outcome.accepted if self.offer_best() else Outcome.stalled

    def _purify(self, error: float, near: bool) -> bool:
        if not self._options.method.purify or error > T.pgap:
            return False
        face = Face(self.path)
        if face.undecided > T.und * len(self.path.point.s):
            return False
        ok = face.project_shrunk() if getattr(T, "shrunk", 0) else face.project_in_place()
        done = ok and self._offer(face.x, face.y)
        self._context.events.append(
            "purified"
            if done
            else f"wrong face {ok} {face.pe:.0e} {getattr(face, 'de', 0):.0e} {self._judge.last if ok else ''}"
        )
        return done

    def offer_best(self) -> bool:
        return self.path is not None and self._offer(*self.progress.best)

    def _offer(self, x: Floats | None, y: Floats | None) -> bool:
        x, y = self.standard.unscale(x, y)
        return self._judge(*(self.reduction.restore(x, y) if self.reduction else (x, y)))
