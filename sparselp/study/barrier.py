"""The primal log barrier, with Ax = b enforced by an augmented Lagrangian that L-BFGS minimises.

For mu = 1/t and the slacks s of the bounds, each iteration finds the x that minimises

    c'x - mu sum log s + y'(b - Ax) + penalty/2 |b - Ax|^2

and adds penalty (b - Ax) to y. Once that minimisation converges with max |b - Ax| <= mu, t grows. No linear system is
solved, so the work depends on the penalty and on the condition of the optimal basis. The method is that of the report
by Xie, Liu and Yu: see docs/papers.md.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import ClassVar

import numpy as np
from scipy.optimize import Bounds, minimize

from sparselp.ipm.start import uniform_start
from sparselp.linalg.sparse import to_scipy
from sparselp.model.lp import minimisation, tidy
from sparselp.model.standard import Standard
from sparselp.options import Options, check_number
from sparselp.problem import Problem
from sparselp.result import Iteration, Result, Status
from sparselp.runtime.arrays import Floats
from sparselp.runtime.clock import Clock, OutOfTime
from sparselp.runtime.threads import serial_blas
from sparselp.verify.claim import Errors, claim_of

# L-BFGS takes at most this many steps before y is updated and the scaling of the variables is renewed.
MAX_LBFGS_STEPS = 500
# L-BFGS stops when no entry of the scaled gradient exceeds this multiple of mu / sqrt(penalty).
LBFGS_TOLERANCE = 0.1
# One minimisation must leave this share of each slack, so that log s exists.
MIN_SLACK_SHARE = 1e-3
# Below this mu, the barrier term is lost in the rounding of the objective.
MIN_BARRIER_MU = 1e-16


@dataclass(frozen=True)
class Barrier:
    """The two settings on which the method's speed depends.

    Attributes:
        penalty: The weight of |b - Ax|^2 / 2 beside c'x. In the form t c'x - sum log s, the weight is t times this.
        growth: The factor by which t grows.
    """

    penalty: float = 100.0
    growth: float = 10.0

    # The options of `solve` that it accepts. It has one thread and no presolve, whatever they say.
    OPTIONS: ClassVar = ("tol", "max_iter", "time_limit", "callback", "threads", "presolve", "relax_integrality")

    def __post_init__(self) -> None:
        check_number("penalty", self.penalty, lambda v: 0 < v < inf, "above 0")
        check_number("growth", self.growth, lambda v: 1 < v < inf, "above 1")


class Lagrangian:
    """The iterate (x, y) and mu, for an LP in the loop's standard form."""

    def __init__(self, standard: Standard, barrier: Barrier, clock: Clock) -> None:
        self._form = standard.form
        self._barrier = barrier
        self._clock = clock
        self._A, self._At = to_scipy(standard.form.A), to_scipy(standard.At)
        self._column_squares = self._A.power(2).sum(axis=0)
        column, sign, value = standard.form.bounds
        self.x = uniform_start(standard.form, 1.0).x
        self.y = np.zeros(self._A.shape[0])
        self.mu = 1.0
        # A column with two bounds starts midway between them.
        bound_count = np.bincount(column, minlength=len(self.x))
        midpoint = np.bincount(column, value, len(self.x)) / 2
        self.x = np.where(bound_count == 2, midpoint, self.x)
        self._s = sign * (self.x[column] - value)

    def advance(self) -> int:
        """Minimise over x, update y and mu, and return the number of L-BFGS steps."""
        column, sign, _ = self._form.bounds
        dx, steps, converged = self._minimise() if len(self.x) else (self.x, 0, True)
        self.x += dx
        self._s += sign * dx[column]
        residual = self._form.b - self._A @ self.x
        self.y += self._barrier.penalty * residual
        if converged and np.abs(residual).max(initial=0.0) <= self.mu:
            self.mu /= self._barrier.growth
        return steps

    def _minimise(self) -> tuple[Floats, int, bool]:
        """Returns the change dx that minimises the function, the number of steps, and whether L-BFGS converged.

        L-BFGS is given the change in the function, which keeps the digits of a small decrease. Its variables are u,
        with dx = mu H^-1/2 u for the diagonal H of the Hessian, and the function is divided by mu^2. So the Hessian in
        u has a unit diagonal.
        """
        column, sign, _ = self._form.bounds
        s = self._s
        mu = self.mu
        penalty = self._barrier.penalty
        n = len(self.x)
        # The gradient at dx = 0 of all but the barrier term.
        slope = self._form.c - self._At @ (self.y + penalty * (self._form.b - self._A @ self.x))
        curvature = penalty * self._column_squares + np.bincount(column, mu / s**2, n)
        scale = np.where(curvature > 0, curvature, 1.0) ** -0.5

        def value_and_gradient(u: Floats) -> tuple[float, Floats]:
            self._clock.check()
            dx = mu * scale * u
            ds = sign * dx[column]
            change = self._A @ dx
            value = slope @ dx + penalty / 2 * (change @ change) - mu * np.log1p(ds / s).sum()
            gradient = slope + penalty * (self._At @ change) - np.bincount(column, mu * sign / (s + ds), n)
            return value / mu**2, scale * gradient / mu

        lower, upper = np.full(n, -inf), np.full(n, inf)
        room = (1 - MIN_SLACK_SHARE) * s / (mu * scale[column])
        lower[column[sign > 0]] = -room[sign > 0]
        upper[column[sign < 0]] = room[sign < 0]
        limits = {"maxiter": MAX_LBFGS_STEPS, "gtol": LBFGS_TOLERANCE / penalty**0.5, "ftol": 0.0}
        found = minimize(
            value_and_gradient, np.zeros(n), jac=True, method="L-BFGS-B", bounds=Bounds(lower, upper), options=limits
        )
        return mu * scale * found.x, found.nit, found.nit < MAX_LBFGS_STEPS


def log_barrier(problem: Problem, options: Options, barrier: Barrier) -> Result:
    """Solve by the log barrier. The status `optimal` has passed the same check as in `solve`.

    It finds no certificates, so an LP without an optimum ends at a limit or with `numerical_error`.
    """
    if problem.integrality is not None and not options.relax_integrality:
        raise ValueError("the problem has integer columns; relax_integrality=True solves its relaxation")
    run = _Run(problem, options, barrier)
    with serial_blas(), np.errstate(all="ignore"):
        try:
            return run.result(run.iterate())
        except OutOfTime:
            return run.result(Status.time_limit)
        except KeyboardInterrupt:
            return run.result(Status.interrupted)


class _Run:
    """The history of the iterations, and their best point in the user's space."""

    def __init__(self, problem: Problem, options: Options, barrier: Barrier) -> None:
        self._options = options
        self._clock = Clock(options.time_limit)
        self._lp = minimisation(problem)
        self._sense = -1.0 if problem.maximize else 1.0
        self._standard = Standard(self._lp, False)
        self._lagrangian = Lagrangian(self._standard, barrier, self._clock)
        self._history: list[Iteration] = []
        self._best = self._point()

    def iterate(self) -> Status:
        options = self._options
        lagrangian = self._lagrangian
        while max(self._best[2]) > options.tol:
            if len(self._history) >= options.max_iter:
                return Status.iteration_limit
            began = self._clock.elapsed()
            mu = lagrangian.mu
            steps = lagrangian.advance()
            x, _, errors = point = self._point()
            if max(errors) == inf or mu < MIN_BARRIER_MU:
                return Status.numerical_error
            self._best = min(point, self._best, key=lambda candidate: max(candidate[2]))
            now = self._clock.elapsed()
            row = Iteration(
                iteration=len(self._history) + 1, time=now, objective=self._objective(x), mu=mu,
                primal_residual=errors.primal, dual_residual=errors.dual, gap=errors.gap,
                primal_step=1.0, dual_step=1.0, solver="lbfgs", precond=None, lsqr_steps=0,
                precond_time=0.0, direction_time=now - began, events=(f"{steps} L-BFGS steps",),
            )  # fmt: skip
            self._history.append(row)
            if options.callback is not None and options.callback(row) is True:
                return Status.interrupted
        return Status.optimal

    def result(self, status: Status) -> Result:
        x, y, errors = self._best
        z = self._lp.c - to_scipy(self._lp.A).T @ y
        return Result(
            status=status, message=f"The log barrier ended as {status}, with an error of {max(errors):.0e}.",
            x=x, y=self._sense * y, z=self._sense * z, objective=self._objective(x),
            primal_residual=errors.primal, dual_residual=errors.dual, gap=errors.gap,
            iterations=len(self._history), time=self._clock.elapsed(), history=tuple(self._history),
        )  # fmt: skip

    def _point(self) -> tuple[Floats, Floats, Errors]:
        x, y = tidy(self._lp, *self._standard.unscale(self._lagrangian.x, self._lagrangian.y))
        return x, y, claim_of(self._lp, x, y).errors

    def _objective(self, x: Floats) -> float:
        return self._sense * float(self._lp.c @ x + self._lp.offset)
