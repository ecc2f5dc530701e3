"""From `linsolve` and `precond` to a Newton solver. The rarer ones are imported when asked for."""

from __future__ import annotations

from math import inf

import numpy as np

from sparselp.linalg.schur import SchurSystem, TooMuchFill
from sparselp.linalg.sparse import Sparse, transpose
from sparselp.newton.analysis import cheapest_system, iteration_seconds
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


def face_solver(solver: NewtonSolver, context: Context, linsolve: str, precond: object, A_B: Sparse) -> NewtonSolver:
    """For the columns of a face, a solver of the kind that found it."""
    if solver.name == "lsqr" and solver.precond != "block_chol":
        from sparselp.newton.face_lsqr import FaceLSQR

        return FaceLSQR(A_B, transpose(A_B), context)
    return newton_solver(A_B, transpose(A_B), context, linsolve, precond)
