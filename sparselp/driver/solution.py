"""What a solve has found so far. It outlives an interruption."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, NamedTuple

from sparselp.result import Basis
from sparselp.runtime.arrays import Floats
from sparselp.verify.best import BestPoint

if TYPE_CHECKING:
    from sparselp.driver.barrier import BarrierProblem
    from sparselp.presolve import Reduction
    from sparselp.simplex.tableau import Simplex


class ReducedPoint(NamedTuple):
    """x and y of `reduction.lp`, or of the LP as given if there is no reduction."""

    x: Floats
    y: Floats
    reduction: Reduction | None = None


@dataclass
class Solution:
    """The attempts of a solve write here.

    Attributes:
        best: The best point, on the LP as given.
        basis: Its basis, if it is a vertex that is to be reported as one.
        simplex: The factors of its basis, if pivots found it.
        certificate: The proof that the LP is infeasible or unbounded.
        barrier: The last run of the interior-point method.
    """

    best: BestPoint
    basis: Basis | None = None
    simplex: Simplex | None = None
    certificate: Floats | None = None
    barrier: BarrierProblem | None = None

    def crossover_start(self) -> ReducedPoint:
        """The optimum, on the presolved LP if that is where it was found."""
        return (self.barrier and self.barrier.answer) or ReducedPoint(self.best.x, self.best.y)

    def take_best_iterate(self) -> None:
        """For a solve without an answer: offer the best iterate to `best`. If it still has no point, use the origin."""
        if self.barrier is not None:
            self.barrier.offer_best()
        if max(self.best.errors) == inf:
            self.best.keep(self.best.x, self.best.y)
