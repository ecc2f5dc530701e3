"""Reading and writing model files. A format's module is imported, and compiled, at its first use."""

from __future__ import annotations

import re
import warnings
from os.path import splitext

from sparselp.formats.document import Document, FormatError, FormatWarning
from sparselp.formats.names import restore
from sparselp.formats.source import COMPRESSORS, File, as_text, load, name_of
from sparselp.formats.target import save
from sparselp.options import check_choice
from sparselp.problem import Problem

READABLE = ("mps", "lp", "mat")
WRITABLE = ("mps", "lp")
_BEGINNINGS = re.compile(
    rb"^[ \t]*(?:(?P<mps>(?:NAME|ROWS|OBJSENSE|OBJNAME)\b)|(?P<lp>\\|(?:MIN|MAX)(?:IMI[SZ]E|IMUM)?\b))",
    re.IGNORECASE | re.MULTILINE,
)


def read(source: File, format: str | None = None) -> Problem:
    """Read a linear program from an MPS (fixed or free), CPLEX LP or LPnetlib `.mat` file.

    Args:
        source: A path, an open file, or `"-"` for standard input. It may be compressed by gzip, bzip2 or xz.
        format: `"mps"`, `"lp"` or `"mat"`. By default the content decides.

    Raises:
        FormatError: With the line and the cause, if the file is malformed or holds no linear program.
        OSError: If it cannot be opened.

    Warns:
        FormatWarning: If a part of the file is ignored, or solvers disagree on its meaning.
    """
    if format is not None:
        check_choice("format", format, READABLE)
    document = load(source)
    if format == "mat" or (format is None and document.data.startswith(b"MATLAB")):
        from sparselp.formats.mat import read_mat

        return read_mat(document)
    document = as_text(document)
    problem = _read_text(document, format or _detect(document))
    for message in document.warnings:
        warnings.warn(message, FormatWarning, stacklevel=2)
    return problem


def write(problem: Problem, target: File, format: str | None = None) -> None:
    """Write a problem as free-format MPS or as CPLEX LP, so that `read` returns it exactly.

    A path is replaced atomically, and compressed if it ends in `.gz`, `.bz2` or `.xz`.

    Args:
        problem: What to write.
        target: A path, an open file, or `"-"` for standard output.
        format: `"mps"` or `"lp"`. By default the suffix decides; an open file without one gets MPS.

    Raises:
        ValueError: If neither `format` nor the path says which format to write.
        OSError: If the file cannot be written. An earlier file of that name is then untouched.
    """
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a sparselp.Problem, not {type(problem).__name__}")
    if format_to_write(target, format) == "mps":
        from sparselp.formats.mps_writer import write_mps as writer
    else:
        from sparselp.formats.lp_writer import write_lp as writer
    save(writer(problem), target)


def format_to_write(target: File, format: str | None) -> str:
    if format is not None:
        check_choice("format", format, WRITABLE)
        return format
    if (named := format_by_name(name_of(target))) in WRITABLE:
        return named
    if target == "-" or hasattr(target, "write"):
        return "mps"
    raise ValueError(f"{name_of(target)}: end the name in .mps or .lp, or give the format")


def format_by_name(name: str) -> str:
    """The suffix before that of any compression, in lower case and without the dot."""
    stem, suffix = splitext(name.lower())
    return (splitext(stem)[1] if suffix in COMPRESSORS else suffix)[1:]


def _read_text(document: Document, format: str) -> Problem:
    if format == "mps":
        from sparselp.formats.mps_reader import read_mps as reader
    else:
        from sparselp.formats.lp_reader import read_lp as reader
    try:
        return restore(reader(document), document)
    except FormatError:
        raise
    except ValueError as error:  # from Problem: repeated terms may add up to infinity
        raise document.error(None, str(error)) from error


def _detect(document: Document) -> str:
    if not document.data or document.data.isspace():
        raise document.error(0, "the file is empty")
    if (beginning := _BEGINNINGS.search(document.data)) and beginning.lastgroup:
        return beginning.lastgroup
    if (named := format_by_name(document.name)) in WRITABLE:
        return named
    raise document.error(0, "this is not an MPS file (no ROWS), an LP file (no Minimize or Maximize) or a MATLAB file")
