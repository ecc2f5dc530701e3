"""Whether helpers pay on this machine, just now.

Where cores are contended, a helper loses its core in the middle of a job, and the leader waits for many times the
job's length. Two threads are then up to twice as slow as one. So the process keeps an account of the time that
helpers have saved, and after a loss its jobs run without them for a while. No bit of an answer depends on this.
"""

from dataclasses import dataclass
from math import inf

MOST_CREDIT = 0.01  # seconds of past gains that may make up for a loss: about a time slice
REST_PER_LOSS = 20.0  # so failed attempts add at most a twentieth to the time
LONGEST_REST = 2.0  # seconds; the process may only have been suspended


@dataclass
class Pace:
    """The seconds that a recurring job takes."""

    alone: float  # the cost model's, until it has run without helpers
    best: float = inf


class Account:
    """Solves on several threads share one without a lock: a lost update costs only a little time."""

    def __init__(self) -> None:
        self._credit = MOST_CREDIT
        self._resting_until = -inf

    def helpers_pay(self, now: float) -> bool:
        return now >= self._resting_until

    def enter(self, pace: Pace, helpers: int, began: float, ended: float) -> None:
        """Account for a job to which so many helpers were invited."""
        seconds = ended - began
        pace.best = min(pace.best, seconds)
        if not helpers:
            pace.alone = seconds
            return
        alone = min(pace.alone, (1 + helpers) * pace.best)
        credit = self._credit + alone - seconds
        if credit < 0:
            self._resting_until = ended + min(-credit * REST_PER_LOSS, LONGEST_REST)
        self._credit = min(max(credit, 0.0), MOST_CREDIT)


account = Account()
