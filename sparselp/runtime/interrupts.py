"""What Ctrl-C means. It ends a solve with its best point, yet a loop over many solves must stay stoppable."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from math import inf
from time import monotonic

# Ctrl-C this early in a solve stops the program: there is no point worth keeping, and the solve is likely one of many.
SHORT_SOLVE_SECONDS = 0.1
# A second Ctrl-C within this time of the first also stops the program.
SECOND_PRESS_SECONDS = 3.0

_last_press = -inf
_postponed: list[Callable[[], object]] = []  # calls that the program's own handler has yet to get


def stops_the_program(elapsed: float, watched: bool) -> bool:
    """Whether to pass a KeyboardInterrupt on, `elapsed` seconds into a solve that a callback may be watching."""
    global _last_press
    before = _last_press
    _last_press = monotonic()
    return (elapsed < SHORT_SOLVE_SECONDS and not watched) or _last_press - before < SECOND_PRESS_SECONDS


@contextmanager
def ctrl_c_postponed() -> Iterator[None]:
    """Within it, the program's handler runs only at `deliver_ctrl_c` and at the end.

    LLVM calls back into Python while it compiles. An exception raised there goes nowhere, and breaks the compilation.
    """
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or not _in_main_thread():
        yield
        return
    signal.signal(signal.SIGINT, lambda *press: _postponed.append(partial(handler, *press)))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        deliver_ctrl_c()


def deliver_ctrl_c() -> None:
    if _postponed and _in_main_thread():
        press = _postponed.pop()
        _postponed.clear()
        press()


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
