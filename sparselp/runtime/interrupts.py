"""What Ctrl-C means. It ends a solve with its best point, yet a loop over many solves must stay stoppable."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from math import inf
from time import monotonic

YOUNG = 0.1  # seconds; a solve this short has nothing worth keeping, and is likely one of many
INSISTENT = 3.0  # seconds; a second press this soon means the whole program

_last_press = -inf
_postponed: list[Callable[[], object]] = []  # calls that the program's own handler has yet to get


def stops_the_program(elapsed: float, watched: bool) -> bool:
    """Whether to pass a KeyboardInterrupt on, `elapsed` seconds into a solve that a callback may be watching."""
    global _last_press
    before = _last_press
    _last_press = monotonic()
    return (elapsed < YOUNG and not watched) or _last_press - before < INSISTENT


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
