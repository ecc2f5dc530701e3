"""The LP that the rules have left, and the tape that maps its points to those of the original, and back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.model.lp import LP
from sparselp.presolve.bases import undo_on_basis
from sparselp.presolve.convert import extract
from sparselp.presolve.dominated import redo_trade
from sparselp.presolve.duplicates import redo_merge, undo_merge
from sparselp.presolve.implied_rows import redo_reprice
from sparselp.presolve.reduction import Reduction
from sparselp.presolve.removal import redo_transfer, undo_absorb, undo_column, undo_row, undo_transfer
from sparselp.presolve.rows import redo_relax, undo_force
from sparselp.presolve.substitution import redo_substitute, undo_substitute
from sparselp.presolve.tape import ABSORB, COLUMN, FORCE, MERGE, RELAX, REPRICE, ROW, SUBSTITUTE, TRADE, TRANSFER
from sparselp.presolve.workspace import NONE, Records, Step, Workspace
from sparselp.runtime.arrays import Floats, Ints, Mask, filled, for_kernels, unsigned
from sparselp.runtime.jit import kernel


class Postsolve(NamedTuple):
    lp: LP
    shape: tuple[int, int]  # of the original
    kept: Ints  # the nodes of the original that `lp` has
    steps: Records
    saved: Records

    def restore(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self._undo(self.steps, self.lp.c, x, y)

    def restore_farkas(self, y: Floats) -> Floats:
        zero = np.zeros(self.lp.A.n)
        return self._undo(self._homogeneous_steps(), zero, zero, y)[1]

    def restore_ray(self, x: Floats) -> Floats:
        return self._undo(self._homogeneous_steps(), np.zeros(self.lp.A.n), x, np.zeros(self.lp.A.m))[0]

    def restore_vertex(self, x: Floats, y: Floats, basic: Mask) -> tuple[Floats, Floats, Mask]:
        m, n = self.shape
        on_nodes = np.ones(m + n, np.bool_)
        on_nodes[self.kept] = np.roll(basic, len(y))
        value, dual = self._on_nodes(self.lp.c, x, y)
        _undo_with_basis(self.steps, self.saved, value, dual, on_nodes, filled(m + n, NONE, np.int32))
        return value[m:], dual[:m], np.roll(on_nodes, n)

    def reduce(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        m, n = self.shape
        value, dual = np.concatenate([np.zeros(m), x]), np.concatenate([y, np.zeros(n)])
        _redo(self.steps, self.saved, value, dual)
        return value[self.kept[self.lp.A.m :]], dual[self.kept[: self.lp.A.m]]

    def _undo(self, steps: Records, c: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        m = self.shape[0]
        value, dual = self._on_nodes(c, x, y)
        _undo(steps, self.saved, value, dual)
        return value[m:], dual[:m]

    def _on_nodes(self, c: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The tape's `value` and `dual`, before any step is undone."""
        value, dual = np.zeros(sum(self.shape)), np.zeros(sum(self.shape))
        _spread(self.lp.A, c, for_kernels(x, float), for_kernels(y, float), self.kept, value, dual)
        return value, dual

    def _homogeneous_steps(self) -> Records:
        """The steps with their costs and finite bounds set to zero, whose undoing restores a ray or a Farkas vector."""
        steps = self.steps.copy()
        steps["cost"] = 0.0
        for bound in (steps["lower"], steps["upper"]):
            bound[np.isfinite(bound)] = 0.0
        return steps


def conclude(before: Reduction, work: Workspace) -> Reduction:
    """The reduction with what the rules have made of its LP. Of the workspace it keeps only the tape."""
    tally = work.tally
    m, n = before.lp.A.m, before.lp.A.n
    steps, saved = tally["steps"], tally["saved"]
    witness = tally["witness"]
    if steps == 0 and witness == NONE:
        return before
    lp, kept = extract(work, float(tally["offset"]))
    reduction = before.then(Postsolve(lp, (m, n), kept, work.steps[:steps], work.saved[:saved]))
    if witness == NONE:
        return reduction
    proof = tally["weight"] * (kept == witness) + tally["second_weight"] * (kept == tally["second_witness"])
    if witness < m:
        return reduction._replace(verdict="infeasible", certificate=reduction.restore_farkas(proof[: lp.A.m]))
    return reduction._replace(verdict="dual_infeasible", certificate=reduction.restore_ray(proof[lp.A.m :]))


@kernel(fixed=True)
def _spread(A: Sparse, c: Floats, x: Floats, y: Floats, kept: Ints, value: Floats, dual: Floats) -> None:
    """Put (Ax, x) and (y, c - A'y) on the kept nodes of `value` and `dual`, which are zero."""
    for i in range(A.m):
        dual[kept[i]] = y[i]
    for j in range(A.n):
        priced = 0.0
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            i = unsigned(A.idx[p])
            value[unsigned(kept[i])] += A.val[p] * x[j]
            priced += A.val[p] * y[i]
        value[kept[A.m + j]] = x[j]
        dual[kept[A.m + j]] = c[j] - priced


@kernel(fixed=True)
def _undo(steps: Records, saved: Records, value: Floats, dual: Floats) -> None:
    for k in range(len(steps) - 1, -1, -1):
        _undo_step(steps[k], saved, value, dual)


@kernel
def _undo_with_basis(steps: Records, saved: Records, value: Floats, dual: Floats, basic: Mask, holder: Ints) -> None:
    for k in range(len(steps) - 1, -1, -1):
        undo_on_basis(steps[k], saved, value, dual, basic, holder)
        _undo_step(steps[k], saved, value, dual)


@kernel(inner=True)
def _undo_step(step: Step, saved: Records, value: Floats, dual: Floats) -> None:
    if step.kind == ROW:
        undo_row(step, saved, value)
    elif step.kind == COLUMN:
        undo_column(step, saved, value, dual)
    elif step.kind == TRANSFER:
        undo_transfer(step, dual)
    elif step.kind == FORCE:
        undo_force(step, saved, dual)
    elif step.kind == ABSORB:
        undo_absorb(step, value)
    elif step.kind == SUBSTITUTE:
        undo_substitute(step, saved, value, dual)
    elif step.kind == MERGE:
        undo_merge(step, value, dual)


@kernel
def _redo(steps: Records, saved: Records, value: Floats, dual: Floats) -> None:
    """Carry x and y forward. Most steps only drop a node; z follows from y and is not kept."""
    for k in range(len(steps)):
        step = steps[k]
        if step.kind == TRANSFER:
            redo_transfer(step, dual)
        elif step.kind == RELAX:
            redo_relax(step, dual)
        elif step.kind == SUBSTITUTE:
            redo_substitute(step, saved, dual)
        elif step.kind == MERGE:
            redo_merge(step, value)
        elif step.kind == TRADE:
            redo_trade(step, saved, value)
        elif step.kind == REPRICE:
            redo_reprice(step, saved, dual)
