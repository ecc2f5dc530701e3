"""The meaning of an MPS file's sections. Where solvers disagree, this follows HiGHS and warns."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Context, Decimal
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparselp.formats.document import ONLY_LINEAR, Document, Draft, FormatError
from sparselp.formats.mps_bounds import read_bounds
from sparselp.formats.mps_lines import MpsLines, by_fixed_columns, distinct_sets, warn_of_sets, without_comments
from sparselp.formats.mps_sections import Section, split_sections
from sparselp.formats.numbers import numbers, refuse_unreachable
from sparselp.formats.vocabulary import NameTable
from sparselp.formats.words import ABSENT, Words, gathered, repeats
from sparselp.formats.writers import CONSTANT_SIGNS, maximised_by_pulp, writer_of
from sparselp.runtime.arrays import Floats, Ints, Longs, Mask
from sparselp.runtime.jit import kernel

FREE, EQUAL, LESS, GREATER = range(4)
OBJECTIVE, DROPPED, UNDEFINED = -1, -2, -3  # in place of a constraint's index
_LONGEST_DOUBLE = 24  # characters in the longest shortest spelling of a double
_ROW_TYPES = {"N": FREE, "E": EQUAL, "L": LESS, "G": GREATER}
_MAXIMIZE = {stem + ending: int(stem == "MAX") for stem in ("MIN", "MAX") for ending in ("", "IMIZE", "IMISE")}
_MARKER = {"'MARKER'": 1, '"MARKER"': 1}
_INTEGER = {quote + word + quote: int(word == "INTORG") for word in ("INTORG", "INTEND") for quote in "'\""}
_SOS = {"'SOSORG'": 1, "'SOSEND'": 1}


class Entries(NamedTuple):
    """The pairs of a row and a number in a section, in the file's order."""

    row: Ints
    value: Floats
    row_word: Words
    value_word: Words

    def where(self, keep: Mask) -> Entries:
        return self if keep.all() else Entries(*(part[keep] for part in self))  # type: ignore[arg-type]


def read_mps(document: Document) -> Draft:
    """Read as free format and, if that fails or leaves names undefined, as fixed format.

    If neither works, the error is that of the reading which came further.
    """
    sections = split_sections(document)
    common = document.warnings
    readings, errors = [], []
    for fixed in (False, True):
        document.warnings = common.copy()
        reader = _Reader(document, sections, fixed)
        try:
            draft = reader.draft()
        except FormatError as error:
            errors.append(error)
            continue
        if not reader.undefined:
            return draft
        readings.append((draft, document.warnings))
    if not readings:
        raise max(errors, key=lambda error: error.line or 0)
    draft, document.warnings = readings[0]
    return draft


class _Reader:
    def __init__(self, document: Document, sections: dict[str, Section], fixed: bool) -> None:
        self.document, self.sections, self.fixed = document, sections, fixed
        self.undefined = False

    def draft(self) -> Draft:
        maximize = self.sense()
        row_names, row_type = self.rows()
        col_names, integer, A, c = self.columns(len(row_names))
        row_lower, row_upper, offset = self.row_bounds(row_type)
        table = NameTable(col_names)
        col_names.warn(table.repeats(), "column {} appears again after others, and is read as a new column")
        bounds = read_bounds(self.lines("BOUNDS", table), col_names, table, integer)
        self.undefined |= bool(len(bounds.new_names))
        A.resize(len(row_names), len(bounds.lower))
        arguments = {
            "A": A,
            "c": np.append(c, np.zeros(len(bounds.new_names))),
            "row_lower": row_lower,
            "row_upper": row_upper,
            "col_lower": bounds.lower,
            "col_upper": bounds.upper,
            "offset": offset,
            "maximize": maximize,
            "integrality": bounds.integer,
        }
        return Draft(arguments, row_names.joined(), col_names.joined() + bounds.new_names.joined())

    def lines(self, section: str, names: NameTable | None) -> Iterator[MpsLines]:
        """A piece at a time."""
        for lines in self.sections[section].pieces():
            lines = without_comments(lines, names, self.fixed)
            lines.refuse(lines.count == 1, f"{{}} is neither a section nor a whole line of {section}")
            yield by_fixed_columns(lines) if self.fixed else lines

    def sense(self) -> bool:
        words = self.sections["OBJSENSE"].lines().field(0)
        maximize = words.meanings(_MAXIMIZE)
        words.refuse(maximize == ABSENT, "expected MIN or MAX, found {}")
        return bool(maximize[-1]) if len(words) else maximised_by_pulp(self.document)

    def rows(self) -> tuple[Words, Longs]:
        """The constraints' names and types. Sets `row_table`, and `row_index` by position in it."""
        kind, names = gathered(map(_types_and_names, self.lines("ROWS", None)))
        self.row_table = NameTable(names)
        names.warn(self.row_table.repeats(), "row {} is defined again; the name stands for the first")
        free = kind == FREE
        index = np.where(free, DROPPED, np.cumsum(~free) - 1)
        if len(named := self.sections["OBJNAME"].lines()[:1]):
            name = named.whole()
            chosen = self.row_table.find(name)
            name.refuse(~np.isin(chosen, np.flatnonzero(free)), "OBJNAME {} is not a row of type N")
            index[chosen] = OBJECTIVE
        else:
            index[np.flatnonzero(free)[:1]] = OBJECTIVE
        names.warn(index == DROPPED, "row {} is of type N but not the objective, and is dropped")
        self.row_index = np.append(index, UNDEFINED).astype(np.int32)  # the last is what ABSENT picks
        return names[~free], kind[~free]

    def columns(self, m: int) -> tuple[Words, Mask, sp.csc_array, Floats]:
        """Their names, which of them lie between integer markers, the matrix and the costs."""
        names, integer, start, row, value, costed, cost, undefined, again = gathered(self.column_pieces(m))
        self.warn_of_undefined(undefined)
        again.warn(again.end > 0, "a column has a second entry in row {}, which is ignored")
        A = sp.csc_array((value, row, np.append(start, np.int32(len(row)))), shape=(m, len(names)))
        return names, integer, A, np.bincount(costed, cost, len(names)).astype(np.float64)

    def column_pieces(self, m: int) -> Iterator[tuple[Words, Mask, Ints, Ints, Floats, Ints, Floats, Words, Words]]:
        """The name, mark and first entry of each new column; the entries' rows and values; the costs' columns and
        values; and the rows, as written, of the entries that are undefined and of those that come again.
        """
        n, nonzeros, last_name, between_markers = 0, 0, None, False
        last_column = np.full(m + 1, ABSENT, np.int32)
        for lines in self.lines("COLUMNS", self.row_table):
            lines, integer, between_markers = _without_markers(lines, between_markers)
            faulty = (lines.count != 3) & (lines.count != 5)
            lines.refuse(faulty, "expected a column and one or two rows with numbers, found {}")
            names = lines.field(0)
            opens = names.end > names.start  # a blank name continues the column above
            lines[:1].refuse(~opens[:1] & (n == 0), "the first column has no name: {}")
            if len(named := names[opens]):
                before = 0 if named.string(0) == last_name else ABSENT
                opens[opens], last_name = np.diff(NameTable(named).serial, prepend=before) != 0, named.string(-1)
            row, value, row_word, value_word = self.entries(lines, np.ones_like(lines.count))
            value_word.refuse(np.isinf(value) & (row >= OBJECTIVE), "the coefficient {} is not finite")
            column = np.repeat(np.cumsum(opens, dtype=np.int32) + (n - 1), lines.count // 2)
            counts, again = (row >= OBJECTIVE) & (value != 0), np.zeros(len(row), bool)
            _find_second_entries(row, column, counts, last_column, again)
            entry, cost = counts & ~again & (row != OBJECTIVE), counts & ~again & (row == OBJECTIVE)
            start = nonzeros + np.searchsorted(column[entry], n + np.arange(opens.sum())).astype(np.int32)
            n, nonzeros = n + len(start), nonzeros + int(entry.sum())
            ignored = row_word[row == UNDEFINED], row_word[again]
            yield names[opens], integer[opens], start, row[entry], value[entry], column[cost], value[cost], *ignored

    def row_bounds(self, kind: Longs) -> tuple[Floats, Floats, float]:
        """Right-hand sides, widened by ranges; and the constant, which is the objective's right-hand side."""
        given = self.vector("RHS")
        offset = _offset(given.where(given.row == OBJECTIVE), self.document)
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
        return lower, upper, offset

    def vector(self, section: str) -> Entries:
        """The entries of RHS or RANGES, at most one per row. A line need not name its set."""
        sets, *parts = gathered(self.vector_pieces(section))
        warn_of_sets(sets, section)
        entries = Entries(*parts)
        self.warn_of_undefined(entries.row_word[entries.row == UNDEFINED])
        entries = entries.where(entries.row >= OBJECTIVE)
        again = repeats(entries.row)
        entries.row_word.warn(again, f"row {{}} has a second entry in {section}, which is ignored")
        return entries.where(~again)

    def vector_pieces(self, section: str) -> Iterator[tuple[Words, Ints, Floats, Words, Words]]:
        """The names of the sets, and the entries."""
        for lines in self.lines(section, self.row_table):
            faulty = (lines.count < 2) | (lines.count > 5) | (self.fixed & (lines.count % 2 == 0))
            lines.refuse(faulty, "expected a set's name and one or two rows with numbers, found {}")
            yield distinct_sets(lines[lines.count % 2 == 1].field(0)), *self.entries(lines, lines.count % 2)

    def entries(self, lines: MpsLines, skip: Longs) -> Entries:
        """The pairs that follow the first `skip` words of each line."""
        line = np.repeat(np.arange(len(lines)), lines.count // 2)
        word = (lines.first + skip)[line]
        word[1:] += 2 * (line[1:] == line[:-1])
        row_word, value_word = lines.words[word], lines.words[word + 1]
        return Entries(self.row_index[self.row_table.find(row_word)], numbers(value_word), row_word, value_word)

    def warn_of_undefined(self, rows: Words) -> None:
        rows.warn(rows.end > 0, "row {} is not defined in ROWS, and its entry is ignored")
        self.undefined |= bool(len(rows))


def _types_and_names(lines: MpsLines) -> tuple[Longs, Words]:
    lines.refuse(lines.count != 2, "expected a row's type and name, found {}")
    kind = lines.field(0).meanings(_ROW_TYPES)
    lines.field(0).refuse(kind == ABSENT, "unknown row type {}; the types are N, E, L and G")
    return kind, lines.field(1)


def _without_markers(lines: MpsLines, opened: bool) -> tuple[MpsLines, Mask, bool]:
    """The lines of COLUMNS that are no markers, and which of them lie between INTORG and INTEND.

    `opened` says whether an INTORG is open before these lines, and the last result whether one is after them.
    """
    three = lines.count == 3
    marker = np.zeros(len(lines), bool)
    marker[three] = lines[three].field(1).meanings(_MARKER) != ABSENT
    last = lines.field(lines.count - 1)
    quoted = last[last.text[last.end - 1] == ord("'")]
    cause = "the marker {} is of a special ordered set (SOS)" + ONLY_LINEAR
    quoted.refuse(quoted.meanings(_SOS) != ABSENT, cause)
    begins = last[marker].meanings(_INTEGER)
    last[marker].refuse(begins == ABSENT, "unknown marker {}; the markers are 'INTORG' and 'INTEND'")
    is_open = np.append(opened, begins == 1)
    return lines[~marker], is_open[np.cumsum(marker)][~marker], bool(is_open[-1])


@kernel
def _find_second_entries(row: Ints, column: Ints, counts: Mask, last_column: Ints, again: Mask) -> None:
    """Among the entries that count. `last_column` holds the last with an entry in the objective and in each row."""
    for k in range(len(row)):
        if counts[k]:
            again[k] = last_column[row[k] - OBJECTIVE] == column[k]
            last_column[row[k] - OBJECTIVE] = column[k]


def _offset(constant: Entries, document: Document) -> float:
    """Most solvers move the objective's right-hand side to the left, and negate it. Some do not."""
    constant.value_word.refuse(np.isinf(constant.value), "the objective's constant {} is not finite")
    sign = CONSTANT_SIGNS.get(writer_of(document))
    offset = float((sign or -1) * constant.value.sum()) + 0.0
    if offset and sign is None:
        cause = f"the objective's right-hand side {{}} is read as the constant {offset:.15g}, as HiGHS and Clp read it"
        constant.value_word.warn(constant.value != 0, f"{cause}; GLPK and lp_solve read {-offset:.15g}")
    return offset


def _far_ends(rhs: Floats, up: Mask, ranges: Entries) -> Floats:
    """rhs + |range| or rhs - |range|.

    Not every interval of doubles has a double for its width. A range with more digits than a double
    needs, as sparselp 0.1 wrote them, is therefore added in decimal, and the sum rounded once.
    """
    words, width = ranges.value_word, np.abs(ranges.value)
    words.refuse(np.isinf(rhs), "the range {} is on a row whose right-hand side is infinite")
    with np.errstate(over="ignore"):
        far = np.where(up, rhs + width, rhs - width)
    long = (words.end - words.start > _LONGEST_DOUBLE) & np.isfinite(far) & (width > 0)
    if long.any():
        exact = Context(prec=40)
        widths = map(partial(_signed, exact), words[long].strings(), up[long])
        far[long] = list(map(float, map(exact.add, map(Decimal.from_float, rhs[long]), widths)))
    return far


def _signed(context: Context, width: str, up: bool) -> Decimal:
    return context.create_decimal(("+" if up else "-") + width.lstrip("+-").lower().replace("d", "e"))
