"""What a long pass does between two pieces of its work."""

from __future__ import annotations

from collections.abc import Callable

from sparselp.runtime.clock import Clock

# The log is silent for no longer than this, plus the time of one piece.
MAX_SILENT_SECONDS = 2.0


class Progress:
    def __init__(self, clock: Clock, say: Callable[[str], None] | None) -> None:
        self.clock = clock
        self._say = say
        self._last_heard = clock.elapsed() if say else 0.0

    def say(self, line: str) -> None:
        if self._say:
            self._say(line)
            self._last_heard = self.clock.elapsed()

    def check(self, state: str) -> None:
        """Stop at the time limit, and report the state if the log has been silent for long."""
        self.clock.check()
        if self._say and self.clock.elapsed() > self._last_heard + MAX_SILENT_SECONDS:
            self.say(state)
