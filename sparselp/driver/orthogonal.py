"""The interior-point method on orthonormal equations, for an LP whose own are nearly dependent.

The most dependent equations are left out at first, which keeps the duals small. If the answer satisfies them anyway,
it is the optimum. If not, it may pass the check and still have an objective far from the optimum's. So more equations
are taken in, until all hold, or until the duals are so large that nobody could confirm the answer from their rounding.
"""

import numpy as np

from sparselp.context import Context
from sparselp.driver.barrier import BarrierProblem
from sparselp.model.lp import products
from sparselp.model.magnitudes import SOLVED_TO
from sparselp.presolve.orthogonal import Orthogonal, orthogonal_forms
from sparselp.runtime.arrays import Floats
from sparselp.verify.best import BestPoint
from sparselp.verify.claim import claim_of

# If the terms of A'y are this many times the largest cost, then c - A'y has six digits left in doubles.
MAX_DUAL_TERMS = 1e10


class OrthogonalAttempt:
    """It costs a dense QR factorisation to find out whether it applies. So it waits until digits have been lost."""

    def __init__(self, best: BestPoint, context: Context) -> None:
        self._best = best
        self._context = context
        self._is_due = context.options.presolve

    def solve(self) -> bool:
        """Make the attempt, if it has not been made. `best` changes only if it finds an answer, and then it says so."""
        if not self._is_due:
            return False
        self._is_due = False
        context = self._context
        answer = None
        for form in orthogonal_forms(self._best.lp, context.clock):
            context.note(f"nearly dependent equations: again with {form}, made orthonormal")
            trial = self._solved(form)
            if not trial.is_answer:
                if answer is None and _breaks_an_equation(trial):
                    continue
                context.note("no answer from those equations")
                break
            if answer is not None and not _has_digits_left(trial):
                objective = context.sense * (trial.claim.objective + trial.lp.offset)
                context.note(f"duals too large for doubles, at the objective {objective:.9g}: undone")
                break
            answer = trial
            if trial.errors.primal <= SOLVED_TO:
                break
        if answer is not None:
            self._best.adopt(answer)
        return answer is not None

    def _solved(self, form: Orthogonal) -> BestPoint:
        """The form's optimum as a point of the LP as given. It is blank if the iterations do not converge."""
        trial = self._best.blank()

        def passes(x: Floats, y: Floats) -> bool:
            if claim_of(form.lp, x, y).is_clear(trial.tol):
                trial.keep(*form.restore(x, y))
            return trial.is_answer or _breaks_an_equation(trial)

        BarrierProblem(form.lp, None, self._context, passes).solve()
        return trial


def _breaks_an_equation(trial: BestPoint) -> bool:
    return trial.tol < trial.errors.primal < np.inf


def _has_digits_left(trial: BestPoint) -> bool:
    lp = trial.lp
    return bool(products(lp, trial.x, trial.y).col_terms.max() <= MAX_DUAL_TERMS * np.abs(lp.c).max())
