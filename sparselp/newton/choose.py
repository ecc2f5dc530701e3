"""From `linsolve` and `precond` to a Newton solver. The rarer ones are imported when asked for."""

from __future__ import annotations

from sparselp.linalg.sparse import Sparse, transpose
from sparselp.newton.analysis import cheapest_system, named_system
from sparselp.newton.automatic import Automatic
from sparselp.newton.factorised import Factorised
from sparselp.newton.interface import Context, NewtonSolver
from sparselp.options import Options


def newton_solver(A: Sparse, At: Sparse, context: Context, options: Options) -> NewtonSolver:
    linsolve, precond = options.linsolve, options.precond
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
        return Automatic(A, At, context)
    return Factorised(A, named_system(A, At, context, keep_all=linsolve == "augmented"), context)


def face_solver(solver: NewtonSolver, context: Context, options: Options, A_B: Sparse) -> NewtonSolver:
    """For the columns of a face, a solver of the kind that found it."""
    At = transpose(A_B)
    if solver.name == "lsqr" and solver.precond != "block_chol":
        from sparselp.newton.face_lsqr import FaceLSQR

        return FaceLSQR(A_B, At, context)
    if options.linsolve == options.precond == "auto":
        return Factorised(A_B, cheapest_system(A_B, At, context), context)
    return newton_solver(A_B, At, context, options)
