"""What the primal and the dual method share: the choice of the steepest violation, and what to do without a step."""

from __future__ import annotations

from sparselp.linalg.lu.hypersparse import Vector, trailing_zeros
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.native import helper, inlined
from sparselp.simplex.tableau import STUCK, VIOLATED, Tableau, is_stable

# Why a kernel of pivots has returned.
FINISHED = 0  # no violation is left
PAUSED = 1  # the basis must be factored, or the clock checked
NO_STEP = 2  # no pivot reduces the violation of the variable in `tally[STUCK]`

# Smaller entries of the tableau may be rounding error, and the ratio test ignores them.
MIN_TABLEAU_PIVOT = 1e-9
# Weights are estimates, and each is computed exactly when its variable is chosen. If the estimate was too small by
# more than this factor, the choice is made again.
MAX_WEIGHT_ERROR = 4.0
# A violation whose pivot is unstable is listed at this share of its size until it changes, so that others go first.
DEFERRED_SHARE = 1e-8
# Updating an estimated weight can make it negative, so weights are kept above this.
MIN_WEIGHT = 1e-4
# A step uses up at least this share of its blocking variable's tolerance, so that no step has length zero.
MIN_STEP_SHARE = 0.25
# A violation that no pivot reduces is accepted at once if it is within this many tolerances.
ACCEPT_AT_ONCE_TOLERANCES = 1e2
# It is accepted within this many if fresh factors offer no pivot either.
ACCEPT_AT_LAST_TOLERANCES = 1e5


@inlined
def set_violation(violations: Vector, j: int, violation: float, tolerance: float) -> None:
    """Set the violation of variable j, or zero if it is within the tolerance. Each nonzero has its bit set."""
    violated = abs(violation) > tolerance
    violations.val[unsigned(j)] = violation if violated else 0.0
    violations.bits[unsigned(j >> 6)] |= violated << (j & 63)


@helper
def steepest(tableau: Tableau, violations: Vector, weight: Floats) -> int:
    """The variable with the largest violation^2 / weight, or -1 if none is violated."""
    best, score = -1, 0.0
    count = 0
    for word in range(len(violations.bits)):
        todo = left = violations.bits[word]
        while todo != 0:
            j = 64 * word + trailing_zeros(todo)
            square = violations.val[unsigned(j)] ** 2
            left ^= (todo & -todo) * (square == 0.0)  # clear the bit of a violation that has gone
            todo &= todo - 1
            count += square != 0.0
            if square > score * weight[unsigned(j)]:
                best, score = j, square / weight[unsigned(j)]
        violations.bits[word] = left
    tableau.tally[VIOLATED] = count
    tableau.inverse.work[0] += 2 * count + len(violations.bits)
    return best


@inlined
def defer_if_unstable(violations: Vector, j: int, listed: float, column: Vector, p: int) -> bool:
    """Put variable j off if its pivot, in slot p, is unstable. Returns whether it was put off.

    `listed` is the violation at which j was chosen. If that is not its true one, j has been put off before, and is not
    put off again.
    """
    if listed != violations.val[j] or is_stable(column, p):
        return False
    violations.val[j] *= DEFERRED_SHARE
    return True


@helper
def handle_no_step(tableau: Tableau, violations: Vector, tolerance: Floats, j: int) -> bool:
    """Deal with a violation that no pivot reduces: ask for fresh factors, or widen its tolerance if it is small.

    Returns False if neither is possible.
    """
    size = abs(violations.val[j])
    if tableau.inverse.changes[0] > 0 and size > ACCEPT_AT_ONCE_TOLERANCES * tolerance[j]:
        tableau.inverse.credit[0] = -1
    elif size <= ACCEPT_AT_LAST_TOLERANCES * tolerance[j]:
        tolerance[j] = 2.0 * size
        violations.val[j] = 0.0
    else:
        tableau.tally[STUCK] = j
        return False
    return True


@inlined
def noise(j: int, seed: int) -> float:
    """A number between 1 and 2 that looks random, by a multiplicative hash."""
    mixed = (j + 1 + (seed << 32)) * 0x2545F4914F6CDD1D
    mixed = (mixed ^ (mixed >> 29)) * 0x5851F42D4C957F2D
    return 1.0 + ((mixed >> 40) & 0xFFFFF) / 0x100000
