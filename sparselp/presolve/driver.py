"""Folding and the rules, in turn."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sparselp.model.lp import LP
from sparselp.presolve.dependent import without_dependent_equations
from sparselp.presolve.differences import sparsify
from sparselp.presolve.folding import Colouring, fold, screen
from sparselp.presolve.precedences import without_implied_precedences
from sparselp.presolve.progress import Progress
from sparselp.presolve.reduction import Reduction
from sparselp.presolve.rounds import apply_rules
from sparselp.presolve.upper_bounds import without_implied_upper_bounds
from sparselp.runtime.clock import Clock


def presolve(lp: LP, clock: Clock, say: Callable[[str], None] | None = None) -> Reduction:
    """Reduce the LP, or find that it has no optimum. `say` receives lines for the log."""
    if np.count_nonzero(lp.col_lower > lp.col_upper) or np.count_nonzero(lp.row_lower > lp.row_upper):
        return Reduction(lp, verdict="infeasible")
    progress = Progress(clock, say)
    reduction = _fold_and_apply_rules(lp, progress)
    for find_stage in (without_implied_precedences, sparsify, without_dependent_equations):
        if not reduction.verdict and (stage := find_stage(reduction.lp, progress)):
            reduction = apply_rules(reduction.then(stage), progress)
    # The rules have made use of the bounds, and would find nothing new without them.
    if not reduction.verdict and (stage := without_implied_upper_bounds(reduction.lp, progress)):
        reduction = reduction.then(stage)
    return reduction


def presolve_by_rules(lp: LP, clock: Clock) -> Reduction:
    """The same with the rules alone, whose postsolve always turns a basis into a basis."""
    return apply_rules(Reduction(lp), Progress(clock, None))


def _fold_and_apply_rules(lp: LP, progress: Progress) -> Reduction:
    """Folding comes first, because the rules break ties by position and so can destroy a symmetry.

    They can also remove rows and columns that hide one, so an LP that looked symmetric is tried again after them.
    """
    colouring = screen(lp, progress)
    if colouring is None:
        return apply_rules(Reduction(lp), progress)
    folded = _folded(Reduction(lp), colouring, progress)
    reduction = apply_rules(folded, progress)
    if reduction is folded or reduction.verdict or (colouring := screen(reduction.lp, progress)) is None:
        return reduction
    folded = _folded(reduction, colouring, progress)
    return reduction if folded is reduction else apply_rules(folded, progress)


def _folded(reduction: Reduction, colouring: Colouring, progress: Progress) -> Reduction:
    if (folding := fold(reduction.lp, colouring, progress)) is None:
        return reduction
    A = folding.lp.A
    progress.say(f"Folded:    {A.m} rows, {A.n} columns, {len(A.val)} nonzeros")
    return reduction.then(folding)
