"""The BOUNDS section of an MPS file."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.formats.document import ONLY_LINEAR
from sparselp.formats.mps_lines import MpsLines, warn_of_sets
from sparselp.formats.numbers import numbers, refuse_unreachable, values
from sparselp.formats.words import ABSENT, NameTable, Words, repeats
from sparselp.runtime.arrays import Floats, Longs, Mask

_GIVEN, _KEPT = 2.0, np.nan  # in the table: the line's number, and no change
_TYPES = {  # the lower bound, the upper bound, and whether the column becomes integer
    "LO": (_GIVEN, _KEPT, False),
    "UP": (_KEPT, _GIVEN, False),
    "FX": (_GIVEN, _GIVEN, False),
    "FR": (-np.inf, np.inf, False),
    "MI": (-np.inf, _KEPT, False),
    "PL": (_KEPT, np.inf, False),
    "BV": (0.0, 1.0, True),
    "LI": (_GIVEN, _KEPT, True),
    "UI": (_KEPT, _GIVEN, True),
    "SI": (_KEPT, _GIVEN, True),  # zero or an integer between the bounds: ordinary, if they admit zero
    "SC": (_KEPT, _GIVEN, False),
}
_CODE = {name: code for code, name in enumerate(_TYPES)}
_LOWER, _UPPER, _INTEGER = np.array(list(_TYPES.values())).T


class BoundRecords(NamedTuple):
    """Of the columns of COLUMNS, then of those that only BOUNDS names."""

    lower: Floats
    upper: Floats
    integer: Mask
    new_names: list[str]


def read_bounds(lines: MpsLines, columns: Words, table: NameTable, marked: Mask) -> BoundRecords:
    """`table` holds the names of the `columns`, of which those `marked` lay between integer markers."""
    kind = lines.field(0).meanings(_CODE)
    lines.field(0).refuse(kind == ABSENT, f"unknown bound type {{}}; the types are {', '.join(list(_TYPES)[:-2])}")
    lines.field(0).refuse(kind == _CODE["SC"], "the bound type {} makes a column semi-continuous" + ONLY_LINEAR)
    names, value = _names_and_values(lines, (_LOWER[kind] == _GIVEN) | (_UPPER[kind] == _GIVEN), table)
    column, new_names = _number_columns(names, table, len(columns))
    low, high = (np.where(side[kind] == _GIVEN, value, side[kind]) for side in (_LOWER, _UPPER))
    sets_lower, sets_upper = ~np.isnan(low), ~np.isnan(high)
    heeded = _first_for_each_side(column, sets_lower, sets_upper)
    names.warn(~heeded, "column {} already has such a bound, and this one is ignored")
    sets_lower, sets_upper = sets_lower & heeded, sets_upper & heeded
    refuse_unreachable(lines.field(lines.count - 1), value, sets_lower, sets_upper)

    n = len(columns) + len(new_names)
    lower, upper, integer = np.zeros(n), np.full(n, np.inf), np.append(marked, np.zeros(len(new_names), bool))
    binary = integer.copy()
    binary[column] = False
    columns.warn(binary[: len(columns)], "integer column {} has no bounds, and is taken to lie between 0 and 1")
    upper[binary] = 1.0
    lower[column[sets_lower]], upper[column[sets_upper]] = low[sets_lower], high[sets_upper]
    integer[column[heeded & (_INTEGER[kind] == 1)]] = True

    names.refuse(
        (kind == _CODE["SI"]) & ((lower[column] > 0) | (upper[column] < 0)),
        "column {} is semi-integer, which is semi-continuous" + ONLY_LINEAR,
    )
    names.warn(
        sets_upper & (high < 0) & ~np.isin(column, column[sets_lower]),
        "column {} has a negative upper bound and keeps its lower bound of 0; add an MI bound if it has none",
    )
    return BoundRecords(lower, upper, integer, new_names)


def _names_and_values(lines: MpsLines, valued: Mask, table: NameTable) -> tuple[Words, Floats]:
    """A line is a type, a set's name (optional), a column, and a number (optional unless `valued`)."""
    cause = "expected a bound's type, set, column and number, found {}"
    lines.refuse((lines.count < 2 + valued) | (lines.count > 4), cause)
    has_number = valued | (lines.count == 4)
    unclear = ~valued & (lines.count == 3)  # a set and a column, or a column and a number
    second, third = lines[unclear].field(1), lines[unclear].field(2)
    has_number[unclear] = (table.find(third) == ABSENT) & (table.find(second) != ABSENT) & ~np.isnan(values(third))
    value = np.zeros(len(lines))
    value[has_number] = numbers(lines.field(lines.count - 1)[has_number])
    position = lines.count - 1 - has_number
    names = lines.field(position)
    lines.refuse(names.start == names.end, cause)
    warn_of_sets(lines[position == 2].field(1), "BOUNDS")
    return names, np.where(valued, value, 0.0)


def _number_columns(names: Words, table: NameTable, n: int) -> tuple[Longs, list[str]]:
    column = table.find(names)
    unknown = column == ABSENT
    names.warn(unknown, "column {} is not in COLUMNS, and is added with no entries")
    new = NameTable(names[unknown])
    column[unknown] = n + new.serial_numbers()
    return column, names[unknown][~new.repeats()].strings()


def _first_for_each_side(column: Longs, sets_lower: Mask, sets_upper: Mask) -> Mask:
    """A column's first line counts. If that sets one side, so does the first that sets only the other."""
    _, first, group = np.unique(column, return_index=True, return_inverse=True)
    leader = first[group]
    heeded = (sets_lower != sets_lower[leader]) & (sets_upper != sets_upper[leader])
    heeded[heeded] = ~repeats(column[heeded])
    heeded[first] = True
    return heeded
