"""An MPS file as a whole, and its COLUMNS section. Where solvers disagree, this follows HiGHS and warns."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from sparselp.formats.document import ONLY_LINEAR, Document, Draft, FormatError, TooLarge
from sparselp.formats.mps.bounds import read_bounds
from sparselp.formats.mps.lines import MpsLines, by_fixed_columns, without_comments
from sparselp.formats.mps.rhs import read_row_bounds
from sparselp.formats.mps.rows import OBJECTIVE, UNDEFINED, Rows
from sparselp.formats.mps.sections import Section, split_sections
from sparselp.formats.text.vocabulary import NameTable
from sparselp.formats.text.words import ABSENT, Words, gathered
from sparselp.formats.writers import maximised_by_pulp
from sparselp.runtime.arrays import Floats, Ints, Mask
from sparselp.runtime.jit import kernel

_MAXIMIZE = {stem + ending: int(stem == "MAX") for stem in ("MIN", "MAX") for ending in ("", "IMIZE", "IMISE")}
_MARKER = {"'MARKER'": 1, '"MARKER"': 1}
_INTEGER = {quote + word + quote: int(word == "INTORG") for word in ("INTORG", "INTEND") for quote in "'\""}
_SOS = {"'SOSORG'": 1, "'SOSEND'": 1}


def read_mps(document: Document) -> Draft:
    """Read as free format and, if that fails or leaves names undefined, as fixed format.

    If neither works, the error is that of the reading which came further.
    """
    sections = split_sections(document)
    common = document.warnings
    readings = []
    errors = []
    for fixed in (False, True):
        document.warnings = common.copy()
        reader = _Reader(document, sections, fixed)
        try:
            draft = reader.draft()
        except TooLarge:
            raise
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
        self.document = document
        self.sections = sections
        self.fixed = fixed
        self.undefined = False

    def draft(self) -> Draft:
        maximize = self.sense()
        rows = Rows(self.lines("ROWS", None), self.sections["OBJNAME"].lines())
        col_names, integer, A, c = _read_columns(self.lines("COLUMNS", rows.table), rows)
        rhs = self.lines("RHS", rows.table)
        ranges = self.lines("RANGES", rows.table)
        row_lower, row_upper, offset = read_row_bounds(rhs, ranges, rows, self.fixed)
        table = NameTable(col_names)
        col_names.warn(table.repeats(), "column {} appears again after others, and is read as a new column")
        bounds = read_bounds(self.lines("BOUNDS", table), col_names, table, integer)
        self.undefined = rows.undefined or bool(len(bounds.new_names))
        A.resize(len(rows.names), len(bounds.lower))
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
        return Draft(arguments, rows.names.joined(), col_names.joined() + bounds.new_names.joined())

    def lines(self, section: str, names: NameTable | None) -> Iterator[MpsLines]:
        """The lines of a section without their comments, a piece at a time."""
        for lines in self.sections[section].pieces():
            lines = without_comments(lines, names, self.fixed)
            lines.refuse(lines.count == 1, f"{{}} is neither a section nor a whole line of {section}")
            yield by_fixed_columns(lines) if self.fixed else lines

    def sense(self) -> bool:
        words = self.sections["OBJSENSE"].lines().field(0)
        maximize = words.meanings(_MAXIMIZE)
        words.refuse(maximize == ABSENT, "expected MIN or MAX, found {}")
        return bool(maximize[-1]) if len(words) else maximised_by_pulp(self.document)


def _read_columns(pieces: Iterator[MpsLines], rows: Rows) -> tuple[Words, Mask, sp.csc_array, Floats]:
    """The columns' names, which of them lie between integer markers, the matrix and the costs."""
    names, integer, start, row, value, costed, cost, undefined, again = gathered(_read_pieces(pieces, rows))
    rows.warn_of_undefined(undefined)
    again.warn(again.end > 0, "a column has a second entry in row {}, which is ignored")
    A = sp.csc_array((value, row, np.append(start, np.int32(len(row)))), shape=(len(rows.names), len(names)))
    return names, integer, A, np.bincount(costed, cost, len(names)).astype(np.float64)


def _read_pieces(
    pieces: Iterator[MpsLines], rows: Rows
) -> Iterator[tuple[Words, Mask, Ints, Ints, Floats, Ints, Floats, Words, Words]]:
    """For each piece of COLUMNS, yield these arrays.

    For each new column: its name, whether it lies between integer markers, and the position of its first entry.
    For each entry of the matrix: its row and its value. For each cost: its column and its value.
    Then the rows' names in the entries that are ignored, first for an undefined row and then for a repeated one.
    """
    n = 0
    nonzeros = 0
    last_name = None
    between_markers = False
    last_column = np.full(len(rows.names) + 1, ABSENT, np.int32)
    for lines in pieces:
        lines, integer, between_markers = _without_markers(lines, between_markers)
        faulty = (lines.count != 3) & (lines.count != 5)
        lines.refuse(faulty, "expected a column and one or two rows with numbers, found {}")
        names = lines.field(0)
        opens = names.end > names.start  # a blank name continues the column above
        lines[:1].refuse(~opens[:1] & (n == 0), "the first column has no name: {}")
        if len(named := names[opens]):
            before = 0 if named.string(0) == last_name else ABSENT
            opens[opens] = np.diff(NameTable(named).serial, prepend=before) != 0
            last_name = named.string(-1)
        row, value, row_word, value_word = rows.entries(lines, np.ones_like(lines.count))
        value_word.refuse(np.isinf(value) & (row >= OBJECTIVE), "the coefficient {} is not finite")
        column = np.repeat(np.cumsum(opens, dtype=np.int32) + (n - 1), lines.count // 2)
        counts = (row >= OBJECTIVE) & (value != 0)
        again = np.zeros(len(row), bool)
        _find_second_entries(row, column, counts, last_column, again)
        entry = counts & ~again & (row != OBJECTIVE)
        cost = counts & ~again & (row == OBJECTIVE)
        start = nonzeros + np.searchsorted(column[entry], n + np.arange(opens.sum())).astype(np.int32)
        n = n + len(start)
        nonzeros = nonzeros + int(entry.sum())
        ignored = row_word[row == UNDEFINED], row_word[again]
        yield names[opens], integer[opens], start, row[entry], value[entry], column[cost], value[cost], *ignored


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
    """Set `again` for each entry that `counts` and whose column has an earlier one in the same row.

    `last_column` holds, for the objective and then each row, the last column that had an entry there.
    """
    for k in range(len(row)):
        if counts[k]:
            again[k] = last_column[row[k] - OBJECTIVE] == column[k]
            last_column[row[k] - OBJECTIVE] = column[k]
