"""What the primal and the dual method share: the choice of the steepest violation, and what to do without a step."""

from __future__ import annotations

from sparselp.linalg.lu.hypersparse import Vector, trailing_zeros
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.native import helper, inlined
from sparselp.simplex.tableau import STUCK, VIOLATED, Tableau, is_stable

FINISHED, PAUSED, NO_STEP = range(3)

# Smaller entries of the tableau may be rounding error.
LEAST_PIVOT = 1e-9
# Weights start as guesses, and each is put right when its variable is chosen. If it was this many times
# too small, the choice is made again.
UNDERRATED = 4.0
# A violation whose pivot is unstable is listed at this share of its size until it changes, so that others go first.
DEFERRED = 1e-8
# The updates of guesses can go negative.
LEAST_WEIGHT = 1e-4
# A step removes at least this share of its blocking variable's tolerance, so that none is of length zero.
LEAST_STEP = 0.25
# A violation that no pivot reduces is put up with if it is within so many tolerances: at once, or after
# fresh factors have offered no pivot either.
TRIFLING, EXCUSABLE = 1e2, 1e5


@inlined
def enter(violations: Vector, j: int, violation: float, tolerance: float) -> None:
    """Keep the list of violations, in which a bit is set for each nonzero, up to date for variable j."""
    counts = abs(violation) > tolerance
    violations.val[unsigned(j)] = violation if counts else 0.0
    violations.bits[unsigned(j >> 6)] |= counts << (j & 63)


@helper
def steepest(tableau: Tableau, violations: Vector, weight: Floats) -> int:
    """The variable with the largest violation^2 / weight, or -1 if none is violated."""
    best, score, count = -1, 0.0, 0
    for word in range(len(violations.bits)):
        todo = left = violations.bits[word]
        while todo != 0:
            j = 64 * word + trailing_zeros(todo)
            square = violations.val[unsigned(j)] ** 2
            left ^= (todo & -todo) * (square == 0.0)
            todo &= todo - 1
            count += square != 0.0
            if square > score * weight[unsigned(j)]:
                best, score = j, square / weight[unsigned(j)]
        violations.bits[word] = left
    tableau.tally[VIOLATED] = count
    tableau.inverse.work[0] += 2 * count + len(violations.bits)
    return best


@inlined
def defers(violations: Vector, j: int, listed: float, column: Vector, p: int) -> bool:
    """Whether variable j, which was chosen at the size `listed`, is put off for its pivot in slot p. It is so once."""
    if listed != violations.val[j] or is_stable(column, p):
        return False
    violations.val[j] *= DEFERRED
    return True


@helper
def excuse(tableau: Tableau, violations: Vector, tolerance: Floats, j: int) -> bool:
    """No pivot reduces this violation. Try again on fresh factors, or else allow it if it is small."""
    size = abs(violations.val[j])
    if tableau.inverse.changes[0] > 0 and size > TRIFLING * tolerance[j]:
        tableau.inverse.credit[0] = -1
    elif size <= EXCUSABLE * tolerance[j]:
        tolerance[j], violations.val[j] = 2.0 * size, 0.0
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
