"""Reading and writing models, solutions and bases. A format's module is imported, and compiled, at its first use."""

from __future__ import annotations

import re
import warnings
from os.path import splitext
from typing import Any, overload

from sparselp.formats.document import Document, FormatError, FormatWarning, TooLarge
from sparselp.formats.notes import head_with_notes, restore
from sparselp.formats.source import COMPRESSORS, File, as_text, in_utf8, load, name_of
from sparselp.formats.target import save
from sparselp.options import check_choice
from sparselp.problem import Problem
from sparselp.result import Basis, Result

READABLE = ("mps", "lp", "mat")
WRITABLE = ("mps", "lp")
ANSWERS = ("json", "csv", "bas")  # the formats of solutions and bases
_BEGINNINGS = re.compile(
    rb"^[ \t]*(?:(?P<mps>(?:NAME|ROWS|OBJSEN(?:SE?|CE)?|OBJNAME)\b)|(?P<lp>\\|(?:MIN|MAX)(?:IMI[SZ]E|IMUM)?\b))",
    re.IGNORECASE | re.MULTILINE,
)
_ANSWER = re.compile(rb'\{\s*"format": "sparselp-solution"|kind,name,|NAME.*\n (?:X[LU]|UL) ')


@overload
def read(source: File, format: str | None = None) -> Problem: ...
@overload
def read(source: File, format: str | None = None, *, problem: Problem) -> Any: ...
def read(source: File, format: str | None = None, *, problem: Problem | None = None) -> Problem | Result | Basis:
    """Read a linear program from an MPS (fixed or free), CPLEX LP or LPnetlib `.mat` file; or read its solution.

    Args:
        source: A path, an open file, or `"-"` for standard input. It may be compressed by gzip, bzip2 or xz.
        format: `"mps"`, `"lp"` or `"mat"`; with `problem`, `"json"`, `"csv"` or `"bas"`.
            By default the content decides.
        problem: Read a solution file as a `Result`, or a basis file as a `Basis`, matched with this problem by name.
            Values that the file lacks are NaN. A point that is not optimal for this problem has the status
            `interrupted` in place of `optimal`.

    Raises:
        FormatError: With the line and the cause, if the file is malformed, too large, or holds no linear program.
        OSError: If it cannot be opened.

    Warns:
        FormatWarning: If a part of the file is ignored or missing, or solvers disagree on its meaning.
    """
    if format is not None:
        check_choice("format", format, READABLE if problem is None else ANSWERS)
    if problem is not None:
        _check_problem(problem)
    content: Problem | Result | Basis
    try:
        document = load(source)
        if problem is not None:
            content = _read_answer(document, format, problem)
        elif format == "mat" or (format is None and document.data.startswith(b"MATLAB")):
            from sparselp.formats.mat import read_mat

            content = read_mat(document)
        else:
            document = as_text(document)
            content = _read_text(document, format or _detect(document))
    except MemoryError:  # the readers foresee their needs, but another process may take the memory meanwhile
        raise TooLarge(f"{name_of(source)}: the file is too large: memory ran out in reading it") from None
    for message in document.warnings:
        warnings.warn(message, FormatWarning, stacklevel=2)
    return content


def write(problem: Problem, target: File, format: str | None = None, *, solution: Result | Basis | None = None) -> None:
    """Write a problem as free-format MPS or as CPLEX LP, so that `read` returns it exactly; or write its solution.

    A path is replaced atomically, and compressed if it ends in `.gz`, `.bz2` or `.xz`.

    Args:
        problem: The linear program.
        target: A path, an open file, or `"-"` for standard output.
        format: `"mps"` or `"lp"`; with `solution`, `"json"`, `"csv"` or `"bas"`. By default the suffix decides.
            An open file without one gets MPS, or JSON for a `Result`.
        solution: Write this in place of the problem, under the problem's names: a `Result` in any of the three
            formats, or a `Basis` as `"bas"`.

    Raises:
        ValueError: If neither `format` nor the path says which format to write.
        OSError: If the file cannot be written. An earlier file of that name is then untouched.
    """
    _check_problem(problem)
    if solution is not None:
        text = _answer_as_text(problem, solution, target, format)
    elif format_to_write(target, format) == "mps":
        from sparselp.formats.mps.writer import write_mps

        text = write_mps(problem)
    else:
        from sparselp.formats.lp.writer import write_lp

        text = write_lp(problem)
    save(text, target)


def format_to_write(target: File, format: str | None, choices: tuple[str, ...] = WRITABLE) -> str:
    if format is not None:
        check_choice("format", format, choices)
        return format
    if (named := format_by_name(name_of(target))) in choices:
        return named
    if target == "-" or hasattr(target, "write"):
        return choices[0]
    raise ValueError(f"{name_of(target)}: end the name in .{' or .'.join(choices)}, or give the format")


def format_by_name(name: str) -> str:
    """The suffix before that of any compression, in lower case and without the dot."""
    stem, suffix = splitext(name.lower())
    return (splitext(stem)[1] if suffix in COMPRESSORS else suffix)[1:]


def _check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        message = f"problem must be a sparselp.Problem, not {type(problem).__name__}"
        if isinstance(problem, Result | Basis):
            message += "; write(problem, target, solution=...) writes a solution"
        raise ValueError(message)


def _answer_as_text(problem: Problem, answer: Result | Basis, target: File, format: str | None) -> str:
    from sparselp.formats.solution.basis import write_basis
    from sparselp.formats.solution.writer import as_csv, as_json, describe

    if not isinstance(answer, Result | Basis):
        raise ValueError(f"solution must be a sparselp.Result or a sparselp.Basis, not {type(answer).__name__}")
    format = format_to_write(target, format, ANSWERS if isinstance(answer, Result) else ("bas",))
    if isinstance(answer, Result) and format != "bas":
        return (as_csv if format == "csv" else as_json)(describe(problem, answer))
    basis = answer.basis if isinstance(answer, Result) else answer
    if basis is None:
        raise ValueError("the result has no basis; solve with vertex=True")
    return write_basis(basis, problem)


def _read_answer(document: Document, format: str | None, problem: Problem) -> Result | Basis:
    from sparselp.formats.solution.basis import BEGINNING, read_basis
    from sparselp.formats.solution.reader import read_solution

    document.data = in_utf8(document)
    if format == "bas" or (format is None and BEGINNING.match(document.data)):
        return read_basis(as_text(document), problem)
    return read_solution(document, problem)


def _read_text(document: Document, format: str) -> Problem:
    """Read an MPS or LP text. To save memory, each stage frees what the one before it held, the document's text too."""
    from sparselp.formats.text.words import strings_of

    if format == "mps":
        from sparselp.formats.mps.reader import read_mps as reader
    else:
        from sparselp.formats.lp.reader import read_lp as reader
    arguments, row_names, col_names = reader(document)
    document.data = head_with_notes(document.data)
    rows, columns = (None if joined is None else tuple(strings_of(joined)) for joined in (row_names, col_names))
    try:
        problem = Problem(**arguments, row_names=rows, col_names=columns)
        arguments.clear()
        return restore(problem, document)
    except FormatError:
        raise
    except ValueError as error:  # from Problem: repeated terms may add up to infinity
        raise document.error(None, str(error)) from error


def _detect(document: Document) -> str:
    if not document.data or document.data.isspace():
        raise document.error(0, "the file is empty")
    if _ANSWER.match(document.data):
        raise document.error(None, "this is a solution, not a model; it is read with problem= or --warm-start")
    if (beginning := _BEGINNINGS.search(document.data)) and beginning.lastgroup:
        return beginning.lastgroup
    if (named := format_by_name(document.name)) in WRITABLE:
        return named
    raise document.error(0, "this is not an MPS file (no ROWS), an LP file (no Minimize or Maximize) or a MATLAB file")
