"""The BOUNDS section of an MPS file."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sparselp.formats.document import ONLY_LINEAR
from sparselp.formats.mps.lines import MpsLines, distinct_sets, warn_of_sets
from sparselp.formats.text.numbers import numbers, refuse_unreachable, values
from sparselp.formats.text.vocabulary import NameTable
from sparselp.formats.text.words import ABSENT, Words, gathered
from sparselp.runtime.arrays import Bytes, Floats, Ints, Mask
from sparselp.runtime.jit import kernel

_GIVEN = 2.0  # in the table below, the bound is the number in the line
_KEPT = np.nan  # the bound does not change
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
_LOWER, _UPPER, _INTEGER = np.array(list(_TYPES.values())).T.copy()


class BoundRecords(NamedTuple):
    """Of the columns of COLUMNS, then of those that only BOUNDS names."""

    lower: Floats
    upper: Floats
    integer: Mask
    new_names: Words


def read_bounds(pieces: Iterable[MpsLines], columns: Words, table: NameTable, marked: Mask) -> BoundRecords:
    """`table` holds the names of the `columns`, of which those `marked` lay between integer markers."""
    kind, value, names, value_words, sets = gathered(_read_lines(lines, table) for lines in pieces)
    warn_of_sets(sets, "BOUNDS")
    column, new_names = _number_columns(names, table, len(columns))
    n = len(columns) + len(new_names)
    lower = np.full(n, np.nan)
    upper = np.full(n, np.nan)
    heeded = np.empty(len(kind), bool)
    _set_bounds(column, kind, value, _LOWER, _UPPER, lower, upper, heeded)
    names.warn(~heeded, "column {} already has such a bound, and this one is ignored")
    sets_lower, sets_upper = (heeded & (side == _GIVEN)[kind] for side in (_LOWER, _UPPER))
    refuse_unreachable(value_words, value, sets_lower, sets_upper)
    names.warn(
        sets_upper & (value < 0) & np.isnan(lower)[column],
        "column {} has a negative upper bound and keeps its lower bound of 0; add an MI bound if it has none",
    )

    integer = np.append(marked, np.zeros(len(new_names), bool))
    binary = integer & np.isnan(lower) & np.isnan(upper)
    columns.warn(binary[: len(columns)], "integer column {} has no bounds, and is taken to lie between 0 and 1")
    upper[binary] = 1.0
    lower[np.isnan(lower)] = 0.0
    upper[np.isnan(upper)] = np.inf
    integer[column[heeded & (_INTEGER == 1)[kind]]] = True
    names.refuse(
        (kind == _CODE["SI"]) & ((lower > 0) | (upper < 0))[column],
        "column {} is semi-integer, which is semi-continuous" + ONLY_LINEAR,
    )
    return BoundRecords(lower, upper, integer, new_names)


def _read_lines(lines: MpsLines, table: NameTable) -> tuple[Bytes, Floats, Words, Words, Words]:
    """A line is a type, a set's name (optional), a column, and a number (optional for some types).

    Return the types, the numbers, the columns, the numbers as written, and the sets.
    """
    kind = lines.field(0).meanings(_CODE)
    lines.field(0).refuse(kind == ABSENT, f"unknown bound type {{}}; the types are {', '.join(list(_TYPES)[:-2])}")
    lines.field(0).refuse(kind == _CODE["SC"], "the bound type {} makes a column semi-continuous" + ONLY_LINEAR)
    valued = (_LOWER[kind] == _GIVEN) | (_UPPER[kind] == _GIVEN)
    cause = "expected a bound's type, set, column and number, found {}"
    lines.refuse((lines.count < 2 + valued) | (lines.count > 4), cause)
    has_number = valued | (lines.count == 4)
    unclear = ~valued & (lines.count == 3)  # a set and a column, or a column and a number
    second = lines[unclear].field(1)
    third = lines[unclear].field(2)
    has_number[unclear] = (table.find(third) == ABSENT) & (table.find(second) != ABSENT) & ~np.isnan(values(third))
    value = np.zeros(len(lines))
    value[has_number] = numbers(lines.field(lines.count - 1)[has_number])
    position = lines.count - 1 - has_number
    names = lines.field(position)
    lines.refuse(names.start == names.end, cause)
    sets = distinct_sets(lines[position == 2].field(1))
    return kind.astype(np.uint8), value, names, lines.field(lines.count - 1), sets


def _number_columns(names: Words, table: NameTable, n: int) -> tuple[Ints, Words]:
    column = table.find(names)
    unknown = column == ABSENT
    names.warn(unknown, "column {} is not in COLUMNS, and is added with no entries")
    new = NameTable(names[unknown])
    column[unknown] = n + new.serial
    return column, names[unknown][~new.repeats()]


@kernel
def _set_bounds(
    column: Ints, kind: Bytes, value: Floats, lows: Floats, highs: Floats, lower: Floats, upper: Floats, heeded: Mask
) -> None:
    """Fill in `lower` and `upper`, which are NaN while unset. A line is heeded unless a side that it sets is set."""
    for k in range(len(column)):
        j = column[k]
        low = lows[kind[k]]
        high = highs[kind[k]]
        heeded[k] = (np.isnan(low) or np.isnan(lower[j])) and (np.isnan(high) or np.isnan(upper[j]))
        if heeded[k] and not np.isnan(low):
            lower[j] = value[k] if low == _GIVEN else low
        if heeded[k] and not np.isnan(high):
            upper[j] = value[k] if high == _GIVEN else high
