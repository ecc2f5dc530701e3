"""Pure Newton steps on s z = 0: no centring, full length, and no regard for the signs of s and z.

Close to a nondegenerate optimum they converge quadratically. The Jacobian is taken at |s| and |z|,
which every Newton solver can handle. That changes it by no more than the residual, and so keeps the rate.
"""

from collections.abc import Iterator

import numpy as np

from sparselp.finish.gates import admits_pure_newton
from sparselp.ipm.iterate import Iterate
from sparselp.ipm.point import copy_point, new_point
from sparselp.ipm.steps import Steps

CONTRACTION = 0.5  # a step that leaves more of the error than this is outside the region of convergence
LEAST_PRODUCT = 1e-3  # of s z in the Jacobian, against mu: an exact zero would make D infinite


def admitted(iterate: Iterate, test: str) -> bool:
    X, Z, _ = iterate.system.diagonals
    return admits_pure_newton(test, iterate.standard.form.A, iterate.standard.At, X, Z, iterate.solver, iterate.context)


def pure_newton_steps(iterate: Iterate) -> Iterator[None]:
    """Take a step for each item. If one fails to converge, the iterate goes back to where it stood."""
    saved, step, error = copy_point(iterate.point), new_point(iterate.standard.form), iterate.error
    while True:
        point, mu = iterate.point, max(iterate.at.mu, 1e-40)
        s, z = np.abs(point.s), np.abs(point.z)
        s, z = (np.maximum(u, LEAST_PRODUCT * mu / (v + mu**0.5)) for u, v in ((s, z), (z, s)))
        iterate.system.factorise(point._replace(s=s, z=z), iterate.at._replace(mu=mu))
        iterate.system.solve(-point.s * point.z, step)
        iterate.step(step, Steps(1.0, 1.0))
        iterate.context.events.append("pure Newton step")
        before, error = error, iterate.error
        yield
        if not error < CONTRACTION * before:
            iterate.context.events.append("pure Newton steps failed: back to the interior point")
            iterate.place(saved)
            return
