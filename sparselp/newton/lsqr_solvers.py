"""LSQR on the stable Jacobian, put together with each preconditioner and the basis that suits it.

Two fields of `Method` select the variants of the papers in docs/papers.md. Without `weighted`, the rows of J are not
scaled by (XZ)^-1/2, so its two column blocks are not orthogonal. With `fixed_basis`, B does not follow the iterate.
Either one calls for the general recurrence, `BothBlocks`. The default has a cheaper one for most preconditioners.
"""

from typing import Any

from sparselp.context import Context
from sparselp.linalg.schur import SchurSystem
from sparselp.linalg.sparse import Sparse
from sparselp.newton.allowance import Allowance
from sparselp.newton.direct.analysis import cheapest_system
from sparselp.newton.direct.factorised import Factorised
from sparselp.newton.interface import NewtonSolver
from sparselp.newton.precond.basis import basis
from sparselp.newton.precond.block_chol import BlockFactor, CompleteFactor
from sparselp.newton.precond.diag import diag
from sparselp.newton.precond.heavy_rows import HeavyRowsLSQR
from sparselp.newton.precond.ilu import IncompleteBlocks, IncompleteFactor
from sparselp.newton.precond.user import UserPreconditioner
from sparselp.newton.stable.both_blocks import BothBlocks, Preconditioner
from sparselp.newton.stable.dual_block import DualBlock
from sparselp.newton.stable.face import FaceLSQR
from sparselp.newton.stable.factored import FactoredLSQR
from sparselp.newton.stable.jacobian import NullSpace
from sparselp.newton.stable.lsqr import BasisRule, StableLSQR
from sparselp.newton.stable.matrix_free import MatrixFree
from sparselp.newton.stable.max_volume import MaxVolumeBasis
from sparselp.newton.stable.slack_basis import Level, basic_columns, null_space, slack_levels
from sparselp.newton.stable.through_basis import ThroughBasis
from sparselp.runtime.arrays import Ints


def named_lsqr(A: Sparse, At: Sparse, context: Context, precond: Any) -> NewtonSolver:
    """The solver for the user's `precond`: a function, or any name but `auto` and `block_chol`."""
    if precond == "ilu":
        return _with_ilu(A, At, context)
    levels = slack_levels(A, At) if precond in ("diag", "triangular") and context.method.weighted else None
    if levels is not None:
        return with_slack_basis(A, At, context, precond, levels, Allowance())
    if precond == "triangular":
        context.note("triangular needs a slack basis and the weighted Jacobian: now basis")
    if precond in ("basis", "triangular"):
        return with_basis(A, At, context, Allowance())
    built_in = {"diag": diag, "none": lambda J: None}
    name, preconditioner = ("user", UserPreconditioner(precond)) if callable(precond) else (precond, built_in[precond])
    return _on_both_blocks(A, At, context, name, preconditioner, MaxVolumeBasis(A, At, context).at)


def on_face(A: Sparse, At: Sparse, context: Context, precond: str | None) -> NewtonSolver:
    """The solver for the projection onto a face, whose columns are A, after a solve with `precond`.

    `block_chol` and `basis` are kept. Any other preconditioner gives way to `triangular`, in the form of `FaceLSQR`,
    which suits a matrix that is nearly square and may have low rank.
    """
    if precond == "block_chol":
        schur = cheapest_system(A, At, context)
        method = context.method
        if method.weighted and not method.fixed_basis:
            return Factorised(A, schur, context)  # the projection does its own refining
        return with_block_chol(A, At, context, schur)
    if precond == "basis":
        return with_basis(A, At, context, Allowance())
    if precond != "triangular":
        context.note("projected with triangular")
    return FaceLSQR(A, At, context)


def with_block_chol(A: Sparse, At: Sparse, context: Context, schur: SchurSystem) -> NewtonSolver:
    """LSQR with complete Cholesky factors: one for both blocks if J is weighted, and otherwise one for each."""
    bases = MaxVolumeBasis(A, At, context)
    weighted = context.method.weighted
    if weighted and not context.method.fixed_basis:
        return FactoredLSQR(A, At, context, schur, bases)
    dual = CompleteFactor(schur, context)
    primal = dual if weighted else CompleteFactor(schur.another(), context)
    return _on_both_blocks(A, At, context, "block_chol", BlockFactor(primal, dual, bases.heaviest), bases.at)


def with_heavy_rows(A: Sparse, At: Sparse, context: Context, allowance: Allowance) -> NewtonSolver:
    context.note("factor of the heavy rows")
    return HeavyRowsLSQR(A, At, context, allowance)


def with_slack_basis(
    A: Sparse, At: Sparse, context: Context, precond: str, levels: list[Level], allowance: Allowance
) -> StableLSQR:
    return StableLSQR(A, At, context, precond, MatrixFree(A, At, context, precond, levels), allowance)


def with_basis(A: Sparse, At: Sparse, context: Context, allowance: Allowance, first: Ints | None = None) -> StableLSQR:
    """`first` is a basis to start from, for an A of full rank."""
    bases = MaxVolumeBasis(A, At, context, first, allowance)
    if context.method.weighted and not context.method.fixed_basis:
        return StableLSQR(A, At, context, "basis", ThroughBasis(A, At, context, bases.at), allowance)
    return StableLSQR(A, At, context, "basis", BothBlocks(At, context, basis, bases.at), allowance)


def _with_ilu(A: Sparse, At: Sparse, context: Context) -> StableLSQR:
    """LSQR with incomplete factors. With `fixed_basis`, B is the slack basis if A has one, as in Wolkowicz (2004)."""
    if context.method.fixed_basis and (levels := slack_levels(A, At)) is not None:
        null = NullSpace(A, basic_columns(levels), context.clock)
        blocks = IncompleteBlocks(A, At, null_space(A, levels), context)
        return _on_both_blocks(A, At, context, "ilu", blocks, lambda D: null)
    bases = MaxVolumeBasis(A, At, context)
    dual = IncompleteFactor(A, At, context)
    if context.method.weighted and not context.method.fixed_basis:
        return StableLSQR(A, At, context, "ilu", DualBlock(At, context, dual, bases.at), Allowance())
    primal = dual if context.method.weighted else IncompleteFactor(A, At, context)
    return _on_both_blocks(A, At, context, "ilu", BlockFactor(primal, dual, bases.heaviest), bases.at)


def _on_both_blocks(
    A: Sparse, At: Sparse, context: Context, precond: str, preconditioner: Preconditioner, basis_at: BasisRule
) -> StableLSQR:
    return StableLSQR(A, At, context, precond, BothBlocks(At, context, preconditioner, basis_at), Allowance())
