"""A factor in single precision for the early iterations. It takes half the memory, and little over half the time.

Refinement, or LSQR, makes up for the missing digits. Their steps grow in number as D spreads, so the factor in double
precision takes over once they cost more than is saved, or fall short. A large factor has a stage between the two, if
its tree allows: it is computed in double precision, and only stored in single (see `linalg/ldl/windows.py`).
"""

from __future__ import annotations

from sparselp.context import Context
from sparselp.linalg.ldl import cost
from sparselp.linalg.schur import SchurSystem
from sparselp.runtime.arrays import Floats

# The dual regularisation, as a share of the diagonal of A D^2 A'. It is just above the rounding of single precision.
SINGLE_DELTA_SHARE = 1e-7
# Single precision saves this share of the time of a factorisation's arithmetic.
SAVED_SHARE = 0.45
# A smaller saving in each iteration does not repay setting up two factors.
MIN_SAVED_SECONDS = 5e-3
# Below this relative gap, D has spread too far for a factor in single precision to be worth setting up.
MIN_GAP_FOR_SINGLE = 1e-2
# A factor that takes fewer bytes than this in single precision is not worth keeping so for its memory.
MIN_BYTES_TO_SAVE = 5e7


class SingleFactor:
    """Stands in for a `SchurSystem`, and counts its solves.

    Attributes:
        only_stored: Whether its arithmetic is in double precision by now.
    """

    def __init__(self, schur: SchurSystem) -> None:
        self._schur = schur
        self.At = schur.At
        self.kept = schur.kept
        self.factor_seconds = schur.factor_seconds
        self.solve_seconds = schur.solve_seconds
        self.factor_bytes = schur.factor_bytes
        self.has_factor = self.only_stored = False
        self._solves = 0

    @property
    def pays(self) -> bool:
        """Whether the solves since the last factorisation have cost less than its precision saved."""
        return self._solves * self.solve_seconds < _saved_seconds(self._schur)

    def compute_in_double(self) -> bool:
        """Go on to the stage that only stores in single precision. Returns False if there is none, or it is over."""
        if self.only_stored or self.factor_bytes < MIN_BYTES_TO_SAVE:
            return False
        self.only_stored = self._schur.compute_in_double()
        return self.only_stored

    def factor(self, theta: Floats, delta: Floats, share: float, big_pivots: bool, threshold: float) -> int:
        self.has_factor = True
        self._solves = 0
        return self._schur.factor(theta, delta, share, big_pivots, threshold)

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats) -> None:
        self._solves += 1
        self._schur.solve(g, rp, dx, dy)


def single_factor(schur: SchurSystem, context: Context) -> SingleFactor | None:
    """The same system in single precision, if the user asks for that or it is likely to save time. Otherwise None."""
    wanted = context.method.factor == "single" or (context.method.factor == "auto" and _likely_to_pay(schur, context))
    single = schur.in_single_precision() if wanted else None
    return None if single is None else SingleFactor(single)


def _likely_to_pay(schur: SchurSystem, context: Context) -> bool:
    """Whether the saving exceeds the cost of doubling an iteration's solves, and refinement can restore the digits."""
    if _saved_seconds(schur) <= max(MIN_SAVED_SECONDS, cost.SOLVES_PER_FACTOR * schur.solve_seconds):
        return False
    near_the_end = context.options.warm_start is not None or any(
        row.gap < MIN_GAP_FOR_SINGLE for row in context.history
    )
    return context.method.refine and context.method.pivot == "skip" and not near_the_end


def _saved_seconds(schur: SchurSystem) -> float:
    """What single precision saves in one factorisation. Each dense column adds m^2 flops to the sparse arithmetic."""
    dense_flops = len(schur.analysis.columns.dense) * float(schur.At.n) ** 2
    return SAVED_SHARE * (schur.analysis.arithmetic_seconds + cost.FLOP * dense_flops)
