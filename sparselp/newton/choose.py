"""From `linsolve` and `precond` to a Newton solver."""

from __future__ import annotations

import numpy as np

from sparselp.linalg.schur import SchurSystem
from sparselp.linalg.sparse import Sparse
from sparselp.newton.analysis import cheapest_system
from sparselp.newton.factorised import Factorised
from sparselp.newton.interface import Context, NewtonSolver


def newton_solver(A: Sparse, At: Sparse, context: Context, linsolve: str, precond: object) -> NewtonSolver:
    if linsolve == "lsqr" or precond != "auto":
        from sparselp.newton.stable_lsqr import StableLSQR

        return StableLSQR(A, At, context, precond)
    if linsolve == "stable_direct":
        from sparselp.newton.stable_direct import StableDirect

        return StableDirect(A, At, context)
    if linsolve == "full":
        from sparselp.newton.full import FullSystem

        return FullSystem(A, At, context)
    if linsolve == "auto":
        return Factorised(A, cheapest_system(A, At, context), context)
    kept = np.full(A.n, linsolve == "augmented")
    return Factorised(A, SchurSystem(A, At, kept, context.clock, context.team), context)
