"""The sections of an MPS file. Each is a range of the text, and is split into words only as it is read."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sparselp.formats.document import BYTES_PER_WORD, ONLY_LINEAR, Document
from sparselp.formats.mps.lines import MpsLines, split_lines
from sparselp.formats.text.numbers import values
from sparselp.formats.text.words import ABSENT, Words, gathered, whole_lines
from sparselp.runtime.arrays import Longs

SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_SYNONYMS = dict.fromkeys(("OBJSEN", "OBJSENS", "OBJSENCE"), "OBJSENSE")
_REFUSED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QUADS", "HESSIAN"), "quadratic terms"),
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets (SOS)"),
    **dict.fromkeys(("LAZYCONS", "DELAYEDROWS"), "lazy constraints"),
    **dict.fromkeys(("USERCUTS", "MODELCUTS"), "cuts"),
    **dict.fromkeys(("PWLOBJ", "PWLNAM", "PWLCON"), "piecewise-linear terms"),
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "conic constraints",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
}
HEADINGS = (*SECTIONS, *_SYNONYMS, *_REFUSED)

_CODE = {heading: HEADINGS.index(_SYNONYMS.get(heading, heading)) for heading in HEADINGS}


class Section(NamedTuple):
    """A section's text is `document.data[begin:stop]`."""

    document: Document
    begin: int
    stop: int

    def lines(self) -> MpsLines:
        return split_lines(*self)

    def pieces(self) -> Iterator[MpsLines]:
        for begin, stop in whole_lines(self.document.data, self.begin, self.stop):
            yield split_lines(self.document, begin, stop)


def split_sections(document: Document) -> dict[str, Section]:
    """The sections by name, without their headings. What stands beside OBJSENSE or OBJNAME counts as a first line."""
    code, keywords, lines = gathered(_find_headings(document))
    for k in np.flatnonzero(code >= len(HEADINGS) - len(_REFUSED))[:1]:
        heading = HEADINGS[code[k]]
        raise document.error(int(lines.start[k]), f"the {heading} section holds {_REFUSED[heading]}{ONLY_LINEAR}")
    for before in Section(document, 0, int(lines.start[0]) if len(lines) else len(document.data)).pieces():
        before.refuse(before.count > 0, "expected NAME or ROWS, found {}")
    if _CODE["ENDATA"] not in code:
        raise document.error(len(document.data.rstrip()), "the file ends without ENDATA; it may be cut short")
    last = int(np.argmax(code == _CODE["ENDATA"]))
    keywords.warn(np.arange(len(code)) == last + 1, "{} comes after ENDATA and is ignored")
    sections: dict[str, Section] = {}
    for k in range(last):
        heading = HEADINGS[code[k]]
        lines[k : k + 1].refuse(np.array([heading in sections]), "a second {} section")
        begin = keywords.end[k] if heading.startswith("OBJ") else lines.end[k]
        sections[heading] = Section(document, int(begin), int(lines.start[k + 1]))
    for needed in ("ROWS", "COLUMNS"):
        lines[last : last + 1].refuse(np.array([needed not in sections]), f"no {needed} section before {{}}")
    if "NAME" in sections:
        below = sections["NAME"].lines()
        k = np.argmax(code == _CODE["NAME"])
        if len(below) + (lines.end[k] > keywords.end[k]) > 1:  # the name is beside the heading, or below it
            below.refuse(below.count > 0, "expected ROWS, found {}")
    return dict.fromkeys(SECTIONS, Section(document, 0, 0)) | sections


def _find_headings(document: Document) -> Iterator[tuple[Longs, Words, Words]]:
    """Yield the headings, a piece at a time: their positions in HEADINGS, their keywords, and their whole lines.

    A keyword may also name a column or a set. It then begins a line of three or more words, or of
    two that end in a number, and comes after ROWS.
    """
    words = 0
    rows_seen = False
    for lines in Section(document, 0, len(document.data)).pieces():
        words += len(lines.words)
        document.require_memory(words * BYTES_PER_WORD)
        code = lines.field(0).meanings(_CODE)
        found = lines[code != ABSENT]
        code = code[code != ABSENT]
        in_preamble = rows_seen + np.cumsum(code == _CODE["ROWS"]) == 0
        rows_seen |= _CODE["ROWS"] in code
        short = found.count <= 2
        short[short] = np.isnan(values(found[short].field(found.count[short] - 1)))
        heads = in_preamble | short | ((code == _CODE["CSECTION"]) & (found.count == 4))
        yield code[heads], found[heads].field(0), found[heads].whole()
