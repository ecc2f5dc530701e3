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

# A step that leaves more than this share of the error is outside the region of quadratic convergence.
MAX_CONTRACTION = 0.5
# In the Jacobian, each s z is raised to about this share of mu, since an exact zero would make X/Z zero or infinite.
MIN_PRODUCT_OVER_MU = 1e-3


def admitted(iterate: Iterate, test: str) -> bool:
    X, Z, _ = iterate.system.diagonals
    return admits_pure_newton(test, iterate.standard.form.A, iterate.standard.At, X, Z, iterate.solver, iterate.context)


def pure_newton_steps(iterate: Iterate) -> Iterator[None]:
    """Yield after each step. If one fails to converge, put the iterate back where it stood before the first."""
    saved = copy_point(iterate.point)
    step = new_point(iterate.standard.form)
    error = iterate.error
    while True:
        point = iterate.point
        mu = max(iterate.at.mu, 1e-40)  # a full step can make it exactly zero
        least_product = MIN_PRODUCT_OVER_MU * mu
        abs_s, abs_z = np.abs(point.s), np.abs(point.z)
        # The term sqrt(mu) keeps the floors small where s and z both vanish.
        s = np.maximum(abs_s, least_product / (abs_z + mu**0.5))
        z = np.maximum(abs_z, least_product / (abs_s + mu**0.5))
        iterate.system.factorise(point._replace(s=s, z=z), iterate.at._replace(mu=mu))
        iterate.system.solve(-point.s * point.z, step)
        iterate.step(step, Steps(1.0, 1.0))
        iterate.context.events.append("pure Newton step")
        before, error = error, iterate.error
        yield
        if not error < MAX_CONTRACTION * before:
            iterate.context.events.append("pure Newton steps failed: back to the interior point")
            iterate.place(saved)
            return
