"""Whether worker threads save time on this machine at present.

When other programs compete for the cores, a worker may lose its core in the middle of a job, and the leading thread
then waits for many times the job's length. Two threads are then up to twice as slow as one. So the process keeps an
account of the time that workers have saved. When the account is overdrawn, jobs run without workers for a while, which
is called a rest. No bit of an answer depends on this.
"""

from dataclasses import dataclass
from math import inf

# At most this much of the past savings can offset a loss. It is about one time slice of the operating system.
MAX_CREDIT_SECONDS = 0.01
# A rest lasts this many times the loss, so that failed attempts add at most a twentieth to the time.
REST_PER_LOSS = 20.0
# No rest is longer than this, because a huge loss may only mean that the process was suspended.
MAX_REST_SECONDS = 2.0


@dataclass
class Pace:
    """The seconds that a recurring job takes."""

    alone: float  # without workers: the cost model's estimate, until that has been measured
    best: float = inf  # the least so far


class Account:
    """The time that workers have saved. Solves share it without a lock, as a lost update costs only a little time."""

    def __init__(self) -> None:
        self._credit = MAX_CREDIT_SECONDS
        self._resting_until = -inf

    def workers_pay(self, now: float) -> bool:
        return now >= self._resting_until

    def enter(self, pace: Pace, workers: int, began: float, ended: float) -> None:
        """Record a job to which `workers` workers were invited."""
        seconds = ended - began
        pace.best = min(pace.best, seconds)
        if not workers:
            pace.alone = seconds
            return
        alone = min(pace.alone, (1 + workers) * pace.best)
        credit = self._credit + alone - seconds
        if credit < 0:
            self._resting_until = ended + min(-credit * REST_PER_LOSS, MAX_REST_SECONDS)
        self._credit = min(max(credit, 0.0), MAX_CREDIT_SECONDS)


account = Account()
