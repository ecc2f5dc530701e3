"""The work that an iterative solver may do in one interior-point iteration, before another is asked to take over.

Work is in seconds as `linalg/ldl/cost.py` predicts them from counts of entries. Nothing here reads a clock.
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf

from sparselp.linalg.ldl import cost
from sparselp.linalg.sparse import Sparse
from sparselp.newton.interface import NewtonSolver

# An allowance that is used up grows by this factor. With doubling, all earlier allowances sum to less than the last.
ALLOWANCE_GROWTH = 2.0


class Outgrown(Exception):
    """Breaks off a solver's work. `policy.Ladder` catches it, and goes on with the `successor`."""

    def __init__(self, successor: NewtonSolver) -> None:
        self.successor = successor


def step_seconds(A: Sparse) -> float:
    """The cost of one LSQR step on the stable Jacobian: two products with A and two with its transpose."""
    return cost.CALL + 2 * cost.MATVEC_ENTRY * (len(A.val) + A.m + A.n)


class Allowance:
    """A budget of work for each iteration.

    Whenever it is used up it grows, and `rival` is asked for another solver that can do an iteration within the new
    budget. `rival` returns None if there is no such solver.

    Attributes:
        seconds: The budget.
        spent: The work done in this iteration.
        total: The work done in all iterations.
    """

    def __init__(self, seconds: float = inf, rival: Callable[[Allowance], NewtonSolver | None] | None = None) -> None:
        self.seconds = seconds
        self._rival = rival
        self.spent = self.total = 0.0

    def renew(self) -> None:
        """Begin a new iteration."""
        self.spent = 0.0

    def steps_left(self, step: float) -> float:
        """The number of steps, at `step` seconds each, after which the budget is exceeded."""
        return (self.seconds - self.spent) / step + 1

    def charge(self, seconds: float) -> None:
        """Record work, and grow until the budget covers it. That may raise `Outgrown`."""
        self.spent += seconds
        self.total += seconds
        while self.spent > self.seconds:
            self.grow()

    def grow(self) -> None:
        """Enlarge the budget. Raises `Outgrown` if `rival` then offers a solver."""
        self.seconds *= ALLOWANCE_GROWTH
        if self._rival is not None and (successor := self._rival(self)):
            raise Outgrown(successor)
