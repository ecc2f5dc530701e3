"""The interior-point method on one LP: presolve and scale it, run the loop, and bring its points back."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from sparselp.context import Context
from sparselp.driver.pivots import cold_start, trial_seconds
from sparselp.driver.solution import ReducedPoint
from sparselp.finish.finish import FINAL_ERROR, PURIFY_ERROR, Check, Finish
from sparselp.ipm.iterate import Iterate
from sparselp.ipm.loop import Ending, follow_central_path, start
from sparselp.ipm.warm import Guess
from sparselp.model.lp import LP
from sparselp.model.standard import Standard
from sparselp.newton.interface import NewtonSolver
from sparselp.newton.policy import newton_solver
from sparselp.presolve import Reduction
from sparselp.runtime.arrays import Floats

# Before crossover, at most so many more iterations sharpen the answer. Each gains a digit or two, if any are left.
MAX_SHARPENING_ITERATIONS = 4


class BarrierProblem:
    """The presolved and scaled LP. `passes(x, y)` checks a point of the LP as given.

    `solve_otherwise` is called if directions fall short far from the optimum, and says whether it found an answer.
    """

    def __init__(
        self,
        lp: LP,
        reduction: Reduction | None,
        context: Context,
        passes: Check,
        solve_otherwise: Callable[[], bool] = lambda: False,
    ) -> None:
        self._solve_otherwise = solve_otherwise
        self._reduction = reduction
        self._context = context
        self._standard = Standard(reduction.lp if reduction else lp, context.method.scale)
        self._offer = _Offers(self._standard, reduction, passes)
        self._finish = Finish(self._offer)
        self._iterate: Iterate | None = None
        context.clock.check()

    @property
    def answer(self) -> ReducedPoint | None:
        """The last point that has passed."""
        return self._offer.passed

    def solve(self, guess: tuple[Floats, Floats] | None = None) -> Ending:
        """Solve from the guessed x and y if that goes well, and otherwise from a cold start."""
        A = self._standard.form.A
        if A.n == 0:
            return Ending.converged if self._offer(np.zeros(0), np.zeros(A.m)) else Ending.stalled
        if guess is not None and self._solve_warm(*guess):
            return Ending.converged
        solver = self._solver  # made first, since the cost of its factor decides whether pivots are tried
        if self._solve_by_pivots():
            return Ending.converged
        self._iterate = start(self._standard, solver, self._context)
        return self._follow(self._iterate)

    def _solve_by_pivots(self) -> bool:
        """If a factor is costly, try the simplex method on the presolved LP. Returns whether its answer passes."""
        reduction = self._reduction
        if reduction is None or not (seconds := trial_seconds(reduction.lp, self._context)):
            return False
        vertex = cold_start(reduction.lp, seconds, self._context)
        return vertex is not None and self._offer.unscaled(*vertex)

    def _solve_warm(self, x: Floats, y: Floats) -> bool:
        """Project onto the face of the bounds that were active. If that fails, iterate from the recentred point."""
        standard, context = self._standard, self._context
        if self._reduction:
            x, y = self._reduction.reduce(x, y)
        guess = Guess(standard, *standard.scale(x, y))
        point = guess.recentred()
        if point is None:
            context.note("warm start too far off: cold start")
            return False
        self._iterate = iterate = start(standard, self._solver, context, point)
        iterate.progress.hurry()
        active = guess.active()
        if active is not None and self._finish.step_on_face(iterate, active, None, "affine step on the old support"):
            return True
        context.note("recentred")
        if self._follow(iterate) is Ending.converged:
            return True
        context.note("warm start failed: cold start")
        return False

    def resume(self) -> Ending:
        """Go on after a divergence that proved nothing."""
        assert self._iterate is not None
        self._iterate.progress.ignore_divergence()
        return self._follow(self._iterate)

    def sharpened(self) -> ReducedPoint | None:
        """Iterate on from an interior answer until its active bounds are clear, to prepare for crossover.

        Crossover from a face that is slightly wrong ends on a basis that is slightly infeasible, and the pivots that
        mend it can cost as much as all the iterations. Returns None if the answer is sharp enough already, or no
        iterations are left.
        """
        iterate, context = self._iterate, self._context
        last = min(len(context.history) + MAX_SHARPENING_ITERATIONS, context.options.max_iter)

        def enough(iterate: Iterate) -> bool:
            return iterate.error <= FINAL_ERROR or len(context.history) >= last

        def finish(iterate: Iterate) -> bool:
            iterate.record()
            return enough(iterate)

        if iterate is None or not self._finish.inside or enough(iterate):
            return None
        context.note("sharpening for a vertex")
        follow_central_path(iterate, finish)
        return ReducedPoint(*self._standard.unscale(*iterate.progress.best), self._reduction)

    def offer_best(self) -> bool:
        """Check the best iterate so far, and say whether it passes."""
        return self._iterate is not None and self._offer(*self._iterate.progress.best)

    def least_infeasibility(self) -> float:
        """The least sum of the relative primal and dual residuals over the iterates."""
        return np.inf if self._iterate is None else self._iterate.progress.least_infeasibility

    def rays(self) -> list[tuple[Floats, Floats]]:
        """Pairs of candidates for a ray and a Farkas vector of the LP as given: the last direction, and the point."""
        headings = [] if self._iterate is None else [self._iterate.direction, self._iterate.point]
        rays = [self._standard.unscale(v.x, v.y, ray=True) for v in headings]
        reduction = self._reduction
        return [(reduction.restore_ray(x), reduction.restore_farkas(y)) for x, y in rays] if reduction else rays

    @cached_property
    def _solver(self) -> NewtonSolver:
        with self._context.timing("analysis"):
            return newton_solver(self._standard.form.A, self._standard.At, self._context)

    def _follow(self, iterate: Iterate) -> Ending:
        def finish(iterate: Iterate) -> bool:
            lost_digits_early = not iterate.system.accurate and iterate.error > PURIFY_ERROR
            return self._finish(iterate) or (lost_digits_early and self._solve_otherwise())

        ending = follow_central_path(iterate, finish)
        return Ending.converged if ending is Ending.stalled and self.offer_best() else ending


class _Offers:
    """Checks points of the standard form on the LP as given, and remembers the last that passed.

    As a method of `BarrierProblem` it would make a reference cycle, which would keep the factors alive after the solve.
    """

    def __init__(self, standard: Standard, reduction: Reduction | None, passes: Check) -> None:
        self._standard = standard
        self._reduction = reduction
        self._passes = passes
        self.passed: ReducedPoint | None = None

    def __call__(self, x: Floats, y: Floats) -> bool:
        return self.unscaled(*self._standard.unscale(x, y))

    def unscaled(self, x: Floats, y: Floats) -> bool:
        """The same for a point of the presolved LP."""
        passes = self._passes(*self._reduction.restore(x, y)) if self._reduction else self._passes(x, y)
        if passes:
            self.passed = ReducedPoint(x, y, self._reduction)
        return passes
