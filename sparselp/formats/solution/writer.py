"""Solution files: a result by name, as JSON or CSV.

Stored files must keep opening. A field may be added within a version; any other change needs a new
version, and a reader for the old one.
"""

from __future__ import annotations

import csv
import io
import json
import re
from typing import Any

import numpy as np

from sparselp.formats.names import names_of
from sparselp.postoptimal.conflict import Conflict
from sparselp.problem import Problem
from sparselp.result import Result, Status
from sparselp.runtime.arrays import Floats

FORMAT = "sparselp-solution"
VERSION = 1
SCALARS = ("objective", "primal_residual", "dual_residual", "gap", "iterations", "time")
_FIELDS = ("kind", "name", "value", "dual", "basis", "certificate", "range_from", "range_to")
_EXACT_FIELDS = ("exact_value", "exact_dual", "exact_certificate")
# A spreadsheet would run such a cell as a formula. The apostrophe that prevents it is itself escaped.
FORMULA = re.compile(r"[=+\-@'\s\x00-\x1f\x7f-\x9f]")


def describe(problem: Problem, result: Result, ranges: tuple[Floats, Floats] | None = None) -> dict[str, Any]:
    """The content of a solution file. `ranges` are those of the right-hand sides, m x 2, and of the costs, n x 2."""
    if (len(result.y), len(result.x)) != problem.A.shape:
        m, n = problem.A.shape
        raise ValueError(
            f"the result has {len(result.y)} rows and {len(result.x)} columns, but the problem has {m} and {n}"
        )
    row_names, col_names = names_of(problem)
    rows = {"name": row_names, "value": problem.A @ result.x, "dual": result.y}
    columns = {"name": col_names, "value": result.x, "dual": result.z}
    if result.basis is not None:
        rows["basis"] = result.basis.rows
        columns["basis"] = result.basis.cols
    with_certificate = rows if result.status == Status.infeasible else columns
    if result.certificate is not None:
        with_certificate["certificate"] = result.certificate
    if ranges is not None:
        rows["range_from"], rows["range_to"] = ranges[0].T
        columns["range_from"], columns["range_to"] = ranges[1].T
    scalars = {name: plain(getattr(result, name)) for name in SCALARS}
    if result.status in (Status.infeasible, Status.unbounded):
        scalars["objective"] = None
    if (exact := result.exact) is not None:
        scalars["exact_objective"] = None if exact.objective is None else str(exact.objective)
        tables = columns, rows, with_certificate
        for table, field, fractions in zip(tables, _EXACT_FIELDS, (exact.x, exact.y, exact.certificate), strict=True):
            if fractions is not None:
                table[field] = list(map(str, fractions))
    head = {"format": FORMAT, "version": VERSION, "status": str(result.status), "message": result.message}
    return head | scalars | {"columns": records(columns), "rows": records(rows)}


def describe_conflict(conflict: Conflict) -> dict[str, Any]:
    """Its rows and bounds by name, each with the sides that take part."""
    part = conflict.problem
    row_names, col_names = names_of(part)
    rows = records({"name": row_names, "lower": part.row_lower, "upper": part.row_upper})
    columns = records({"name": col_names, "lower": part.col_lower, "upper": part.col_upper})
    bounded = [column for column in columns if column["lower"] is not None or column["upper"] is not None]
    return {"irreducible": conflict.irreducible, "rows": rows, "columns": bounded}


def plain(values: Any) -> Any:
    """Python's own numbers and lists, with `None` for a number that strict JSON lacks."""
    if isinstance(values, list | tuple):
        return values
    array = np.asarray(values)
    if array.dtype.kind == "f":
        array = np.where(np.isfinite(array), array + 0.0, np.array(None))  # adding zero turns -0.0 into 0.0
    return array.tolist()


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
    fields = _FIELDS + _EXACT_FIELDS if "exact_objective" in content else _FIELDS
    text.write(",".join(fields) + "\r\n")
    writer = csv.DictWriter(text, fields, quoting=csv.QUOTE_NONNUMERIC)
    for name in ("version", "status", *SCALARS):
        writer.writerow({"kind": "solution", "name": name, "value": content[name]})
    if "exact_objective" in content:  # without its apostrophe, a spreadsheet would take a fraction for a date
        objective = content["exact_objective"]
        writer.writerow({"kind": "solution", "name": "exact_objective", "value": objective and f"'{objective}"})
    for kind in ("column", "row"):
        for record in content[kind + "s"]:
            texts = {field: f"'{record[field]}" for field in _EXACT_FIELDS if field in record}
            if FORMULA.match(record["name"]):
                texts["name"] = "'" + record["name"]
            writer.writerow(record | texts | {"kind": kind})
    table = text.getvalue()
    return table if table.isascii() else "\ufeff" + table
