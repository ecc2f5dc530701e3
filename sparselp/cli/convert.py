"""Write a model again as MPS or LP."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from sparselp.cli.console import Exit, UsageError
from sparselp.cli.parser import add_model
from sparselp.formats import WRITABLE, format_to_write, read, write
from sparselp.formats.target import check_writable


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("target", metavar="TARGET", help=".mps or .lp, then .gz, .bz2 or .xz if wanted; - to print it")
    parser.add_argument("--to", choices=WRITABLE, help="the format of TARGET (default: by its suffix)")


def run(arguments: Namespace) -> int:
    try:
        format = format_to_write(arguments.target, arguments.to)
    except ValueError as error:
        raise UsageError(f"{error} with --to") from None
    check_writable(arguments.target)
    write(read(arguments.file, arguments.format), arguments.target, format)
    return Exit.success
