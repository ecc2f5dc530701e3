"""What every subcommand shares: exit codes, and messages on standard error."""

from __future__ import annotations

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from typing import Any

from numba.core import event


class Exit(IntEnum):
    """The exit codes. 130 and 141 are what a shell reports for SIGINT and SIGPIPE."""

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


@contextmanager
def plain_messages() -> Iterator[None]:
    """Within this block each warning is a single line, and compiling is announced."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), event.install_listener("numba:compile", _CompileNotice()):
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        yield


class _CompileNotice(event.Listener):
    """Numba raises this event only for code that is not in its cache."""

    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            say("compiling kernels at their first use; later runs start at once")

    def on_end(self, _: Any) -> None:
        pass
