"""What a solution file holds, from JSON or from CSV, also after a person or a spreadsheet has saved it again."""

from __future__ import annotations

import csv
import io
import json
import math
import re
from typing import Any, NamedTuple

from sparselp.formats.document import Document
from sparselp.formats.solution.writer import FORMAT, SCALARS, VERSION

_NUMERIC_FIELDS = ("value", "dual", "certificate")
_FIGURES = ("version", *SCALARS)
_HEADER = re.compile(r'\bkind"? *([,;\t])|([,;\t]) *"?kind\b', re.IGNORECASE)  # it finds the delimiter too
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_WITH_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
# An exact fraction may be longer than the csv module's usual limit for a cell.
_MAX_CELL = 2**31 - 1
# A basis status is cut to so many characters, since each entry of an array of strings is as wide as the widest.
_MAX_STATUS = 8


class Record(NamedTuple):
    """A column or a row, with NaN or "" for what the file lacks."""

    name: str = ""
    value: float = math.nan
    dual: float = math.nan
    certificate: float = math.nan
    basis: str = ""
    written: dict[str, Any] | None = None  # all its fields, as text or JSON


class Content(NamedTuple):
    head: dict[str, Any]  # the fields that are about the whole solution
    records: dict[str, list[Record]]  # under "column" and "row"


def from_json(document: Document) -> Content:
    """A file of another version gives only that version, as its layout is unknown."""
    try:
        content = json.loads(document.data, parse_int=float)
    except json.JSONDecodeError as error:
        offset = len(error.doc[: error.pos].encode())
        raise document.error(offset, f"this is not sound JSON: {error.msg}") from None
    except RecursionError:
        raise document.error(None, "the JSON is nested too deeply") from None
    if content.get("format") != FORMAT:
        raise document.error(None, f'this is no solution file: it lacks "format": "{FORMAT}"')
    records: dict[str, list[Record]] = {"column": [], "row": []}
    if _figure(content.get("version")) != VERSION:
        return Content({"version": content.get("version")}, records)
    for kind in records:
        listed = content.get(kind + "s", [])
        for k, record in enumerate(listed if isinstance(listed, list) else [None]):
            if not isinstance(record, dict) or not isinstance(record.get("name"), str):
                raise document.error(None, f'"{kind}s" must be a list of objects with names; entry {k} is not one')
            try:
                value, dual, certificate = (_number(record.get(field)) for field in _NUMERIC_FIELDS)
            except ValueError as error:
                raise document.error(None, f"{kind} {record['name']!r}: {error}") from None
            status = _basis_status(record.get("basis"))
            records[kind].append(Record(record["name"], value, dual, certificate, status, record))
    figures = {name: _figure(content.get(name)) for name in _FIGURES}
    return Content(content | figures, records)


def from_csv(document: Document) -> Content:
    """The table may be as a spreadsheet saves it: with a title, blank rows, tabs or semicolons, and decimal commas."""
    delimiter, lines = _csv_lines(document)
    numbers = (line.get(field, "").strip() for line in lines.values() for field in _NUMERIC_FIELDS)
    decimal_commas = delimiter == ";" or any(map(_surely_has_decimal_comma, numbers))
    content = Content({}, {"column": [], "row": []})
    for number, line in lines.items():
        try:
            _add_line(content, line, decimal_commas)
        except ValueError as error:
            raise document.error_in_line(number, str(error)) from None
    return content


def _csv_lines(document: Document) -> tuple[str, dict[int, dict[str, str]]]:
    """The delimiter, and each line below the header that is not blank, by its number: its cells by their fields."""
    text = document.data.decode()
    header = _HEADER.search(text)
    if header is None:
        cause = "this is no solution file: neither JSON, nor CSV with the header kind,name,value,dual, nor a basis"
        raise document.error(None, cause)
    delimiter = header[1] or header[2]
    start = max(text.rfind(line_end, 0, header.start()) for line_end in "\r\n") + 1
    lines_above = text.count("\n", 0, start)
    reader = csv.reader(io.StringIO(text[start:], newline=""), delimiter=delimiter, skipinitialspace=True)
    lines = {}
    usual_limit = csv.field_size_limit(_MAX_CELL)
    try:
        fields = [field.strip().lower() for field in next(reader)]
        if missing := {"kind", "name", "value", "dual"} - set(fields):
            raise ValueError(f"the header lacks {min(missing)!r}")
        for cells in reader:
            if "".join(cells[len(fields) :]).strip():
                raise ValueError("there are more cells than in the header")
            if "".join(cells).strip():
                lines[lines_above + reader.line_num] = dict(zip(fields, cells, strict=False))
    except (ValueError, csv.Error) as error:
        raise document.error_in_line(lines_above + reader.line_num, str(error)) from None
    finally:
        csv.field_size_limit(usual_limit)
    return delimiter, lines


def _add_line(content: Content, line: dict[str, str], decimal_commas: bool) -> None:
    kind = line.get("kind", "").strip().lower()
    name = line.get("name", "")
    if kind in content.records:
        value, dual, certificate = (_cell(line.get(field, ""), decimal_commas) for field in _NUMERIC_FIELDS)
        status = _basis_status(line.get("basis"))
        content.records[kind].append(Record(name.removeprefix("'"), value, dual, certificate, status, line))
    elif kind == "solution":
        name = name.strip().lower()
        cell = line.get("value", "")
        content.head[name] = _figure(cell.replace(",", ".")) if name in _FIGURES else cell
    else:
        raise ValueError(f"unknown kind {kind[:60]!r}; the kinds are solution, column and row")


def _surely_has_decimal_comma(text: str) -> bool:
    return bool(_WITH_COMMA.fullmatch(text)) and not _THOUSANDS_OR_DECIMALS.fullmatch(text)


def _cell(text: str, decimal_commas: bool) -> float:
    """The number in a cell, or NaN if it is empty. `decimal_commas` says whether the file is known to have them."""
    text = text.strip()
    if not decimal_commas and _THOUSANDS_OR_DECIMALS.fullmatch(text):
        raise ValueError(f"the comma in {text!r} may mark thousands or decimals; write the number without it")
    if _WITH_COMMA.fullmatch(text):
        text = text.replace(",", ".")
    return _number(text or None)


def _number(value: Any) -> float:
    """A finite number, or NaN for None."""
    if value is None:
        return math.nan
    try:
        value = float(value)
        if math.isfinite(value):
            return value
    except (TypeError, ValueError):
        pass
    raise ValueError(f"expected a finite number, found {value!r:.60}")


def _figure(value: Any) -> float:
    """A figure about the whole solve, or NaN if it is no number: that is no reason to refuse the file."""
    try:
        return _number(value)
    except ValueError:
        return math.nan


def _basis_status(value: Any) -> str:
    return str(value or "").strip().lower()[:_MAX_STATUS]
