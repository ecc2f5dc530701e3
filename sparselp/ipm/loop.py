"""The primal-dual interior-point method: one loop, for every Newton solver."""

from collections.abc import Callable
from enum import Enum, auto

from sparselp.context import Context
from sparselp.ipm.correctors import PredictorCorrector
from sparselp.ipm.iterate import Iterate
from sparselp.ipm.point import Point
from sparselp.ipm.start import starting_point
from sparselp.ipm.steps import step_lengths
from sparselp.model.standard import Standard
from sparselp.newton.interface import NewtonSolver


class Ending(Enum):
    converged = auto()
    diverging = auto()
    stalled = auto()


def start(standard: Standard, solver: NewtonSolver, context: Context, warm: Point | None = None) -> Iterate:
    return Iterate(standard, solver, context, warm or starting_point(standard.form, solver, context.method))


def follow_central_path(iterate: Iterate, finish: Callable[[Iterate], bool]) -> Ending:
    """Iterate until there is an answer, or the iterates diverge or stall.

    `finish` is called after each step. It records the iteration, and says whether an answer has passed the check.
    """
    context, progress = iterate.context, iterate.progress
    search = PredictorCorrector(iterate.system, iterate.affine, context)
    while not progress.stalled():
        context.begin_iteration()
        point, mu = iterate.point, iterate.at.mu
        iterate.linearise()
        search.predict(point, mu, iterate.steps)
        direction = search.correct(point, mu)
        iterate.step(direction, step_lengths(point, direction, mu, context.method))
        progress.observe(iterate.point, iterate.at, iterate.error)
        if finish(iterate):
            return Ending.converged
        if progress.diverging():
            return Ending.diverging
        iterate.lift_if_too_small()
    return Ending.stalled
