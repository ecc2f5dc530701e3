"""What the interior-point loop asks of a Newton solver.

For an m x n matrix A and positive diagonals X and Z, the Newton system is

    A dx = rp,    A'dy + dz = rd,    Z dx + X dz = rc.

With g = rd - rc / X and dz eliminated, it is what every solver here solves:

    A dx = rp                  (primal equation)
    Z dx - X A'dy = -X g       (complementarity equation)

The loop folds upper bounds, free variables and the primal regularisation into X and Z, and recovers
dz. D^2 = X/Z may span forty orders of magnitude. A is scaled and may have dependent rows.
"""

from abc import ABC, abstractmethod
from math import inf
from typing import NamedTuple

from sparselp.runtime.arrays import Floats

# After so many corrections in a row that fail to halve the error of a direction, what is left is rounding.
MAX_IDLE = 3
# A value and its index, in an incomplete factor or an LU.
SPARSE_ENTRY_BYTES = 12


class Accuracy(NamedTuple):
    """The error that a direction may have. Both bounds are absolute."""

    primal: float  # on max |A dx - rp|: where the factorised systems leave their error
    complementarity: float  # on |(XZ)^-1/2 (Z dx - X A'dy + X g)|_2: where the stable ones do


UNCHECKED = Accuracy(inf, inf)


class NewtonSolver(ABC):
    """Set up once for A by its constructor, updated once per iteration, and asked for several directions."""

    name: str  # its `linsolve`
    precond: str | None = None  # the preconditioner now in use
    update_cost: float = 1.0  # the work of `update` over that of `solve`: it sets the number of correctors
    errs_in_primal: bool = False  # the last direction errs in the primal equation, so dz has none to absorb
    reusable_factor: bool = False  # its factor also serves the projection onto a face

    @abstractmethod
    def update(self, X: Floats, Z: Floats) -> None:
        """Factorise or precondition for X and Z (n each), which stay as they are until the next update."""

    @abstractmethod
    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy, warm: bool = False) -> bool:
        """Overwrite dx (n) and dy (m) with the best direction found, and say whether it is as accurate as required.

        With `warm`, they hold a direction for the same X, Z and rp and a nearby g, to start from.
        """
