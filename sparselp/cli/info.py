"""Show a model's sizes, the ranges of its numbers, and what may slow or spoil its solution."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from typing import Any

import numpy as np

from sparselp.cli.console import Exit
from sparselp.cli.parser import add_model
from sparselp.cli.summary import aligned
from sparselp.formats import read
from sparselp.formats.names import names_of
from sparselp.formats.solution.writer import as_json
from sparselp.linalg.dense_columns import is_dense
from sparselp.model.dust import dust_mask
from sparselp.model.labels import printable
from sparselp.model.lp import minimisation
from sparselp.problem import Problem
from sparselp.runtime.arrays import Floats, Mask

# A sum of numbers whose sizes differ by this ratio keeps fewer digits than the default tolerance asks for.
WIDE_RATIO = 1e9
# A number this large is often a stand-in for infinity, or in too small a unit.
LARGE_SIZE = 1e9
# A number this small is often a rounding error.
SMALL_SIZE = 1e-9
# So many dense columns and negligible entries are listed by name.
MAX_NAMED = 5
_PARTS = {"matrix": "Matrix", "costs": "Costs", "row_bounds": "Row bounds", "column_bounds": "Column bounds"}


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("--json", action="store_true", help="print the same as JSON")


def run(arguments: Namespace) -> int:
    facts = _facts(read(arguments.file, arguments.format))
    sys.stdout.write(as_json(facts) if arguments.json else _in_words(facts) + "\n")
    return Exit.success


def _facts(problem: Problem) -> dict[str, Any]:
    A = problem.A
    ranges = {
        "matrix": _range(A.data),
        "costs": _range(problem.c),
        "row_bounds": _range(np.append(problem.row_lower, problem.row_upper)),
        "column_bounds": _range(np.append(problem.col_lower, problem.col_upper)),
    }
    # Dust is the entries that are negligible in both their row and their column. It has a warning of its own,
    # as no change of units mends it.
    dust = dust_mask(minimisation(problem).A)
    without_dust = ranges | {"matrix": _range(A.data[~dust])}
    rows = _kinds(problem.row_lower, problem.row_upper, np.bincount(A.indices, minlength=A.shape[0]), "equality")
    columns = _kinds(problem.col_lower, problem.col_upper, np.diff(A.indptr), "fixed")
    columns["integer"] = 0 if problem.integrality is None else int(problem.integrality.sum())
    return {
        "sense": "maximize" if problem.maximize else "minimize",
        "offset": problem.offset,
        "rows": A.shape[0],
        "columns": A.shape[1],
        "nonzeros": A.nnz,
        "row_kinds": rows,
        "column_kinds": columns,
        "ranges": ranges,
        "dense_columns": _dense_columns(problem),
        "dust": _dust(problem, dust),
        "warnings": _warnings(without_dust, int(dust.sum()), rows["crossed"] + columns["crossed"], columns["integer"]),
    }


def _kinds(lower: Floats, upper: Floats, entries: Any, equal: str) -> dict[str, int]:
    """How many rows or columns have each kind of bounds. `equal` is the name of the kind with equal ones."""
    below, above = np.isfinite(lower), np.isfinite(upper)
    kinds = {
        equal: lower == upper,
        "lower_only": below & ~above,
        "upper_only": ~below & above,
        "two_sided": below & above & (lower < upper),
        "free": ~below & ~above,
        "crossed": lower > upper,
        "empty": entries == 0,
    }
    return {kind: int(mask.sum()) for kind, mask in kinds.items()}


def _range(values: Floats) -> tuple[float, float] | None:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return (float(sizes.min()), float(sizes.max())) if len(sizes) else None


def _dense_columns(problem: Problem) -> list[dict[str, Any]]:
    """Their names and numbers of entries, the longest first."""
    entries = np.diff(problem.A.indptr)
    dense = np.flatnonzero(is_dense(entries, int(entries.sum())))
    names = names_of(problem)[1]
    return [{"name": names[j], "entries": int(entries[j])} for j in dense[np.argsort(-entries[dense], kind="stable")]]


def _dust(problem: Problem, dust: Mask) -> dict[str, Any]:
    """The number of such entries, and the largest of them."""
    A = problem.A
    rows, columns = names_of(problem)
    entries = np.flatnonzero(dust)
    by_size = entries[np.argsort(-np.abs(A.data[entries]), kind="stable")]
    largest = []
    for p in by_size[:MAX_NAMED]:
        j = np.searchsorted(A.indptr, p, "right") - 1
        largest.append({"row": rows[A.indices[p]], "column": columns[j], "value": A.data[p]})
    return {"entries": len(entries), "largest": largest}


def _warnings(ranges: dict[str, Any], dust: int, crossed: int, integer: int) -> list[str]:
    found = []
    for part, label in _PARTS.items():
        least, most = ranges[part] or (1.0, 1.0)
        if most >= LARGE_SIZE:
            advice = "leave out a bound that is meant as infinite" if "bounds" in part else "choose larger units"
            found.append(f"{label}: sizes reach {most:.3g}; {advice}.")
        if least <= SMALL_SIZE:
            found.append(f"{label}: sizes fall to {least:.3g}; if these are rounding errors, make them zero.")
        if most > WIDE_RATIO * least and part in ("matrix", "costs"):
            span = np.log10(most) - np.log10(least)
            found.append(f"{label}: sizes span {span:.0f} powers of ten; scaling by a change of units may gain digits.")
    if dust:
        found.append(
            "Matrix: dust is negligible in both its row and its column; if it is rounding error, make it zero."
        )
    if crossed:
        found.append(f"The model is infeasible: lower bounds exceed upper bounds ({crossed}).")
    if integer:
        found.append("The model has integer columns; --relax-integrality solves its relaxation.")
    return found


def _in_words(facts: dict[str, Any]) -> str:
    objective = facts["sense"]
    if facts["offset"]:
        objective += f", with the constant {facts['offset']:.10g}"
    table = {
        "Objective": objective,
        "Rows": _counted(facts["rows"], facts["row_kinds"]),
        "Columns": _counted(facts["columns"], facts["column_kinds"]),
        "Nonzeros": str(facts["nonzeros"]),
    }
    for part, sizes in facts["ranges"].items():
        if sizes:
            table[_PARTS[part]] = f"{sizes[0]:.3g} to {sizes[1]:.3g}"
    table["Dense columns"] = _dense_in_words(facts["dense_columns"])
    if count := facts["dust"]["entries"]:
        entry = facts["dust"]["largest"][0]
        place = f"row {printable(entry['row'])}, column {printable(entry['column'])}"
        table["Dust"] = f"{count} of the nonzeros (the largest is {entry['value']:.3g}, in {place})"
    return "\n".join([aligned(table), *(f"Warning: {warning}" for warning in facts["warnings"])])


def _counted(total: int, kinds: dict[str, int]) -> str:
    parts = ", ".join(f"{count} {kind.replace('_', ' ')}" for kind, count in kinds.items() if count)
    return f"{total} ({parts})" if parts else str(total)


def _dense_in_words(dense: list[dict[str, Any]]) -> str:
    if not dense:
        return "none"
    named = [f"{printable(column['name'])} has {column['entries']}" for column in dense[:MAX_NAMED]]
    if len(dense) > MAX_NAMED:
        named.append("...")
    return f"{len(dense)} ({', '.join(named)})"
