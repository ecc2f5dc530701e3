"""The RHS and RANGES sections of an MPS file."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Context, Decimal
from functools import partial

import numpy as np

from sparselp.formats.document import Document
from sparselp.formats.mps.lines import MpsLines, distinct_sets, warn_of_sets
from sparselp.formats.mps.rows import EQUAL, GREATER, LESS, OBJECTIVE, UNDEFINED, Entries, Rows
from sparselp.formats.text.numbers import refuse_unreachable
from sparselp.formats.text.words import Words, gathered, repeats
from sparselp.formats.writers import CONSTANT_SIGNS, writer_of
from sparselp.runtime.arrays import Floats, Ints, Mask

_LONGEST_DOUBLE = 24  # characters in the longest shortest spelling of a double


def read_row_bounds(
    rhs_lines: Iterator[MpsLines], range_lines: Iterator[MpsLines], rows: Rows, fixed: bool
) -> tuple[Floats, Floats, float]:
    """Right-hand sides, widened by ranges; and the constant, which is the objective's right-hand side."""
    kind = rows.kind
    given = _vector("RHS", rhs_lines, rows, fixed)
    offset = _offset(given.where(given.row == OBJECTIVE), rows.names.document)
    given = given.where(given.row != OBJECTIVE)
    refuse_unreachable(given.value_word, given.value, kind[given.row] != LESS, kind[given.row] != GREATER)
    rhs = np.zeros(len(kind))
    rhs[given.row] = given.value
    lower = np.where(kind == LESS, -np.inf, rhs)
    upper = np.where(kind == GREATER, np.inf, rhs)
    ranges = _vector("RANGES", range_lines, rows, fixed)
    ranges.row_word.warn(ranges.row == OBJECTIVE, "the range on the objective {} is ignored")
    ranges = ranges.where(ranges.row != OBJECTIVE)
    row = ranges.row
    up = (kind[row] == GREATER) | ((kind[row] == EQUAL) & (ranges.value > 0))
    far = _far_ends(rhs[row], up, ranges)
    refuse_unreachable(ranges.value_word, far, ~up, up)
    upper[row[up]] = far[up]
    lower[row[~up]] = far[~up]
    return lower, upper, offset


def _vector(section: str, pieces: Iterator[MpsLines], rows: Rows, fixed: bool) -> Entries:
    """The entries of RHS or RANGES, at most one per row. A line need not name its set."""
    sets, *parts = gathered(_read_lines(lines, rows, fixed) for lines in pieces)
    warn_of_sets(sets, section)
    entries = Entries(*parts)
    rows.warn_of_undefined(entries.row_word[entries.row == UNDEFINED])
    entries = entries.where(entries.row >= OBJECTIVE)
    again = repeats(entries.row)
    entries.row_word.warn(again, f"row {{}} has a second entry in {section}, which is ignored")
    return entries.where(~again)


def _read_lines(lines: MpsLines, rows: Rows, fixed: bool) -> tuple[Words, Ints, Floats, Words, Words]:
    """The names of the sets, and the entries."""
    faulty = (lines.count < 2) | (lines.count > 5) | (fixed & (lines.count % 2 == 0))
    lines.refuse(faulty, "expected a set's name and one or two rows with numbers, found {}")
    return distinct_sets(lines[lines.count % 2 == 1].field(0)), *rows.entries(lines, lines.count % 2)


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
    needs, as our earliest files have them, is therefore added in decimal, and the sum rounded once.
    """
    words = ranges.value_word
    width = np.abs(ranges.value)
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
