"""The command `sparselp`.

A subcommand is a module in COMMANDS. Its docstring is its help, `configure(parser)` declares its
arguments, and `run(arguments)` returns the exit code. It imports inside `run` what is slow to import.
"""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from sparselp import __version__
from sparselp.cli import convert, info, solve, study, warmup
from sparselp.cli.console import Exit, UsageError, plain_messages, say
from sparselp.cli.parser import Parser

COMMANDS = {"solve": solve, "info": info, "convert": convert, "study": study, "warmup": warmup}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code. With SPARSELP_TRACEBACK set, errors propagate."""
    if argv is None:
        # The process is ours, so the garbage collector may skip Numba's many objects, which would slow every run.
        gc.freeze()
        atexit.register(gc.freeze)
    try:
        with plain_messages():
            code = _run(argv)
            sys.stdout.flush()
        return code
    except KeyboardInterrupt:
        say("interrupted")
        return Exit.interrupted
    except Exception as error:
        if os.environ.get("SPARSELP_TRACEBACK"):
            raise
        _flush_or_discard_output()
        return Exit.broken_pipe if isinstance(error, BrokenPipeError) else _report(error)


def _run(argv: Sequence[str] | None) -> int:
    parser = Parser(prog="sparselp", description="An interior-point solver for linear programs.")
    parser.add_argument("--version", action="version", version=f"sparselp {__version__}")
    subcommands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, command in COMMANDS.items():
        summary = (command.__doc__ or "").partition("\n")[0]
        command.configure(subcommands.add_parser(name, help=summary, description=summary))
    try:
        arguments = parser.parse_args(argv)
    except SystemExit:  # after --help or --version
        return Exit.success
    if arguments.command is None:
        parser.print_help(sys.stderr)
        return Exit.usage
    return COMMANDS[arguments.command].run(arguments)


def _report(error: Exception) -> Exit:
    if isinstance(error, OSError):
        say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error.strerror or error}")
    elif isinstance(error, MemoryError):
        say(f"error: out of memory. {error}".rstrip())
    elif isinstance(error, ValueError):
        say(f"error: {error}")
    else:
        say(f"internal error: {type(error).__name__}: {error}. Set SPARSELP_TRACEBACK=1 to see where it arose")
    return Exit.usage if isinstance(error, UsageError) else Exit.error


def _flush_or_discard_output() -> None:
    """Python flushes again as it exits, and would complain of a closed pipe or a full disk."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
