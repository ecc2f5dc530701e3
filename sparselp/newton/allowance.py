"""The work that an iterative solver may do in one iteration, in the seconds of the cost model."""

from __future__ import annotations

from collections.abc import Callable
from math import inf

from sparselp.linalg.ldl import cost
from sparselp.linalg.sparse import Sparse
from sparselp.newton.interface import NewtonSolver

GROWTH = 2.0  # of an allowance that is used up


class Outgrown(Exception):
    """Unwinds to the ladder, with the solver that is to take over."""

    def __init__(self, successor: NewtonSolver) -> None:
        self.successor = successor


def step_seconds(A: Sparse) -> float:
    """One LSQR step on both blocks: two products with A and two with its transpose."""
    return cost.CALL + 2 * cost.MATVEC_ENTRY * (len(A.val) + A.m + A.n)


class Allowance:
    """Whenever it is used up it grows, and `rival` is asked for a solver that can do with the new one.

    Attributes:
        spent: In this iteration.
        total: In all of them.
    """

    def __init__(self, seconds: float = inf, rival: Callable[[Allowance], NewtonSolver | None] | None = None) -> None:
        self.seconds, self._rival = seconds, rival
        self.spent = self.total = 0.0

    def renew(self) -> None:
        self.spent = 0.0

    def steps_left(self, step: float) -> float:
        """The steps of so many seconds each that would use it up."""
        return (self.seconds - self.spent) / step + 1

    def charge(self, seconds: float) -> None:
        """Raises `Outgrown` as `grow` does."""
        self.spent += seconds
        self.total += seconds
        while self.spent > self.seconds:
            self.grow()

    def grow(self) -> None:
        """Raises `Outgrown` if there is a rival."""
        self.seconds *= GROWTH
        if self._rival is not None and (successor := self._rival(self)):
            raise Outgrown(successor)
