"""LSQR on the stable Jacobian, put together with each preconditioner and the basis that suits it."""

from typing import Any

from sparselp.context import Context
from sparselp.linalg.schur import SchurSystem
from sparselp.linalg.sparse import Sparse
from sparselp.newton.interface import MAX_LSQR_STEPS
from sparselp.newton.precond.basis import basis
from sparselp.newton.precond.block_chol import BlockFactor, CompleteFactor
from sparselp.newton.precond.diag import diag
from sparselp.newton.precond.ilu import IncompleteBlocks, IncompleteFactor
from sparselp.newton.precond.user import Users
from sparselp.newton.stable.jacobian import NullSpace
from sparselp.newton.stable.lsqr import StableLSQR
from sparselp.newton.stable.max_volume import MaxVolumeBasis
from sparselp.newton.stable.slack_basis import Level, basic_columns, null_space

FACTORED_STEPS = 300  # the most for one direction with a complete factor: more would only chase rounding
# The largest entries of W = D_B^-1 B^-1 E D_E that a basis may leave. They set the number of steps,
# except with a complete factor, which only needs W small enough for rounding.
PLAIN_BOUND = 10.0
FACTORED_BOUND = 1e3
# With `block_chol`, choosing a basis takes as long as this many directions, each of so many substitutions.
BASIS_COST, SUBSTITUTIONS = 2.0, 8


def with_block_chol(A: Sparse, At: Sparse, context: Context, schur: SchurSystem) -> StableLSQR:
    """The unweighted Jacobian needs a factor for each block."""
    bases, dual = MaxVolumeBasis(A, At, context, FACTORED_BOUND), CompleteFactor(schur, context)
    weighted = context.method.weighted
    primal = dual if weighted else CompleteFactor(schur.renewed(A, At, context.clock, context.team), context)
    solver = StableLSQR(At, context, "block_chol", BlockFactor(primal, dual, bases.heaviest), bases.at, FACTORED_STEPS)
    solver.update_cost = BASIS_COST + schur.factor_seconds / (SUBSTITUTIONS * schur.solve_seconds)
    return solver


def with_ilu(A: Sparse, At: Sparse, context: Context, levels: list[Level] | None) -> StableLSQR:
    """`levels` is a slack basis, if there is one."""
    if levels is not None:
        null = NullSpace(A, basic_columns(levels), context.clock)
        blocks = IncompleteBlocks(A, At, null_space(At, levels), context)
        return StableLSQR(At, context, "ilu", blocks, lambda D: null, MAX_LSQR_STEPS)
    bases, dual = MaxVolumeBasis(A, At, context, PLAIN_BOUND), IncompleteFactor(A, At, context)
    primal = dual if context.method.weighted else IncompleteFactor(A, At, context)
    return StableLSQR(At, context, "ilu", BlockFactor(primal, dual, bases.heaviest), bases.at, MAX_LSQR_STEPS)


def without_factor(A: Sparse, At: Sparse, context: Context, precond: Any) -> StableLSQR:
    """`precond` is `diag`, `basis`, `none` or the user's function."""
    ours = {"diag": diag, "basis": basis, "none": lambda J: None}
    name, preconditioner = ("user", Users(precond)) if callable(precond) else (precond, ours[precond])
    return StableLSQR(At, context, name, preconditioner, MaxVolumeBasis(A, At, context, PLAIN_BOUND).at, MAX_LSQR_STEPS)
