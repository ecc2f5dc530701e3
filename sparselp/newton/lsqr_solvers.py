"""LSQR on the stable Jacobian, put together with each preconditioner and the basis that suits it."""

from typing import Any

from sparselp.context import Context
from sparselp.linalg.schur import SchurSystem
from sparselp.linalg.sparse import Sparse
from sparselp.newton.direct.analysis import cheapest_system
from sparselp.newton.interface import MAX_LSQR_STEPS, NewtonSolver
from sparselp.newton.precond.basis import basis
from sparselp.newton.precond.block_chol import BlockFactor, CompleteFactor
from sparselp.newton.precond.diag import diag
from sparselp.newton.precond.ilu import IncompleteBlocks, IncompleteFactor
from sparselp.newton.precond.user import Users
from sparselp.newton.stable.face import FaceLSQR
from sparselp.newton.stable.factored import FactoredLSQR
from sparselp.newton.stable.jacobian import NullSpace
from sparselp.newton.stable.lsqr import StableLSQR
from sparselp.newton.stable.matrix_free import MatrixFree
from sparselp.newton.stable.max_volume import MaxVolumeBasis
from sparselp.newton.stable.slack_basis import basic_columns, null_space, slack_levels
from sparselp.newton.stable.through_basis import BasisLSQR
from sparselp.runtime.arrays import Ints

FACTORED_STEPS = 300  # the most for one direction with a complete factor: more would only chase rounding
# The largest rows of W = D_B^-1 B^-1 E D_E that a basis may leave. They set the number of steps, except with a
# complete factor, where they matter only in the rows that it has lost.
PLAIN_BOUND = 10.0
FACTORED_BOUND = 30.0
# With both blocks iterated, moving the basis takes as long as this many directions, each of so many substitutions.
BASIS_COST, SUBSTITUTIONS = 2.0, 8


def named_lsqr(A: Sparse, At: Sparse, context: Context, precond: Any) -> NewtonSolver:
    """`precond` is any name but `auto`, or the user's function."""
    if precond == "block_chol":
        return with_block_chol(A, At, context, cheapest_system(A, At, context))
    if precond == "ilu":
        return _with_ilu(A, At, context)
    levels = slack_levels(A, At) if precond in ("diag", "triangular") and context.method.weighted else None
    if levels is not None:
        return MatrixFree(A, At, context, precond, levels, MAX_LSQR_STEPS)
    if precond == "triangular":
        context.note("triangular needs a slack basis and the weighted Jacobian: now basis")
    if precond in ("basis", "triangular"):
        return with_basis(A, At, context)
    ours = {"diag": diag, "none": lambda J: None}
    name, preconditioner = ("user", Users(precond)) if callable(precond) else (precond, ours[precond])
    return StableLSQR(At, context, name, preconditioner, MaxVolumeBasis(A, At, context, PLAIN_BOUND).at, MAX_LSQR_STEPS)


def on_face(A: Sparse, At: Sparse, context: Context, precond: str | None) -> NewtonSolver:
    """For the columns of a face. A preconditioner that has no use for a square basis gives way to `triangular`."""
    if precond in ("block_chol", "basis"):
        solver = named_lsqr(A, At, context, precond)
        if isinstance(solver, FactoredLSQR):
            solver.lends_factor = False  # so that LSQR runs
        return solver
    if precond != "triangular":
        context.note("projected with triangular")
    return FaceLSQR(A, At, context)


def with_block_chol(A: Sparse, At: Sparse, context: Context, schur: SchurSystem) -> StableLSQR:
    """The papers' variants iterate on both blocks throughout, and the unweighted Jacobian needs a factor for each."""
    bases, weighted = MaxVolumeBasis(A, At, context, FACTORED_BOUND), context.method.weighted
    if weighted and not context.method.fixed_basis:
        return FactoredLSQR(A, At, context, schur, bases, FACTORED_STEPS)
    dual = CompleteFactor(schur, context)
    primal = dual if weighted else CompleteFactor(schur.renewed(A, At, context.clock, context.team), context)
    solver = StableLSQR(At, context, "block_chol", BlockFactor(primal, dual, bases.heaviest), bases.at, FACTORED_STEPS)
    solver.update_cost = BASIS_COST + schur.factor_seconds / (SUBSTITUTIONS * schur.solve_seconds)
    return solver


def with_basis(A: Sparse, At: Sparse, context: Context, first: Ints | None = None) -> StableLSQR:
    """`first` is a basis to start from, for an A of full rank."""
    bases = MaxVolumeBasis(A, At, context, PLAIN_BOUND, first)
    if context.method.weighted and not context.method.fixed_basis:
        return BasisLSQR(At, context, bases.at, MAX_LSQR_STEPS)
    return StableLSQR(At, context, "basis", basis, bases.at, MAX_LSQR_STEPS)


def _with_ilu(A: Sparse, At: Sparse, context: Context) -> StableLSQR:
    if (levels := slack_levels(A, At)) is not None:
        null = NullSpace(A, basic_columns(levels), context.clock)
        blocks = IncompleteBlocks(A, At, null_space(A, levels), context)
        return StableLSQR(At, context, "ilu", blocks, lambda D: null, MAX_LSQR_STEPS)
    bases, dual = MaxVolumeBasis(A, At, context, PLAIN_BOUND), IncompleteFactor(A, At, context)
    primal = dual if context.method.weighted else IncompleteFactor(A, At, context)
    return StableLSQR(At, context, "ilu", BlockFactor(primal, dual, bases.heaviest), bases.at, MAX_LSQR_STEPS)
