"""From a solution file, also one that a person or a spreadsheet has saved again, to a `Result` for a given problem."""

from __future__ import annotations

import csv
import io
import json
import math
import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sparselp.formats.document import Document
from sparselp.formats.names import names_of, positions
from sparselp.formats.solution.writer import FORMAT, SCALARS, VERSION
from sparselp.model.lp import minimisation
from sparselp.problem import Problem
from sparselp.result import Basis, Result, Status
from sparselp.verify.claim import claim_of, standing_tolerance

_BYTES_PER_BYTE = 40  # the memory that Python's objects may take, for each byte of JSON or CSV
_UNCHANGED = 1e-9  # a tenth of the default tolerance
_NUMBERS = ("value", "dual", "certificate")
_STANDINGS = ("basic", "lower", "upper", "zero")
_HEADER = re.compile(r'\bkind"? *([,;\t])|([,;\t]) *"?kind\b', re.IGNORECASE)
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_SURELY_DECIMALS = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")


class Record(NamedTuple):
    """A column or a row, with NaN or "" for what the file lacks."""

    name: str = ""
    value: float = math.nan
    dual: float = math.nan
    certificate: float = math.nan
    basis: str = ""
    written: dict[str, Any] | None = None  # all its fields, as text or JSON


Content = tuple[dict[str, Any], dict[str, list[Record]]]  # the fields of the whole, and the records of each kind


def read_solution(document: Document, problem: Problem) -> Result:
    """In the problem's order, with NaN for what the file lacks. The document is in UTF-8."""
    document.require_memory(_BYTES_PER_BYTE * len(document.data))
    if not document.data.strip():
        raise document.error(None, "the file is empty")
    head, records = _from_json(document) if document.data.lstrip().startswith(b"{") else _from_csv(document)
    if (version := head.get("version", VERSION)) != VERSION:
        found = f"{version:g}" if isinstance(version, float) else f"{version!r:.60}"
        raise document.error(None, f"the solution file's version is {found}, and this sparselp reads version {VERSION}")
    row_names, col_names = names_of(problem)
    rows, columns = _table(records["row"], row_names), _table(records["column"], col_names)
    x, y = columns["value"], rows["dual"]
    if np.isnan(x).any() or np.isnan(y).any():
        lacking = f"{np.isnan(x).sum()} of {len(x)} columns and {np.isnan(y).sum()} of {len(y)} rows"
        first = [*col_names, *row_names][np.argmax(np.isnan(np.append(x, y)))]
        document.warnings.append(f"{document.name} has no value for {lacking}, such as {first!r:.60}")
    standings = np.append(rows["basis"], columns["basis"])
    has_basis = np.isin(standings, _STANDINGS).all() and np.count_nonzero(standings == "basic") == len(y)
    if not has_basis and (standings != "").any():
        document.warnings.append(f"{document.name} holds no whole basis of this problem, so only its values are read")
    status = Status.__members__.get(str(head.get("status")).strip().lower(), Status.interrupted)
    certificate = (rows if status == Status.infeasible else columns)["certificate"]
    figures = {name: head.get(name, math.nan) for name in SCALARS}
    figures["iterations"] = int(np.nan_to_num(figures["iterations"]))
    figures["objective"] = float(_current(figures["objective"], problem.c @ x + problem.offset))
    stored = Result(
        status=status,
        message=str(head.get("message") or f"Read from {document.name}."),
        x=x,
        y=y,
        z=_current(columns["dual"], problem.c - problem.A.T @ y),
        **figures,
        certificate=None if np.isnan(certificate).all() else certificate,
        basis=Basis(rows["basis"], columns["basis"]) if has_basis else None,
        _names=(problem.row_names, problem.col_names),
    )
    if "exact_objective" in head:
        from sparselp.formats.solution_fractions import read_exact

        if exact := read_exact(problem, stored, rows["written"], columns["written"]):
            return replace(stored, exact=exact)
        document.warnings.append(f"the fractions in {document.name} do not prove its answer, and are left out")
        stored = replace(stored, message=f"Read from {document.name}.")
    if status == Status.optimal and not _is_optimal(stored, problem):
        message = f"The point in {document.name} is not optimal for this problem, but may serve as a warm start."
        return replace(stored, status=Status.interrupted, message=message)
    return stored


def _table(records: list[Record], names: Any) -> dict[str, Any]:
    """An array for each field, in the order of `names`."""
    at = positions(names, [record.name for record in records])
    _, *fields = zip(*records, Record(), strict=True)  # the last is what an absent name picks
    return {field: np.array(values)[at] for field, values in zip(Record._fields[1:], fields, strict=True)}


def _current(stored: Any, computed: Any) -> Any:
    """What follows from x and y is computed anew, as the problem may have changed. Rounding is no change."""
    return np.where(np.isclose(stored, computed, rtol=_UNCHANGED, atol=_UNCHANGED), stored, computed)


def _is_optimal(stored: Result, problem: Problem) -> bool:
    """Whether the errors on this problem are within the default tolerance, or much as they were recorded."""
    if np.isnan(stored.x).any() or np.isnan(stored.y).any():
        return False
    y = -stored.y if problem.maximize else stored.y
    return claim_of(minimisation(problem), stored.x, y).holds(standing_tolerance(stored))


def _from_json(document: Document) -> Content:
    try:
        content = json.loads(document.data, parse_int=float)
    except json.JSONDecodeError as error:
        raise document.error(len(error.doc[: error.pos].encode()), f"this is not sound JSON: {error.msg}") from None
    except RecursionError:
        raise document.error(None, "the JSON is nested too deeply") from None
    if content.get("format") != FORMAT:
        raise document.error(None, f'this is no solution file: it lacks "format": "{FORMAT}"')
    records: dict[str, list[Record]] = {"column": [], "row": []}
    if _figure(content.get("version")) != VERSION:
        return {"version": content.get("version")}, records
    for kind in records:
        listed = content.get(kind + "s", [])
        for k, record in enumerate(listed if isinstance(listed, list) else [None]):
            if not isinstance(record, dict) or not isinstance(record.get("name"), str):
                raise document.error(None, f'"{kind}s" must be a list of objects with names; entry {k} is not one')
            try:
                value, dual, certificate = (_number(record.get(field)) for field in _NUMBERS)
            except ValueError as error:
                raise document.error(None, f"{kind} {record['name']!r}: {error}") from None
            standing = _standing(record.get("basis"))
            records[kind].append(Record(record["name"], value, dual, certificate, standing, record))
    return content | {name: _figure(content.get(name)) for name in ("version", *SCALARS)}, records


def _from_csv(document: Document) -> Content:
    """Also as a spreadsheet saves it: with a title, blank rows, tabs or semicolons, and decimal commas."""
    text = document.data.decode()
    if not (header := _HEADER.search(text)):
        cause = "this is no solution file: neither JSON, nor CSV with the header kind,name,value,dual, nor a basis"
        raise document.error(None, cause)
    delimiter, start = header[1] or header[2], max(text.rfind(end, 0, header.start()) for end in "\r\n") + 1
    reader = csv.reader(io.StringIO(text[start:], newline=""), delimiter=delimiter, skipinitialspace=True)
    head: dict[str, Any] = {}
    records: dict[str, list[Record]] = {"column": [], "row": []}
    lines, usual_limit = [], csv.field_size_limit(2**31 - 1)  # a fraction may be longer than the usual limit
    try:
        fields = [field.strip().lower() for field in next(reader)]
        for missing in sorted({"kind", "name", "value", "dual"} - set(fields)):
            raise ValueError(f"the header lacks {missing!r}")
        for cells in reader:
            if "".join(cells[len(fields) :]).strip():
                raise ValueError("there are more cells than in the header")
            if "".join(cells).strip():
                lines.append((reader.line_num, dict(zip(fields, cells, strict=False))))
    except (ValueError, csv.Error) as error:
        raise document.error_in_line(text.count("\n", 0, start) + reader.line_num, str(error)) from None
    finally:
        csv.field_size_limit(usual_limit)
    written = (line.get(field, "").strip() for _, line in lines for field in _NUMBERS)
    commas = delimiter == ";" or any(map(_has_decimal_comma, written))
    for number, line in lines:
        kind, name = line.get("kind", "").strip().lower(), line.get("name", "")
        try:
            if kind in records:
                value, dual, certificate = (_cell(line.get(field, ""), commas) for field in _NUMBERS)
                standing = _standing(line.get("basis"))
                records[kind].append(Record(name.removeprefix("'"), value, dual, certificate, standing, line))
            elif kind == "solution":
                name, cell = name.strip().lower(), line.get("value", "")
                head[name] = _figure(cell.replace(",", ".")) if name in ("version", *SCALARS) else cell
            else:
                raise ValueError(f"unknown kind {kind[:60]!r}; the kinds are solution, column and row")
        except ValueError as error:
            raise document.error_in_line(text.count("\n", 0, start) + number, str(error)) from None
    return head, records


def _has_decimal_comma(text: str) -> bool:
    return bool(_SURELY_DECIMALS.fullmatch(text)) and not _THOUSANDS_OR_DECIMALS.fullmatch(text)


def _cell(text: str, commas: bool) -> float:
    """`commas` says whether the file is known to have decimal commas."""
    text = text.strip()
    if not commas and _THOUSANDS_OR_DECIMALS.fullmatch(text):
        raise ValueError(f"the comma in {text!r} may mark thousands or decimals; write the number without it")
    return _number((text.replace(",", ".") if _SURELY_DECIMALS.fullmatch(text) else text) or None)


def _number(value: Any) -> float:
    try:
        if value is None or math.isfinite(value := float(value)):
            return math.nan if value is None else value
    except (TypeError, ValueError):
        pass
    raise ValueError(f"expected a finite number, found {value!r:.60}")


def _figure(value: Any) -> float:
    """A figure about the whole solve is no reason to refuse the file."""
    try:
        return _number(value)
    except ValueError:
        return math.nan


def _standing(value: Any) -> str:
    return str(value or "").strip().lower()[:8]  # enough to tell, and each entry of an array is as wide as the widest
