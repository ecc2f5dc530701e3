"""What every subcommand shares: exit codes, and messages on standard error."""

from __future__ import annotations

import io
import sys
import threading
import warnings
from _thread import interrupt_main
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from typing import Any

from numba.core import event

_RETRY_SECONDS = 0.05


class Exit(IntEnum):
    """130 and 141 are what a shell reports for SIGINT and SIGPIPE."""

    success = 0
    error = 1
    usage = 2
    infeasible = 3
    unbounded = 4
    limit = 5
    numerical_error = 6
    interrupted = 130
    broken_pipe = 141


class UsageError(ValueError):
    """The command line is wrong."""


def say(message: str) -> None:
    with suppress(OSError):
        print(f"sparselp: {message}", file=sys.stderr, flush=True)


def printable(name: str) -> str:
    """A name from a file must not drive the terminal."""
    return name if name.isprintable() else repr(name)


@contextmanager
def attended() -> Iterator[None]:
    """Within it, warnings are single lines, compiling is announced, and Ctrl-C is never lost."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    usual_hook, lost = sys.unraisablehook, []

    def repeat_interrupt(unraisable: Any) -> None:
        """LLVM calls back into Python while it compiles, and an exception raised there goes nowhere."""
        if issubclass(unraisable.exc_type, KeyboardInterrupt):
            lost.append(threading.Timer(_RETRY_SECONDS, interrupt_main))
            lost[-1].start()
        else:
            usual_hook(unraisable)

    sys.unraisablehook = repeat_interrupt
    try:
        with warnings.catch_warnings(), event.install_listener("numba:compile", _CompileNotice()):
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            yield
    except Exception:
        if not lost:
            raise
        raise KeyboardInterrupt from None  # the abandoned callback broke the compilation
    finally:
        sys.unraisablehook = usual_hook
        for timer in lost:
            timer.cancel()


class _CompileNotice(event.Listener):
    """Numba raises this event only for code that is not in its cache."""

    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            say("compiling kernels at their first use; this can take a minute, and later runs start at once")

    def on_end(self, _: Any) -> None:
        pass
