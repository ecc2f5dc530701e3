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
    """The state of one solve that is not part of any one algorithm.

    Attributes:
        options: The user's options.
        clock: The time since the solve began, and its limit.
        team: The threads that the kernels may use.
        sense: 1 if the user minimises, and -1 if the user maximises.
        log: The function that logs a record or a sentence, if there is a log.
        history: The records of the finished iterations.
        events: The events of the iteration under way.
        lsqr_steps: The LSQR steps of the iteration under way.
        factor_bytes: The size of the factor in use.
        summed_factor_bytes: That size, summed over the iterations.
        analyses: The symbolic analyses of this solve's sparsity patterns: see `newton/direct/analysis.py`.
        earlier: The analyses of the solve that this one is warm-started from, which it may reuse.
        seconds: The time of each phase outside the iterations, for the log.
        cluster: The connection to the workers, with the option `cluster`.
    """

    options: Options = field(default_factory=Options)
    clock: Clock = field(default_factory=Clock)
    team: Team = field(default_factory=Team)
    sense: float = 1.0
    log: Callable[[Iteration | str], None] | None = None
    history: list[Iteration] = field(default_factory=list)
    events: list[str] = field(default_factory=list)
    lsqr_steps: int = 0
    factor_bytes: int = 0
    summed_factor_bytes: int = 0
    analyses: list[Any] = field(default_factory=list)
    earlier: Sequence[Any] = ()
    seconds: dict[str, float] = field(default_factory=dict)
    cluster: Session | None = None

    def __post_init__(self) -> None:
        self.method: Method = self.options.method

    def say(self, entry: Iteration | str) -> None:
        if self.log is not None:
            self.log(entry)

    def note(self, event: str) -> None:
        """Add an event to the history record of the iteration under way."""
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
        """The record of the iteration under way, whose other fields the caller must fill in.

        The constructor of `Iteration` is bypassed, because it is slow beside an iteration on a small LP.
        """
        row = object.__new__(Iteration)
        row.iteration = len(self.history) + 1
        row.time = self.clock.elapsed()
        row.lsqr_steps = self.lsqr_steps
        row.events = tuple(self.events)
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
