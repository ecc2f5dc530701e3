"""The ROWS section of an MPS file, and the entries that other sections make in its rows."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sparselp.formats.mps.lines import MpsLines
from sparselp.formats.text.numbers import numbers
from sparselp.formats.text.vocabulary import NameTable
from sparselp.formats.text.words import ABSENT, Words, gathered
from sparselp.runtime.arrays import Floats, Ints, Longs, Mask

FREE, EQUAL, LESS, GREATER = range(4)
# These stand in place of a constraint's index.
OBJECTIVE = -1
DROPPED = -2  # a further row of type N
UNDEFINED = -3  # a name that ROWS lacks
_ROW_TYPES = {"N": FREE, "E": EQUAL, "L": LESS, "G": GREATER}


class Entries(NamedTuple):
    """The pairs of a row and a number in a section, in the file's order."""

    row: Ints
    value: Floats
    row_word: Words
    value_word: Words

    def where(self, keep: Mask) -> Entries:
        return self if keep.all() else Entries(*(part[keep] for part in self))  # type: ignore[arg-type]


class Rows:
    """The rows, from the `pieces` of ROWS and the lines of OBJNAME.

    Attributes:
        names: Of the constraints.
        kind: Their types.
        table: Of the names of all rows, those of type N included.
        undefined: Whether an entry has named a row that is not among them.
    """

    def __init__(self, pieces: Iterator[MpsLines], objective: MpsLines) -> None:
        kind, names = gathered(map(_types_and_names, pieces))
        self.table = NameTable(names)
        names.warn(self.table.repeats(), "row {} is defined again; the name stands for the first")
        free = kind == FREE
        index = np.where(free, DROPPED, np.cumsum(~free) - 1)
        if len(named := objective[:1]):
            name = named.whole()
            chosen = self.table.find(name)
            name.refuse(~np.isin(chosen, np.flatnonzero(free)), "OBJNAME {} is not a row of type N")
            index[chosen] = OBJECTIVE
        else:
            index[np.flatnonzero(free)[:1]] = OBJECTIVE
        names.warn(index == DROPPED, "row {} is of type N but not the objective, and is dropped")
        self._index = np.append(index, UNDEFINED).astype(np.int32)  # the last is what ABSENT picks
        self.names = names[~free]
        self.kind = kind[~free]
        self.undefined = False

    def entries(self, lines: MpsLines, skip: Longs) -> Entries:
        """The pairs that follow the first `skip` words of each line."""
        line = np.repeat(np.arange(len(lines)), lines.count // 2)
        word = (lines.first + skip)[line]
        word[1:] += 2 * (line[1:] == line[:-1])  # a line's second pair is two words further on
        row_word = lines.words[word]
        value_word = lines.words[word + 1]
        return Entries(self._index[self.table.find(row_word)], numbers(value_word), row_word, value_word)

    def warn_of_undefined(self, rows: Words) -> None:
        rows.warn(rows.end > 0, "row {} is not defined in ROWS, and its entry is ignored")
        self.undefined |= bool(len(rows))


def _types_and_names(lines: MpsLines) -> tuple[Longs, Words]:
    lines.refuse(lines.count != 2, "expected a row's type and name, found {}")
    kind = lines.field(0).meanings(_ROW_TYPES)
    lines.field(0).refuse(kind == ABSENT, "unknown row type {}; the types are N, E, L and G")
    return kind, lines.field(1)
