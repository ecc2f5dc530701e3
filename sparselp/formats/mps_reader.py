"""The meaning of an MPS file's sections. Where solvers disagree, this follows HiGHS and warns."""

from __future__ import annotations

from decimal import Context, Decimal
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparselp.formats.document import ONLY_LINEAR, Document, FormatError
from sparselp.formats.mps_bounds import read_bounds
from sparselp.formats.mps_lines import (
    MpsLines,
    by_fixed_columns,
    split_lines,
    split_sections,
    warn_of_sets,
    without_comments,
)
from sparselp.formats.numbers import numbers, refuse_unreachable
from sparselp.formats.words import ABSENT, NameTable, Words, repeats
from sparselp.problem import Problem
from sparselp.runtime.arrays import Floats, Longs, Mask

FREE, EQUAL, LESS, GREATER = range(4)
OBJECTIVE, DROPPED, UNDEFINED = -1, -2, -3  # in place of a constraint's index
LONGEST_DOUBLE = 24  # characters in the longest shortest spelling of a double
_ROW_TYPES = {"N": FREE, "E": EQUAL, "L": LESS, "G": GREATER}
_MAXIMIZE = {stem + ending: int(stem == "MAX") for stem in ("MIN", "MAX") for ending in ("", "IMIZE", "IMISE")}
_MARKER = {"'MARKER'": 1, '"MARKER"': 1}
_INTEGER = {quote + word + quote: int(word == "INTORG") for word in ("INTORG", "INTEND") for quote in "'\""}
_SOS = {"'SOSORG'": 1, "'SOSEND'": 1}


class Entries(NamedTuple):
    """The pairs of a row and a number in a section, in the file's order."""

    line: Longs
    row: Longs
    value: Floats
    row_word: Words
    value_word: Words

    def where(self, keep: Mask) -> Entries:
        return self if keep.all() else Entries(*(part[keep] for part in self))  # type: ignore[arg-type]


def read_mps(document: Document) -> Problem:
    """Read as free format and, if that fails or leaves names undefined, as fixed format.

    If neither works, the error is that of the reading which came further.
    """
    sections = split_sections(split_lines(document))
    common = document.warnings
    readings, errors = [], []
    for fixed in (False, True):
        document.warnings = common.copy()
        reader = _Reader(sections, fixed)
        try:
            problem = reader.problem()
        except FormatError as error:
            errors.append(error)
            continue
        if not reader.undefined:
            return problem
        readings.append((problem, document.warnings))
    if not readings:
        raise max(errors, key=lambda error: error.line or 0)
    problem, document.warnings = readings[0]
    return problem


class _Reader:
    def __init__(self, sections: dict[str, MpsLines], fixed: bool) -> None:
        self.sections, self.fixed = sections, fixed
        self.undefined = False

    def problem(self) -> Problem:
        maximize = self.sense()
        row_names, row_type = self.rows()
        col_names, integer, A, c = self.columns(len(row_names))
        row_lower, row_upper, offset = self.row_bounds(row_type)
        table = NameTable(col_names)
        col_names.warn(table.repeats(), "column {} appears again after others, and is read as a new column")
        bounds = read_bounds(self.lines("BOUNDS", table), col_names, table, integer)
        self.undefined |= bool(bounds.new_names)
        A.resize(len(row_names), len(bounds.lower))
        return Problem(
            A,
            np.concatenate([c, np.zeros(len(bounds.new_names))]),
            row_lower=row_lower,
            row_upper=row_upper,
            col_lower=bounds.lower,
            col_upper=bounds.upper,
            offset=offset,
            maximize=maximize,
            row_names=row_names.strings(),
            col_names=col_names.strings() + bounds.new_names,
            integrality=bounds.integer,
        )

    def lines(self, section: str, names: NameTable | None) -> MpsLines:
        lines = without_comments(self.sections[section], names, self.fixed)
        lines.refuse(lines.count == 1, f"{{}} is neither a section nor a whole line of {section}")
        return by_fixed_columns(lines) if self.fixed else lines

    def sense(self) -> bool:
        words = self.sections["OBJSENSE"].field(0)
        maximize = words.meanings(_MAXIMIZE)
        words.refuse(maximize == ABSENT, "expected MIN or MAX, found {}")
        return bool(maximize[-1:].any())

    def rows(self) -> tuple[Words, Longs]:
        """The constraints' names and types. Sets `row_table`, and `row_index` by position in it."""
        lines = self.lines("ROWS", None)
        lines.refuse(lines.count != 2, "expected a row's type and name, found {}")
        kind, names = lines.field(0).meanings(_ROW_TYPES), lines.field(1)
        lines.field(0).refuse(kind == ABSENT, "unknown row type {}; the types are N, E, L and G")
        self.row_table = NameTable(names)
        names.warn(self.row_table.repeats(), "row {} is defined again; the name stands for the first")
        free = kind == FREE
        index = np.where(free, DROPPED, np.cumsum(~free) - 1)
        if len(named := self.sections["OBJNAME"][:1]):
            name = named.whole()
            chosen = self.row_table.find(name)
            name.refuse(~np.isin(chosen, np.flatnonzero(free)), "OBJNAME {} is not a row of type N")
            index[chosen] = OBJECTIVE
        else:
            index[np.flatnonzero(free)[:1]] = OBJECTIVE
        names.warn(index == DROPPED, "row {} is of type N but not the objective, and is dropped")
        self.row_index = np.append(index, UNDEFINED)  # which ABSENT picks
        return names[~free], kind[~free]

    def columns(self, m: int) -> tuple[Words, Mask, sp.csc_array, Floats]:
        lines, integer = _without_markers(self.lines("COLUMNS", self.row_table))
        lines.refuse(
            (lines.count != 3) & (lines.count != 5), "expected a column and one or two rows with numbers, found {}"
        )
        names = lines.field(0)
        named = names.end > names.start  # a blank name continues the column above
        lines[:1].refuse(~named[:1], "the first column has no name: {}")
        opens = named.copy()
        opens[named] = np.diff(NameTable(names[named]).first, prepend=ABSENT) != 0
        entries = self.entries(lines, np.ones_like(lines.count))
        entries.value_word.refuse(np.isinf(entries.value), "the coefficient {} is not finite")
        entries = entries.where(entries.value != 0)
        column, n = (np.cumsum(opens) - 1)[entries.line], int(opens.sum())
        A = _stacked(entries, column, m, n)
        if A.nnz < len(column):
            again = repeats(column * (m + 1) + entries.row)
            entries.row_word.warn(again, "a column has a second entry in row {}, which is ignored")
            A = _stacked(entries.where(~again), column[~again], m, n)
        return names[opens], integer[opens], A[1:], A[:1].toarray().ravel()

    def row_bounds(self, kind: Longs) -> tuple[Floats, Floats, float]:
        """Right-hand sides, widened by ranges; and the constant, minus the objective's right-hand side."""
        given = self.vector("RHS")
        constant = given.where(given.row == OBJECTIVE)
        constant.value_word.refuse(np.isinf(constant.value), "the objective's constant {} is not finite")
        given = given.where(given.row != OBJECTIVE)
        refuse_unreachable(given.value_word, given.value, kind[given.row] != LESS, kind[given.row] != GREATER)
        rhs = np.zeros(len(kind))
        rhs[given.row] = given.value
        lower, upper = np.where(kind == LESS, -np.inf, rhs), np.where(kind == GREATER, np.inf, rhs)
        ranges = self.vector("RANGES")
        ranges.row_word.warn(ranges.row == OBJECTIVE, "the range on the objective {} is ignored")
        ranges = ranges.where(ranges.row != OBJECTIVE)
        row = ranges.row
        up = (kind[row] == GREATER) | ((kind[row] == EQUAL) & (ranges.value > 0))
        far = _far_ends(rhs[row], up, ranges)
        refuse_unreachable(ranges.value_word, far, ~up, up)
        upper[row[up]], lower[row[~up]] = far[up], far[~up]
        return lower, upper, 0.0 - constant.value.sum()

    def vector(self, section: str) -> Entries:
        """The entries of RHS or RANGES, at most one per row. A line need not name its set."""
        lines = self.lines(section, self.row_table)
        faulty = (lines.count < 2) | (lines.count > 5) | (self.fixed & (lines.count % 2 == 0))
        lines.refuse(faulty, "expected a set's name and one or two rows with numbers, found {}")
        warn_of_sets(lines[lines.count % 2 == 1].field(0), section)
        entries = self.entries(lines, lines.count % 2)
        again = repeats(entries.row)
        entries.row_word.warn(again, f"row {{}} has a second entry in {section}, which is ignored")
        return entries.where(~again)

    def entries(self, lines: MpsLines, skip: Longs) -> Entries:
        """The pairs that follow the first `skip` words of each line, but for dropped and undefined rows."""
        line = np.repeat(np.arange(len(lines)), lines.count // 2)
        word = (lines.first + skip)[line]
        word[1:] += 2 * (line[1:] == line[:-1])
        row_word, value_word = lines.words[word], lines.words[word + 1]
        value = numbers(value_word)
        row = self.row_index[self.row_table.find(row_word)]
        row_word.warn(row == UNDEFINED, "row {} is not defined in ROWS, and its entry is ignored")
        self.undefined |= UNDEFINED in row
        return Entries(line, row, value, row_word, value_word).where(row >= OBJECTIVE)


def _without_markers(lines: MpsLines) -> tuple[MpsLines, Mask]:
    """The lines of COLUMNS that are no markers, and which of them lie between INTORG and INTEND."""
    three = lines.count == 3
    marker = np.zeros(len(lines), bool)
    marker[three] = lines[three].field(1).meanings(_MARKER) != ABSENT
    last = lines.field(lines.count - 1)
    quoted = last[last.text[last.end - 1] == ord("'")]
    cause = "the marker {} is of a special ordered set (SOS)" + ONLY_LINEAR
    quoted.refuse(quoted.meanings(_SOS) != ABSENT, cause)
    begins = last[marker].meanings(_INTEGER)
    last[marker].refuse(begins == ABSENT, "unknown marker {}; the markers are 'INTORG' and 'INTEND'")
    integer = np.append(False, begins == 1)[np.cumsum(marker)]
    return lines[~marker], integer[~marker]


def _stacked(entries: Entries, column: Longs, m: int, n: int) -> sp.csc_array:
    """The costs above the m x n matrix, with repeated entries summed."""
    ptr = np.append(0, np.cumsum(np.bincount(column, minlength=n)))
    stacked = sp.csc_array((entries.value.copy(), entries.row - OBJECTIVE, ptr), shape=(m + 1, n))
    stacked.sum_duplicates()
    return stacked


def _far_ends(rhs: Floats, up: Mask, ranges: Entries) -> Floats:
    """rhs + |range| or rhs - |range|.

    Not every interval of doubles has a double for its width. A range with more digits than a double
    needs is therefore added in decimal, and the sum rounded once.
    """
    words, width = ranges.value_word, np.abs(ranges.value)
    words.refuse(np.isinf(rhs), "the range {} is on a row whose right-hand side is infinite")
    with np.errstate(over="ignore"):
        far = np.where(up, rhs + width, rhs - width)
    long = (words.end - words.start > LONGEST_DOUBLE) & np.isfinite(far) & (width > 0)
    if long.any():
        exact = Context(prec=40)
        widths = map(partial(_signed, exact), words[long].strings(), up[long])
        far[long] = list(map(float, map(exact.add, map(Decimal.from_float, rhs[long]), widths)))
    return far


def _signed(context: Context, width: str, up: bool) -> Decimal:
    return context.create_decimal(("+" if up else "-") + width.lstrip("+-").lower().replace("d", "e"))
