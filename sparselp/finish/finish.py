"""The ways to get an answer from an iterate, in the order in which they are tried after each step.

1. Purify: project it onto the optimal face that it points to, with the factor that the iteration has made.
2. Check the interior point itself.
3. Purify with a new factor, of the face's columns alone. That counts as an iteration.
4. Take pure Newton steps, if the user's `Method` asks for them.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from sparselp.finish.purify import Face, tapia_indicators
from sparselp.ipm.iterate import Iterate
from sparselp.newton.policy import face_solver
from sparselp.runtime.arrays import Floats, Mask

# The iterate's error only forecasts the check on the user's data, so that is tried from this many times `tol` down.
FORECAST_SLACK = 100
# Below this error, purification is tried as soon as every Tapia indicator is near 0 or 1.
PURIFY_ERROR = 1e-5
# Below this error, few digits are left to gain, so purification no longer waits for the indicators.
FINAL_ERROR = 1e-10
# The test that admits pure Newton steps is tried below this error. If the steps fail, it waits for two more digits.
GATE_ERROR = 1e-3

Check = Callable[[Floats, Floats], bool]  # whether x and y pass


class Finish:
    """The `finish` that the loop calls after each step. `passes(x, y)` checks a point of the standard form.

    Attributes:
        inside: Whether the answer is the interior point itself, from which the loop could go on.
    """

    def __init__(self, passes: Check) -> None:
        self._passes = passes
        self._face_error = FINAL_ERROR  # the error below which a face may get a factor of its own
        self._gate_error = GATE_ERROR
        self.inside = False

    def __call__(self, iterate: Iterate) -> bool:
        """Record the iteration, and say whether an answer has passed the check."""
        method = iterate.context.method
        error = iterate.error
        in_place = iterate.solver.reusable_factor
        active = _settled_face(iterate) if error <= PURIFY_ERROR and method.purify else None
        done = active is not None and in_place and self._purify_in_place(iterate, active)
        if not done:
            done = self.inside = self._point_passes(iterate)
        iterate.record()
        # If the iteration's factor has failed on the face, a new one is made at most once for each digit gained, and
        # only below `tol`. Above it, another iteration is cheaper and likelier to succeed.
        if not done and active is not None and (not in_place or error <= min(self._face_error, iterate.tol)):
            self._face_error = error / 10
            done = self.step_on_face(iterate, active, iterate.system.diagonals.X, "purified")
        if not done and method.pure_newton and error <= self._gate_error:
            done = self._pure_newton(iterate, method.pure_newton)
        return done

    def step_on_face(self, iterate: Iterate, active: Mask, D: Floats | None, event: str) -> bool:
        """Project onto the face with these active bounds, as an iteration of its own. Returns whether that passes.

        D (n) weights the projection, and None weights all columns alike. `event` names a success in the history.
        """
        context, solver = iterate.context, iterate.solver
        context.begin_iteration()
        began = context.clock.elapsed()
        face = Face(iterate.standard, iterate.point, active)
        if D is None and solver.reusable_factor:
            # A warm start has no factor yet. Weights of 0 and 1 select the face's columns, and need no new analysis.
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
            done = self._point_passes(iterate)
            iterate.record()
            if done:
                return True
            iterate.context.begin_iteration()
        return False

    def _point_passes(self, iterate: Iterate) -> bool:
        """Whether the iterate itself is an answer. The check is made only if the forecast gives it a chance."""
        point, tol = iterate.point, iterate.tol
        return iterate.gap <= tol and iterate.error <= FORECAST_SLACK * tol and self._passes(point.x, point.y)


def _settled_face(iterate: Iterate) -> Mask | None:
    """The active bounds, or None if it is too early to tell them."""
    active, undecided = tapia_indicators(iterate)
    return active if undecided == 0 or iterate.error <= FINAL_ERROR else None
