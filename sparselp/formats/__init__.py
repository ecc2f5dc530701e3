"""Reading and writing model files. A format's module is imported, and compiled, at its first use."""

from __future__ import annotations

import re
import warnings
from pathlib import PurePath

from sparselp.formats.document import Document, FormatWarning
from sparselp.formats.source import COMPRESSORS, File, as_text, load
from sparselp.options import check_choice
from sparselp.problem import Problem

READABLE = ("mps", "lp", "mat")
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


def format_by_name(name: str) -> str:
    """The suffix before that of any compression, in lower case and without the dot."""
    path = PurePath(name.lower())
    return (path.with_suffix("") if path.suffix in COMPRESSORS else path).suffix[1:]


def _read_text(document: Document, format: str) -> Problem:
    from sparselp.formats.mps_reader import read_mps

    return read_mps(document)


def _detect(document: Document) -> str:
    if not document.data or document.data.isspace():
        raise document.error(0, "the file is empty")
    if (beginning := _BEGINNINGS.search(document.data)) and beginning.lastgroup:
        return beginning.lastgroup
    if (named := format_by_name(document.name)) in ("mps", "lp"):
        return named
    raise document.error(0, "this is not an MPS file (no ROWS), an LP file (no Minimize or Maximize) or a MATLAB file")
