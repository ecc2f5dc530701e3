"""What the parts of one solve share."""

from __future__ import annotations

from typing import NamedTuple

from sparselp.journal import Journal
from sparselp.newton.interface import Context
from sparselp.options import Options


class Job(NamedTuple):
    options: Options
    context: Context
    journal: Journal

    def note(self, event: str) -> None:
        """For the history record of the iteration under way."""
        self.context.events.append(event)
