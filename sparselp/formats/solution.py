"""Solution files: a result by name, as JSON or CSV, and read back as a warm start.

Stored files must keep opening. A field may be added within a version; any other change needs a new
version, and a reader for the old one.
"""

from __future__ import annotations

import csv
import io
import json
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from sparselp.formats import format_by_name
from sparselp.formats.document import Document
from sparselp.formats.names import names_of
from sparselp.formats.source import in_utf8, load
from sparselp.formats.target import save
from sparselp.problem import Problem
from sparselp.result import Result, Status
from sparselp.runtime.arrays import Floats

FORMAT, VERSION = "sparselp-solution", 1
_SCALARS = ("objective", "primal_residual", "dual_residual", "gap", "iterations", "time")
_FIELDS = ("kind", "name", "value", "dual", "basis", "certificate", "range_from", "range_to")
_START = {"column": "value", "row": "dual"}  # what a warm start takes from each kind of record
# A spreadsheet would run such a cell as a formula. The apostrophe that prevents it is itself escaped.
FORMULA = re.compile(r"[=+\-@'\s\x00-\x1f\x7f-\x9f]")
_HEADER = re.compile(r'\bkind"? *([,;\t])|([,;\t]) *"?kind\b', re.IGNORECASE)

Named = dict[str, list[tuple[str, float]]]  # the names and numbers of each kind of record


def describe(problem: Problem, result: Result, ranges: tuple[Floats, Floats] | None = None) -> dict[str, Any]:
    """The content of a solution file. `ranges` are those of the right-hand sides, m x 2, and of the costs, n x 2."""
    row_names, col_names = names_of(problem)
    rows = {"name": row_names, "value": problem.A @ result.x, "dual": result.y}
    columns = {"name": col_names, "value": result.x, "dual": result.z}
    if result.basis is not None:
        rows["basis"], columns["basis"] = result.basis.rows, result.basis.cols
    if result.certificate is not None:
        (rows if result.status == Status.infeasible else columns)["certificate"] = result.certificate
    if ranges is not None:
        rows["range_from"], rows["range_to"] = ranges[0].T
        columns["range_from"], columns["range_to"] = ranges[1].T
    scalars = {name: plain(getattr(result, name)) for name in _SCALARS}
    if result.status in (Status.infeasible, Status.unbounded):
        scalars["objective"] = None
    head = {"format": FORMAT, "version": VERSION, "status": str(result.status), "message": result.message}
    return head | scalars | {"columns": records(columns), "rows": records(rows)}


def plain(values: Any) -> Any:
    """Python's own numbers and lists, with `None` for a number that strict JSON lacks."""
    if isinstance(values, list | tuple):
        return values
    array = np.asarray(values)
    return (np.where(np.isfinite(array), array + 0.0, np.array(None)) if array.dtype.kind == "f" else array).tolist()


def records(table: dict[str, Any]) -> list[dict[str, Any]]:
    """A dictionary per row of a table that is given by columns."""
    return [dict(zip(table, row, strict=True)) for row in zip(*map(plain, table.values()), strict=True)]


def as_json(content: dict[str, Any]) -> str:
    """Strict JSON in ASCII, with a line for each field and each record."""
    encode = json.JSONEncoder(allow_nan=False).encode

    def laid_out(value: Any) -> str:
        if isinstance(value, list) and value:
            return "[\n    " + ",\n    ".join(map(encode, value)) + "\n  ]"
        return encode(value)

    return "{\n" + ",\n".join(f"  {encode(key)}: {laid_out(value)}" for key, value in content.items()) + "\n}\n"


def as_csv(content: dict[str, Any]) -> str:
    """One table. Spreadsheets need a byte-order mark to see UTF-8, so there is one unless all is ASCII."""
    text = io.StringIO()
    text.write(",".join(_FIELDS) + "\r\n")
    writer = csv.DictWriter(text, _FIELDS, quoting=csv.QUOTE_NONNUMERIC)
    for name in ("version", "status", *_SCALARS):
        writer.writerow({"kind": "solution", "name": name, "value": content[name]})
    for kind in _START:
        for record in content[kind + "s"]:
            writer.writerow(record | {"kind": kind, "name": "'" * bool(FORMULA.match(record["name"])) + record["name"]})
    return "\ufeff" * (not text.getvalue().isascii()) + text.getvalue()


def write_solution(content: dict[str, Any], path: str) -> None:
    save(as_csv(content) if format_by_name(path) == "csv" else as_json(content), path)


def read_start(path: str, problem: Problem) -> tuple[Floats, Floats]:
    """The x and y of a solution file, in the problem's order, with NaN for what the file lacks."""
    document = load(path)
    document.data = in_utf8(document)
    named = _from_json(document) if document.data.lstrip().startswith(b"{") else _from_csv(document)
    row_names, col_names = names_of(problem)
    return _matched(named["column"], col_names), _matched(named["row"], row_names)


def _matched(named: list[tuple[str, float]], names: Sequence[str]) -> Floats:
    value = dict(zip(_numbered([name for name, _ in named]), (value for _, value in named), strict=True))
    return np.array([value.get(name, np.nan) for name in _numbered(names)], np.float64)


def _numbered(names: Sequence[str]) -> Iterator[tuple[str, int]]:
    """A repeated name's second use matches its second use, and so on."""
    uses: Counter[str] = Counter()
    for name in map(partial(unicodedata.normalize, "NFC"), names):
        uses[name] += 1
        yield name, uses[name]


def _from_json(document: Document) -> Named:
    try:
        content = json.loads(document.data, parse_int=float)
    except json.JSONDecodeError as error:
        raise document.error(len(error.doc[: error.pos].encode()), f"this is not sound JSON: {error.msg}") from None
    except RecursionError:
        raise document.error(None, "the JSON is nested too deeply") from None
    if content.get("format") != FORMAT:
        raise document.error(None, f'this is no solution file: it lacks "format": "{FORMAT}"')
    _check_version(document, content.get("version"))
    named: Named = {kind: [] for kind in _START}
    for kind, field in _START.items():
        listed = content.get(kind + "s", [])
        for k, record in enumerate(listed if isinstance(listed, list) else [None]):
            if not isinstance(record, dict) or not isinstance(record.get("name"), str):
                raise document.error(None, f'"{kind}s" must be a list of objects with names; entry {k} is not one')
            try:
                named[kind].append((record["name"], _number(record.get(field))))
            except ValueError as error:
                raise document.error(None, f"{kind} {record['name']!r}: {error}") from None
    return named


def _from_csv(document: Document) -> Named:
    """Also as a spreadsheet saves it: with a title, blank rows, or semicolons and decimal commas."""
    text = document.data.decode()
    if not (header := _HEADER.search(text)):
        raise document.error(
            None, "this is no solution file: neither JSON, nor CSV with the header kind,name,value,dual"
        )
    delimiter, start = header[1] or header[2], text.rfind("\n", 0, header.start()) + 1
    reader = csv.reader(io.StringIO(text[start:], newline=""), delimiter=delimiter, skipinitialspace=True)
    named: Named = {kind: [] for kind in _START}
    version = float(VERSION)
    try:
        fields = [field.strip().lower() for field in next(reader)]
        for missing in sorted({"name", *_START.values()} - set(fields)):
            raise ValueError(f"the header lacks {missing!r}")
        for cells in reader:
            if "".join(cells[len(fields) :]).strip():
                raise ValueError("there are more cells than in the header")
            record = dict.fromkeys(fields, "") | dict(zip(fields, cells, strict=False))
            kind = record["kind"].strip().lower()
            if kind in _START:
                named[kind].append((record["name"].removeprefix("'"), _cell(record[_START[kind]], delimiter)))
            elif kind == "solution" and record["name"].strip() == "version":
                version = _cell(record["value"], delimiter)
            elif kind != "solution" and "".join(cells).strip():
                raise ValueError(f"unknown kind {kind[:60]!r}; the kinds are solution, column and row")
    except (ValueError, csv.Error) as error:
        raise document.error_in_line(text.count("\n", 0, start) + reader.line_num, str(error)) from None
    _check_version(document, version)
    return named


def _cell(text: str, delimiter: str) -> float:
    """Where semicolons part the cells, a comma is the decimal mark."""
    return _number((text.replace(",", ".") if delimiter == ";" else text).strip() or None)


def _number(value: Any) -> float:
    try:
        if value is None or math.isfinite(value := float(value)):
            return math.nan if value is None else value
    except (TypeError, ValueError):
        pass
    raise ValueError(f"expected a finite number, found {value!r:.60}")


def _check_version(document: Document, version: Any) -> None:
    if version != VERSION:
        found = f"{version:g}" if isinstance(version, float) else f"{version!r:.60}"
        raise document.error(None, f"the solution file's version is {found}, and this sparselp reads version {VERSION}")
