"""The ways to end at an iterate, the cheapest first: its face, the point itself, pure Newton steps."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sparselp.finish.purify import Face, tapia_indicators
from sparselp.ipm.iterate import Iterate
from sparselp.newton.policy import face_solver
from sparselp.runtime.arrays import Floats, Mask

# The forecast of the residuals is norm-wise and scaled, so the check is tried well before it meets `tol`.
FORECAST_SLACK = 100
# Purification is tried below the first error, once every indicator has settled. Below the second there are few
# digits left to wait for: it is tried regardless. A face that the iteration's factor fails on then gets its own,
# at most once for each digit gained, but not short of `tol`: the next iteration is cheaper, and likelier to succeed.
PURIFY_ERROR, LAST_DIGITS = 1e-5, 1e-10
# The gates of pure Newton steps are tried below this error, and after a failure a hundred times lower.
GATE_ERROR = 1e-3

Check = Callable[[Floats, Floats], bool]  # whether x and y pass


class Finish:
    """What the loop is handed. `passes(x, y)` takes a point of the standard form to the check.

    Attributes:
        inside: Whether it ended with the interior point itself, from which the loop could go on.
    """

    def __init__(self, passes: Check) -> None:
        self._passes, self._face_error, self._gate_error = passes, LAST_DIGITS, GATE_ERROR
        self.inside = False

    def __call__(self, iterate: Iterate) -> bool:
        method, error, in_place = iterate.context.method, iterate.error, iterate.solver.reusable_factor
        active = _settled_face(iterate) if error <= PURIFY_ERROR and method.purify else None
        done = active is not None and in_place and self._purify_in_place(iterate, active)
        if not done:
            done = self.inside = self._near(iterate)
        iterate.record()
        if not done and active is not None and (not in_place or error <= min(self._face_error, iterate.tol)):
            self._face_error = error / 10
            done = self.step_on_face(iterate, active, iterate.system.diagonals.X, "purified")
        if not done and method.pure_newton and error <= self._gate_error:
            done = self._pure_newton(iterate, method.pure_newton)
        return done

    def step_on_face(self, iterate: Iterate, active: Mask, D: Floats | None, event: str) -> bool:
        """An iteration of its own: the Newton step of the problem that is left on the face."""
        context, solver = iterate.context, iterate.solver
        context.begin_iteration()
        began, face = context.clock.elapsed(), Face(iterate.standard, iterate.point, active)
        if D is None and solver.reusable_factor:  # the analysis is at hand, and no factor is
            solver.update(face.inside.astype(float), np.ones(len(face.inside)))
            solved = face.project_in_place(solver)
        else:
            try:
                solved = face.project_shrunk(partial(face_solver, solver, context), D)
            except MemoryError:  # the iterations can end without a second factor
                context.note("no room for the face's own factor")
                solved = False
        done = solved and self._passes(face.x, face.y)
        context.note(f"{event}: {face}" if done else f"wrong face, undone: {face}")
        iterate.jump((face.x, face.y) if done else None, context.clock.elapsed() - began)
        return done

    def _purify_in_place(self, iterate: Iterate, active: Mask) -> bool:
        face = Face(iterate.standard, iterate.point, active)
        done = face.project_in_place(iterate.solver) and self._passes(face.x, face.y)
        iterate.context.note(f"purified: {face}" if done else f"wrong face, undone: {face}")
        return done

    def _pure_newton(self, iterate: Iterate, test: str) -> bool:
        from sparselp.finish.pure_newton import admitted, pure_newton_steps  # loads SciPy's sparse solvers

        if not admitted(iterate, test):
            return False
        self._gate_error = iterate.error / 100
        iterate.context.note(f"the {test} test admits pure Newton steps")
        iterate.context.begin_iteration()
        for _ in pure_newton_steps(iterate):
            done = self._near(iterate)
            iterate.record()
            if done:
                return True
            iterate.context.begin_iteration()
        return False

    def _near(self, iterate: Iterate) -> bool:
        point, tol = iterate.point, iterate.tol
        return iterate.gap <= tol and iterate.error <= FORECAST_SLACK * tol and self._passes(point.x, point.y)


def _settled_face(iterate: Iterate) -> Mask | None:
    active, undecided = tapia_indicators(iterate)
    return active if undecided == 0 or iterate.error <= LAST_DIGITS else None
