"""What the parts of one solve share: its options, clock and threads, and its history."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from sparselp.options import Method, Options
from sparselp.result import Iteration, Status
from sparselp.runtime.clock import Clock, OutOfTime
from sparselp.runtime.interrupts import stops_the_program
from sparselp.runtime.threads import Team

if TYPE_CHECKING:
    from sparselp.cluster.session import Session


class Stop(Exception):
    """Unwinds to `solve`, with the status to report."""

    def __init__(self, status: Status) -> None:
        self.status = status


@dataclass
class Context:
    options: Options = field(default_factory=Options)
    clock: Clock = field(default_factory=Clock)
    team: Team = field(default_factory=Team)
    sense: float = 1.0  # -1 if the user maximises
    log: Callable[[Iteration | str], None] | None = None
    history: list[Iteration] = field(default_factory=list)
    events: list[str] = field(default_factory=list)  # of the iteration under way
    lsqr_steps: int = 0  # likewise
    factor_bytes: int = 0  # of the factor in use
    summed_factor_bytes: int = 0  # over the iterations
    analyses: list[Any] = field(default_factory=list)  # of this solve's patterns: see `newton/direct/analysis.py`
    earlier: Sequence[Any] = ()  # those of the solve that this one starts from
    seconds: dict[str, float] = field(default_factory=dict)  # of each phase outside the iterations, for the log
    cluster: Session | None = None  # with the option `cluster`

    def __post_init__(self) -> None:
        self.method: Method = self.options.method

    def say(self, entry: Iteration | str) -> None:
        if self.log is not None:
            self.log(entry)

    def note(self, event: str) -> None:
        """For the history record of the iteration under way."""
        self.events.append(event)

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        began = self.clock.elapsed()
        try:
            yield
        finally:
            self.seconds[phase] = self.seconds.get(phase, 0.0) + self.clock.elapsed() - began

    def until_stopped(self, work: Callable[[], Status]) -> Status:
        """The status that the work returns, or that of the limit or the interruption that ends it."""
        try:
            return work()
        except Stop as stop:
            return stop.status
        except OutOfTime:
            return Status.time_limit
        except KeyboardInterrupt:
            if stops_the_program(self.clock.elapsed(), self.options.callback is not None):
                raise
            return Status.interrupted

    def begin_iteration(self) -> None:
        if len(self.history) >= self.options.max_iter:
            raise Stop(Status.iteration_limit)
        self.clock.check()

    def new_record(self) -> Iteration:
        """Of the iteration under way, for the caller to fill in. Its constructor is slow beside a small LP's step."""
        row = object.__new__(Iteration)
        row.iteration, row.time = len(self.history) + 1, self.clock.elapsed()
        row.lsqr_steps, row.events = self.lsqr_steps, tuple(self.events)
        return row

    def end_iteration(self, row: Iteration) -> None:
        """Add the record to the history, and show it to the log and the callback."""
        self.lsqr_steps = 0
        self.summed_factor_bytes += self.factor_bytes
        self.events.clear()
        self.history.append(row)
        if self.log is not None:
            self.log(row)
        try:
            stop = self.options.callback is not None and self.options.callback(row)
        except KeyboardInterrupt:
            stop = True
        if stop is True:
            raise Stop(Status.interrupted)

    def close_history(self) -> tuple[Iteration, ...]:
        """The history, with the events since the last iteration added to it."""
        if self.events:
            self.say("; ".join(self.events))
            if self.history:
                self.history[-1].events += tuple(self.events)
        return tuple(self.history)
