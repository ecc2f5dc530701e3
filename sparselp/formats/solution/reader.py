"""From a solution file to a `Result` for a given problem, which need not be the one that was solved."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sparselp.formats.document import Document
from sparselp.formats.names import names_of, positions
from sparselp.formats.solution.records import Content, Record, from_csv, from_json
from sparselp.formats.solution.writer import SCALARS, VERSION
from sparselp.model.lp import minimisation
from sparselp.problem import Problem
from sparselp.result import Basis, Result, Status
from sparselp.verify.claim import claim_of, standing_tolerance

# The memory that Python's objects may take, for each byte of JSON or CSV.
_BYTES_PER_BYTE = 40
# A stored number that is this near to the one computed anew is kept. It is a tenth of the default tolerance.
_MAX_ROUNDING = 1e-9
_BASIS_STATUSES = ("basic", "lower", "upper", "zero")

Table = dict[str, Any]  # an array for each field of `Record`


def read_solution(document: Document, problem: Problem) -> Result:
    """The result in the problem's order, with NaN for what the file lacks. The document is in UTF-8."""
    head, records = _content(document)
    row_names, col_names = names_of(problem)
    rows = _table(records["row"], row_names)
    columns = _table(records["column"], col_names)
    stored = _result(document, problem, head, rows, columns)
    if "exact_objective" in head:
        from sparselp.formats.solution.fractions import read_exact

        if exact := read_exact(problem, stored, rows["written"], columns["written"]):
            return replace(stored, exact=exact)
        document.warnings.append(f"the fractions in {document.name} do not prove its answer, and are left out")
        stored = replace(stored, message=f"Read from {document.name}.")
    if stored.status == Status.optimal and not _is_optimal(stored, problem):
        message = f"The point in {document.name} is not optimal for this problem, but may serve as a warm start."
        return replace(stored, status=Status.interrupted, message=message)
    return stored


def _content(document: Document) -> Content:
    document.require_memory(_BYTES_PER_BYTE * len(document.data))
    if not document.data.strip():
        raise document.error(None, "the file is empty")
    is_json = document.data.lstrip().startswith(b"{")
    content = from_json(document) if is_json else from_csv(document)
    version = content.head.get("version", VERSION)
    if version != VERSION:
        found = f"{version:g}" if isinstance(version, float) else f"{version!r:.60}"
        raise document.error(None, f"the solution file's version is {found}, and this sparselp reads version {VERSION}")
    return content


def _table(records: list[Record], names: Sequence[str]) -> Table:
    """The records' fields, in the order of `names`."""
    at = positions(names, [record.name for record in records])
    _, *fields = zip(*records, Record(), strict=True)  # an absent name has the position -1, and gets the empty record
    return {field: np.array(values)[at] for field, values in zip(Record._fields[1:], fields, strict=True)}


def _result(document: Document, problem: Problem, head: dict[str, Any], rows: Table, columns: Table) -> Result:
    """The result with the status that the file claims, which is yet to be checked."""
    x = columns["value"]
    y = rows["dual"]
    missing = np.isnan(np.append(x, y))
    if missing.any():
        row_names, col_names = names_of(problem)
        lacking = f"{np.isnan(x).sum()} of {len(x)} columns and {np.isnan(y).sum()} of {len(y)} rows"
        first = [*col_names, *row_names][np.argmax(missing)]
        document.warnings.append(f"{document.name} has no value for {lacking}, such as {first!r:.60}")
    status = Status.__members__.get(str(head.get("status")).strip().lower(), Status.interrupted)
    certificate = rows["certificate"] if status == Status.infeasible else columns["certificate"]
    figures = {name: head.get(name, math.nan) for name in SCALARS}
    figures["iterations"] = int(np.nan_to_num(figures["iterations"]))
    figures["objective"] = float(_current(figures["objective"], problem.c @ x + problem.offset))
    return Result(
        status=status,
        message=str(head.get("message") or f"Read from {document.name}."),
        x=x,
        y=y,
        z=_current(columns["dual"], problem.c - problem.A.T @ y),
        **figures,
        certificate=None if np.isnan(certificate).all() else certificate,
        basis=_basis(document, rows, columns),
        _names=(problem.row_names, problem.col_names),
    )


def _basis(document: Document, rows: Table, columns: Table) -> Basis | None:
    """The basis, if each row and column has a status and as many are basic as there are rows."""
    statuses = np.append(rows["basis"], columns["basis"])
    if np.isin(statuses, _BASIS_STATUSES).all() and np.count_nonzero(statuses == "basic") == len(rows["basis"]):
        return Basis(rows["basis"], columns["basis"])
    if (statuses != "").any():
        document.warnings.append(f"{document.name} holds no whole basis of this problem, so only its values are read")
    return None


def _current(stored: Any, computed: Any) -> Any:
    """The computed values, since the problem may have changed, but the stored ones where only rounding differs."""
    return np.where(np.isclose(stored, computed, rtol=_MAX_ROUNDING, atol=_MAX_ROUNDING), stored, computed)


def _is_optimal(stored: Result, problem: Problem) -> bool:
    """Whether the errors on this problem are within the default tolerance, or much as they were recorded."""
    if np.isnan(stored.x).any() or np.isnan(stored.y).any():
        return False
    y = -stored.y if problem.maximize else stored.y
    return claim_of(minimisation(problem), stored.x, y).holds(standing_tolerance(stored))
