"""How long pivoting may go on. Work is counted and not timed, so equal input always takes the same path."""

from __future__ import annotations

from collections.abc import Callable
from math import inf

from sparselp.runtime.clock import Clock
from sparselp.simplex.tableau import STEPS, VIOLATED, Simplex

# What a unit of work takes, in the seconds of the factorisation's cost model.
WORK_SECONDS = 1.5e-9
# The work of a kernel between two looks at the clock.
BURST = 20_000_000
# The simplex method seldom needs more steps per variable than this, even from far away.
STEPS_PER_VARIABLE, SPARE_STEPS = 10, 1000
# After so many setbacks, and one more for each so many steps, the digits have run out.
SETBACKS, STEPS_PER_SETBACK = 12, 200
# After this share of the allowance, pivots also stop if the violations that are left are sure to overrun it.
TRIAL, STEPS_PER_VIOLATION = 0.25, 0.3
SECONDS_BETWEEN_LINES = 2.0


class OverBudget(Exception):
    """Unwinds to whoever set the budget. The basis and its factors stay sound."""


class OutOfDigits(OverBudget):
    """The pivots are going round in circles."""


class Budget:
    """Allows the work of so many `seconds`, or so many `pivots` if those take longer. `say` is told of progress."""

    def __init__(
        self, clock: Clock, seconds: float = inf, pivots: int = 0, say: Callable[[str], None] | None = None
    ) -> None:
        self.clock, self._work, self._pivots, self._say = clock, seconds / WORK_SECONDS, pivots, say
        self._spoke = clock.elapsed()
        self._forgiven_steps = 0
        self.spent = False  # whether it has stopped the pivots

    def extend(self, seconds: float) -> None:
        """Allow the work of so many seconds in all, for pivots that are taken up again."""
        self._work, self.spent = seconds / WORK_SECONDS, False

    def forgive(self, simplex: Simplex) -> None:
        """Count the steps and setbacks afresh, as the pivots now have more digits."""
        self._forgiven_steps, simplex.setbacks = int(simplex.tableau.tally[STEPS]), 0

    def next_stop(self, simplex: Simplex) -> int:
        """The work at which a kernel must next return. Raises `OverBudget` or `OutOfTime` if it must not start."""
        self.clock.check()
        work, tally = simplex.work, simplex.tableau.tally.tolist()
        steps, violated = tally[STEPS], tally[VIOLATED]
        allowed = max(self._work, self._pivots * work / steps if steps else 0.0)
        forecast = work * (1 + STEPS_PER_VIOLATION * violated / max(steps, 1)) if work > TRIAL * allowed else work
        if forecast > allowed:
            self.spent = True
            raise OverBudget
        circling = steps - self._forgiven_steps > STEPS_PER_VARIABLE * len(simplex.state.v) + SPARE_STEPS
        if circling or simplex.setbacks > SETBACKS + steps / STEPS_PER_SETBACK:
            raise OutOfDigits
        if self._say is not None and (now := self.clock.elapsed()) > self._spoke + SECONDS_BETWEEN_LINES:
            left = f", {violated} violations left" if violated else ""
            self._say(f"      {now:8.3f} simplex: {simplex.pivots} pivots{left}")
            self._spoke = now
        return work + 1 + int(min(BURST, TRIAL * allowed))
