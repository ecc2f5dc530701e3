"""What the interior-point loop asks of a Newton solver.

For an m x n matrix A and positive diagonals X and Z, the Newton system is

    A dx = rp,    A'dy + dz = rd,    Z dx + X dz = rc.

Substituting dz = (rc - Z dx) / X, and writing g = rd - rc / X, leaves what every solver here solves:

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
MAX_IDLE_CORRECTIONS = 3
# One run of an iterative solver aims to leave no less than this share of the error, since its residual drifts. It is
# also the aim when the caller asks for no accuracy.
RUN_REDUCTION = 1e-6
# An entry of an incomplete factor or an LU takes 8 bytes for its value and 4 for its index.
SPARSE_ENTRY_BYTES = 12


class Accuracy(NamedTuple):
    """The error that a direction may have. Both bounds are absolute.

    Attributes:
        primal: The bound on max |A dx - rp|. The normal equations leave their error there.
        complementarity: The bound on |(XZ)^-1/2 (Z dx - X A'dy + X g)|_2. The stable Jacobian leaves its error there.
    """

    primal: float
    complementarity: float


# A caller who refines the direction against its own residuals asks for this.
UNCHECKED = Accuracy(inf, inf)


class NewtonSolver(ABC):
    """Set up once for A by its constructor, updated once per iteration, and asked for several directions.

    Attributes:
        name: The value of the option `linsolve` that stands for this solver.
        precond: The preconditioner now in use.
        update_cost: The work of `update` divided by that of `solve`. It sets the number of centrality correctors.
        errs_in_primal: Whether the last direction left its error in the primal equation. If not, the error is in the
            complementarity equation, and the loop corrects dz so that the dual equation still holds.
        reusable_factor: Whether its factorisation can also serve the projection onto the optimal face.
    """

    name: str
    precond: str | None = None
    update_cost: float = 1.0
    errs_in_primal: bool = False
    reusable_factor: bool = False

    @abstractmethod
    def update(self, X: Floats, Z: Floats) -> None:
        """Factorise or precondition for X and Z (n each), which stay as they are until the next update."""

    @abstractmethod
    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> bool:
        """Overwrite dx (n) and dy (m) with the best direction found, and say whether it is as accurate as required."""
