"""Turn pytest-benchmark's JSON into tables and a performance profile.

python -m benchmarks.report results.json --profile profile.png
"""

import argparse
import json
from math import inf
from pathlib import Path

import numpy as np

from sparselp.model.labels import printable
from sparselp.study import profile
from sparselp.study.tables import aligned

SHIFT = 0.01  # seconds added before a geometric mean, so that the smallest LPs do not decide it
RANKED = ("peers", "newton")  # the tables in which every solver meets every problem
LEADING = ("problem", "solver", "status", "error", "its", "L_its", "D_time", "Pre_time", "cpu", "time")


def record(info, seconds):
    return info | {"time": seconds / info["count"]}


def tables(records):
    """Each table in full, and a ranking under those that have one."""
    parts = []
    for title in dict.fromkeys(row["table"] for row in records):
        rows = [row for row in records if row["table"] == title]
        present = dict.fromkeys(key for row in rows for key in row if key not in ("table", "count"))
        keys = [key for key in LEADING if key in present] + [key for key in present if key not in LEADING]
        parts.append(f"{title}\n" + aligned([keys, *([_cell(row.get(key)) for key in keys] for row in rows)], 3))
        if title in RANKED:
            parts.append(ranking(times(rows), {(row["solver"], row["problem"]): row["time"] for row in rows}))
    return "\n\n".join(parts)


def times(rows):
    """Seconds by solver, then by problem. They are infinite unless the answer was right.

    The peers' certificates are not read, so a claim that there is no optimum stands unless one was checked.
    """
    has_optimum = {row["problem"] for row in rows if row["status"] == "optimal"}
    table = {row["solver"]: dict.fromkeys((row["problem"] for row in rows), inf) for row in rows}
    for row in rows:
        if row["status"] in (("optimal",) if row["problem"] in has_optimum else ("infeasible", "unbounded")):
            table[row["solver"]][row["problem"]] = row["time"]
    return table


def ranking(table, spent):
    """A failure is charged the most that any solver spent on the problem."""
    problems = list(next(iter(table.values())))
    seconds = np.array([list(row.values()) for row in table.values()])
    most = [max(spent.get((solver, problem), 0.0) for solver in table) for problem in problems]
    means = np.exp(np.log(np.minimum(seconds, most) + SHIFT).mean(axis=1)) - SHIFT
    right = np.isfinite(seconds)
    fastest = right & (seconds == seconds.min(axis=0))
    lines = [("solver", f"right of {len(problems)}", "fastest", "shifted geometric mean (s)", "over the best")]
    for k, solver in enumerate(table):
        lines.append((solver, *map(_cell, (right[k].sum(), fastest[k].sum(), means[k], means[k] / means.min()))))
    return aligned(lines, 1)


def _cell(value):
    if isinstance(value, list):
        return " ".join(map(_cell, value))
    if isinstance(value, float):
        return f"{value:.0f}" if 100 <= value < 1e5 else f"{value:.3g}"
    return "" if value is None else printable(str(value))


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("json", type=Path, help="from pytest's --benchmark-json")
    parser.add_argument("--profile", metavar="IMAGE", help="draw the performance profile of a table")
    parser.add_argument("--table", default="peers", help="that table (default: peers)")
    arguments = parser.parse_args()
    content = json.loads(arguments.json.read_text())
    measured = [entry for entry in content["benchmarks"] if "table" in entry["extra_info"]]
    records = [record(entry["extra_info"], entry["stats"]["min"]) for entry in measured]
    cpu = content["machine_info"].get("cpu", {})
    print(f"{cpu.get('brand_raw', 'Unknown processor')}, {cpu.get('count', '?')} cores\n\n{tables(records)}")
    if arguments.profile:
        table = times([row for row in records if row["table"] == arguments.table])
        if not table:
            parser.error(f"{arguments.json} has no table {arguments.table!r}")
        profile({solver: list(row.values()) for solver, row in table.items()}).savefig(arguments.profile)


if __name__ == "__main__":
    main()
