"""How long pivoting may go on. Work is counted and not timed, so equal input always takes the same path."""

from __future__ import annotations

from collections.abc import Callable
from math import inf

from sparselp.runtime.clock import Clock
from sparselp.simplex.tableau import STEPS, VIOLATED, Simplex

# The time of one unit of work, on the scale of the factorisation's cost model.
SECONDS_PER_WORK = 1.5e-9
# A kernel returns after this much work, so that the clock can be checked.
WORK_PER_CALL = 20_000_000
# The simplex method seldom needs more steps per variable than this, even from far away. More mean that it is cycling.
MAX_STEPS_PER_VARIABLE = 10
# These steps are allowed on top, for the sake of very small LPs.
EXTRA_STEPS = 1000
# More setbacks (see `Simplex.setbacks`) than this mean that doubles are not precise enough for the LP.
MAX_SETBACKS = 12
# A long run is allowed one more setback for each this many steps.
STEPS_PER_SETBACK = 200
# Once this share of the allowed work is done, pivots also stop if the forecast of their total work exceeds it.
FORECAST_AFTER_SHARE = 0.25
# A mere trial trusts the forecast after this much work, however much is allowed.
TRIAL_FORECAST_WORK = 3e8
# The forecast takes each remaining violation to need this many steps. That is optimistic, to be on the safe side.
STEPS_PER_VIOLATION = 0.3
# Progress is logged at most this often.
SECONDS_BETWEEN_LINES = 2.0


class OverBudget(Exception):
    """Unwinds to whoever set the budget. The basis and its factors stay sound."""


class OutOfDigits(OverBudget):
    """The pivots are cycling or keep failing, for lack of precision."""


class Budget:
    """Allows the work of `seconds`, or of `pivots` steps if that is more. Progress is reported to `say`.

    A `trial` is a run that another method will follow, and so gives up sooner.
    """

    def __init__(
        self,
        clock: Clock,
        seconds: float = inf,
        pivots: int = 0,
        say: Callable[[str], None] | None = None,
        trial: bool = False,
    ) -> None:
        self.clock = clock
        self._work = seconds / SECONDS_PER_WORK
        self._pivots = pivots
        self._say = say
        self._forecast_after = TRIAL_FORECAST_WORK if trial else inf
        self._last_report = clock.elapsed()
        self._forgiven_steps = 0
        self._set_up_work = 0  # before the first step
        self.spent = False  # whether it has stopped the pivots
        self.needed = 0.0  # if so, the seconds that they were forecast to need in all

    def extend(self, seconds: float) -> None:
        """Raise the budget to `seconds` in all, before the pivots are resumed."""
        self._work = seconds / SECONDS_PER_WORK
        self.spent = False

    def forgive(self, simplex: Simplex) -> None:
        """Count the steps and setbacks afresh, as the pivots now have more digits."""
        self._forgiven_steps = int(simplex.tableau.tally[STEPS])
        simplex.setbacks = 0

    def next_stop(self, simplex: Simplex, pushes_left: int = 0) -> int:
        """The work at which a kernel must next return. Raises `OverBudget` or `OutOfTime` if it must not start."""
        self.clock.check()
        work = simplex.work
        tally = simplex.tableau.tally.tolist()
        steps, violated = tally[STEPS], tally[VIOLATED]
        if not steps:
            self._set_up_work = work
        allowed = max(self._work, self._pivots * work / steps if steps else 0.0)
        forecast: float = work
        if work > min(FORECAST_AFTER_SHARE * allowed, self._forecast_after):
            per_step = (work - self._set_up_work) / max(steps, 1)
            forecast += per_step * (pushes_left + STEPS_PER_VIOLATION * violated)
        if forecast > allowed:
            self.spent = True
            self.needed = forecast * SECONDS_PER_WORK
            raise OverBudget
        cycling = steps - self._forgiven_steps > MAX_STEPS_PER_VARIABLE * len(simplex.state.v) + EXTRA_STEPS
        if cycling or simplex.setbacks > MAX_SETBACKS + steps / STEPS_PER_SETBACK:
            raise OutOfDigits
        if self._say is not None and (now := self.clock.elapsed()) > self._last_report + SECONDS_BETWEEN_LINES:
            left = f", {violated} violations left" if violated else ""
            self._say(f"      {now:8.3f} simplex: {simplex.pivots} pivots{left}")
            self._last_report = now
        return work + 1 + int(min(WORK_PER_CALL, FORECAST_AFTER_SHARE * allowed))
