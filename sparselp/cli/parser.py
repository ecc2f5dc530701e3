"""An argument parser that raises, and that suggests the nearest word to a mistyped one."""

from __future__ import annotations

import argparse
from contextlib import suppress
from difflib import get_close_matches
from typing import Any, NoReturn

from sparselp.cli.console import UsageError
from sparselp.formats import READABLE
from sparselp.options import suggestion


class Parser(argparse.ArgumentParser):
    """An option is never abbreviated, so that a new one cannot break a script."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}\nSee '{self.prog} --help'.")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """A subcommand's parser refuses what it does not know, since it alone knows what is near."""
        namespace, unknown = super().parse_known_args(args, namespace)
        for word in unknown:
            if word.startswith("-"):
                typed = word.partition("=")[0]
                self.error(f"unknown option {typed}{self._hint(typed)}")
        if unknown:
            self.error(f"unexpected argument {unknown[0]!r}")
        return namespace, unknown

    def _hint(self, typed: str) -> str:
        """The end of the message: an option that is spelt much like `typed`, or that begins as it does."""
        flags = [flag for action in self._actions for flag in action.option_strings]
        names = [flag.removeprefix("--") for flag in flags if flag.startswith("--")]
        typed = typed.lstrip("-").lower()
        nearest = get_close_matches(typed, names, n=1)
        if not nearest:
            nearest = [name for name in names if name.startswith(typed) or typed.startswith(name)]
        return f"; did you mean --{nearest[0]}?" if nearest else ""

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            self.error(f"unknown {action.dest} {value!r}{suggestion(value, map(str, action.choices))}")


def typed_value(word: str) -> Any:
    """The VALUE of NAME=VALUE: a number, True, False or None if the word spells one, and otherwise the word."""
    for number in (int, float):
        with suppress(ValueError):
            return number(word)
    return {"true": True, "false": False, "none": None}.get(word.lower(), word)


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="an MPS, LP or .mat file, compressed or not; - for standard input")
    parser.add_argument("--format", choices=READABLE, help="the format of FILE (default: by its content)")
