"""The layout of an MPS file: words, lines, sections, comments, and the columns of the fixed format."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sparselp.formats.document import ONLY_LINEAR, Document
from sparselp.formats.numbers import values
from sparselp.formats.words import ABSENT, NEWLINE, SPACE, NameTable, Words, whole_lines
from sparselp.runtime.arrays import Bytes, Longs, Mask, unsigned
from sparselp.runtime.jit import kernel

STAR, DOLLAR = b"*$"
SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_SYNONYMS = {"OBJSENS": "OBJSENSE", "OBJSENCE": "OBJSENSE"}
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

# The first column, from 0, of each field of the fixed format: type, name, name, number, name, number,
# and the card's serial number. A number may stray into the blank columns on either side of its field.
_FIELD_START = np.array([0, 4, 14, 22, 39, 47, 72])
_FIELD_END = np.array([3, 12, 22, 39, 47, 72, 80])
_FIRST_NAME, _SERIAL_NUMBER = 1, 6


@dataclass(frozen=True)
class MpsLines:
    """Line k holds the `count[k]` words from `words[first[k]]` on."""

    words: Words
    first: Longs
    count: Longs

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, which: Any) -> MpsLines:
        return MpsLines(self.words, self.first[which], self.count[which])

    def field(self, position: Any) -> Words:
        """Each line's word at a position, from 0, which it must have."""
        return self.words[self.first + position]

    def every_word(self) -> tuple[Longs, Longs]:
        """The line of each word of these lines, and its position in that line."""
        line = np.repeat(np.arange(len(self)), self.count)
        return line, np.arange(len(line)) - (np.cumsum(self.count) - self.count)[line]

    def whole(self) -> Words:
        """Each line as one word."""
        return Words(self.words.document, self.field(0).start, self.field(self.count - 1).end)

    def refuse(self, faulty: Mask, cause: str) -> None:
        """Raise at the first faulty line, quoted in place of {}."""
        if faulty.any():
            self.whole().refuse(faulty, cause)


def split_lines(document: Document) -> MpsLines:
    """The words of every line that is neither blank nor a comment."""
    text = np.frombuffer(document.data, np.uint8)
    pieces, words_before = [], 0
    for begin, stop in whole_lines(document.data):
        start, end, first = np.empty((3, (stop - begin) // 2 + 1), np.int64)
        words, lines = _split(text, begin, stop, start, end, first)
        pieces.append((start[:words], end[:words], first[:lines] + words_before))
        words_before += words
    start, end, first = map(np.concatenate, zip(*pieces, strict=True))
    return MpsLines(Words(document, start, end), first, np.diff(first, append=len(start)))


def split_sections(lines: MpsLines) -> dict[str, MpsLines]:
    """Each section's lines. A word beside OBJSENSE or OBJNAME counts as the section's first line."""
    document = lines.words.document
    at, headings = _find_headings(lines)
    for k, heading in zip(at, headings, strict=True):
        if heading in _REFUSED:
            cause = f"the {heading} section holds {_REFUSED[heading]}{ONLY_LINEAR}"
            raise document.error(int(lines.words.start[lines.first[k]]), cause)
    lines[: at[0] if at else 1].refuse(np.ones(min(1, len(lines), *at), bool), "expected NAME or ROWS, found {}")
    if "ENDATA" not in headings:
        raise document.error(len(document.data.rstrip()), "the file ends without ENDATA; it may be cut short")
    last = headings.index("ENDATA")
    lines[at[last + 1 :]].field(0).warn(np.arange(len(at) - last - 1) == 0, "{} comes after ENDATA and is ignored")
    sections = dict.fromkeys(SECTIONS, lines[:0])
    for s, heading in enumerate(headings[:last]):
        lines[at[s : s + 1]].refuse(np.array([heading in headings[:s]]), "a second {} section")
        section = lines[at[s] + 1 : at[s + 1]]
        if heading.startswith("OBJ") and lines.count[at[s]] > 1:
            section = lines[at[s] : at[s + 1]]
            section = MpsLines(lines.words, section.first.copy(), section.count.copy())
            section.first[0] += 1
            section.count[0] -= 1
        sections[heading] = section
    for needed in ("ROWS", "COLUMNS"):
        lines[at[last : last + 1]].refuse(np.array([needed not in headings[:last]]), f"no {needed} section before {{}}")
    if len(sections["NAME"]) > 1 or (len(sections["NAME"]) and lines.count[at[headings.index("NAME")]] > 1):
        sections["NAME"].refuse(sections["NAME"].count > 0, "expected ROWS, found {}")
    return sections


def _find_headings(lines: MpsLines) -> tuple[list[int], list[str]]:
    """The lines that head sections, and their keywords.

    A keyword may also name a column or a set. It then begins a line of three or more words, or of
    two that end in a number, and comes after ROWS.
    """
    meaning = lines.field(0).meanings({heading: k for k, heading in enumerate(HEADINGS)})
    at = np.flatnonzero(meaning != ABSENT)
    found, meaning = lines[at], meaning[at]
    in_preamble = np.cumsum(meaning == HEADINGS.index("ROWS")) == 0
    short = found.count <= 2
    short[short] = np.isnan(values(found[short].field(found.count[short] - 1)))
    cone = (meaning == HEADINGS.index("CSECTION")) & (found.count == 4)
    heads = in_preamble | short | cone
    return at[heads].tolist(), [_SYNONYMS.get(HEADINGS[k], HEADINGS[k]) for k in meaning[heads]]


def without_comments(lines: MpsLines, names: NameTable | None, fixed: bool) -> MpsLines:
    """Cut each line at a word, the third or later, that begins with $ or * and is not among `names`."""
    if not len(lines):
        return lines
    begin = lines.first[0]
    initial = lines.words.text[lines.words.start[begin : lines.first[-1] + lines.count[-1]]]
    word = begin + np.flatnonzero((initial == DOLLAR) | (initial == STAR))
    if not len(word):
        return lines
    line = np.searchsorted(lines.first, word, side="right") - 1
    comment = word - lines.first[line] >= 2
    if names is not None:
        comment &= names.find(lines.words[word]) == ABSENT
    if fixed:  # in the middle of a name, it is part of the name
        column = _columns(lines.words[word])[0]
        field = np.searchsorted(_FIELD_START, column, side="right") - 1
        comment &= ~np.isin(field, (1, 2, 4)) | (column == _FIELD_START[field]) | (column >= _FIELD_END[field])
    count = lines.count.copy()
    np.minimum.at(count, line[comment], (word - lines.first[line])[comment])
    return replace(lines, count=count)


def by_fixed_columns(lines: MpsLines) -> MpsLines:
    """The lines with one word per field: a name may hold spaces, and a blank first name is an empty word."""
    line, position = lines.every_word()
    words = lines.words[lines.first[line] + position]
    left, right = _columns(words)
    field = np.searchsorted(_FIELD_START, left, side="right") - 1
    words.refuse(right > _FIELD_END[field], "{} does not fit the columns of the fixed format")
    start, end = np.full((2, len(lines), len(_FIELD_START)), ABSENT)
    start[:, _FIRST_NAME] = end[:, _FIRST_NAME] = lines.field(0).start
    opens = np.diff(line * len(_FIELD_START) + field, prepend=ABSENT) != 0
    closes = np.roll(opens, -1)
    start[line[opens], field[opens]] = words.start[opens]
    end[line[closes], field[closes]] = words.end[closes]
    start[:, _SERIAL_NUMBER] = ABSENT
    present = start != ABSENT
    count = present.sum(axis=1)
    return MpsLines(Words(words.document, start[present], end[present]), np.cumsum(count) - count, count)


def warn_of_sets(names: Words, section: str) -> None:
    """Some solvers read only the first set of right-hand sides, ranges or bounds."""
    names = names[names.end > names.start]
    new = ~NameTable(names).repeats()
    names[1:].warn(new[1:], f"{{}} is another set in {section}; all sets are read as one")


def _columns(words: Words) -> tuple[Longs, Longs]:
    """Where in its line each word starts and ends, in characters."""
    text = words.text
    breaks = np.concatenate([[-1], np.flatnonzero(text == NEWLINE)])
    places = np.array([breaks[np.searchsorted(breaks, words.start) - 1] + 1, words.start, words.end])
    places -= np.searchsorted(np.flatnonzero(text >> 6 == 0b10), places)  # UTF-8's continuation bytes
    return places[1] - places[0], places[2] - places[0]


@kernel
def _split(text: Bytes, p: int, stop: int, start: Longs, end: Longs, first: Longs) -> tuple[int, int]:
    """Fill in each word's `start` and `end` and each line's `first` word, from text[p:stop]. Return their counts."""
    words = lines = 0
    while p < stop:
        comment = text[unsigned(p)] == STAR
        before = words
        while p < stop and text[unsigned(p)] != NEWLINE:
            if comment or text[unsigned(p)] <= SPACE:
                p += 1
                continue
            start[words] = p
            while p < stop and text[unsigned(p)] > SPACE:
                p += 1
            end[words] = p
            words += 1
        if words > before:
            first[lines] = before
            lines += 1
        p += 1
    return words, lines
