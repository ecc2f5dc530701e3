"""Pure Newton steps on s z = 0: no centring, full length, and no regard for the signs of s and z.

Close to a nondegenerate optimum they converge quadratically. The Jacobian is taken at |s| and |z|,
which every Newton solver can handle. That changes it by no more than the residual, and so keeps the rate.
"""

from __future__ import annotations

from collections.abc import Iterator
from time import perf_counter

import numpy as np

from sparselp.finish.gates import admits_pure_newton
from sparselp.ipm.path import Path
from sparselp.ipm.point import copy_point, new_point
from sparselp.ipm.steps import Steps

CONTRACTION = 0.5  # a step that leaves more of the error than this is outside the region of convergence
LEAST_PRODUCT = 1e-3  # of s z in the Jacobian, against mu: an exact zero would make D infinite


def admitted(path: Path, test: str) -> bool:
    X, Z, _ = path.directions.diagonals
    return admits_pure_newton(test, path.standard.form.A, path.standard.At, X, Z, path.solver, path.context)


def pure_newton_steps(path: Path) -> Iterator[None]:
    """Take a step for each item. If one fails to converge, the path goes back to where it stood."""
    saved, step, error = copy_point(path.point), new_point(path.standard.form), max(path.errors)
    while True:
        began, point, mu = perf_counter(), path.point, max(path.at.mu, 1e-40)
        s, z = np.abs(point.s), np.abs(point.z)
        s, z = (np.maximum(u, LEAST_PRODUCT * mu / (v + mu**0.5)) for u, v in ((s, z), (z, s)))
        path.directions.update(point._replace(s=s, z=z), path.at._replace(mu=mu))
        path.directions.solve(-point.s * point.z, step)
        path.direction_time = perf_counter() - began
        path.take(step, Steps(1.0, 1.0))
        path.context.events.append("pure Newton step")
        before, error = error, max(path.errors)
        yield
        if not error < CONTRACTION * before:
            path.context.events.append("pure Newton steps failed: back to the interior point")
            path.place(saved)
            return
