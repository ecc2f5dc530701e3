"""What Ctrl-C means. It ends a solve with its best point, yet a loop over many solves must stay stoppable."""

from math import inf
from time import monotonic

YOUNG = 0.1  # seconds; a solve this short has nothing worth keeping, and is likely one of many
INSISTENT = 3.0  # seconds; a second press this soon means the whole program

_last_press = -inf


def stops_the_program(elapsed: float, watched: bool) -> bool:
    """Whether to pass a KeyboardInterrupt on, `elapsed` seconds into a solve that a callback may be watching."""
    global _last_press
    before, _last_press = _last_press, monotonic()
    return (elapsed < YOUNG and not watched) or _last_press - before < INSISTENT
