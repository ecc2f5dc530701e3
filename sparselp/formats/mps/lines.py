"""The layout of an MPS file: words, lines, comments, and the columns of the fixed format."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sparselp.formats.document import BYTES_PER_WORD, Document
from sparselp.formats.text.vocabulary import NameTable
from sparselp.formats.text.words import ABSENT, NEWLINE, SPACE, Offsets, Words
from sparselp.runtime.arrays import Bytes, Longs, Mask, unsigned
from sparselp.runtime.jit import kernel

STAR, DOLLAR = b"*$"

# The first column, from 0, of each field of the fixed format: type, name, name, number, name, number,
# and the card's serial number. A number may stray into the blank columns on either side of its field.
_FIELD_START = np.array([0, 4, 14, 22, 39, 47, 72])
_FIELD_END = np.array([3, 12, 22, 39, 47, 72, 80])
_NAME_FIELDS = (1, 2, 4)
_FIRST_NAME = 1
_SERIAL_NUMBER = 6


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


def split_lines(document: Document, begin: int, stop: int) -> MpsLines:
    """The words of the lines of text[begin:stop] that are neither blank nor comments, which * begins."""
    room = (stop - begin) // 2 + 1
    document.require_memory(room * BYTES_PER_WORD)
    start, end = np.empty((2, room), np.uint32)
    first = np.empty(room, np.int64)
    words, lines = _split(np.frombuffer(document.data, np.uint8), begin, stop, start, end, first)
    return MpsLines(Words(document, start[:words], end[:words]), first[:lines], np.diff(first[:lines], append=words))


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
        within_name = np.isin(field, _NAME_FIELDS) & (column > _FIELD_START[field]) & (column < _FIELD_END[field])
        comment &= ~within_name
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
    fields = Words(words.document, start[present].astype(np.uint32), end[present].astype(np.uint32))
    return MpsLines(fields, np.cumsum(count) - count, count)


def distinct_sets(names: Words) -> Words:
    """Each name of a set where it first appears."""
    names = names[names.end > names.start]
    return names[~NameTable(names).repeats()]


def warn_of_sets(names: Words, section: str) -> None:
    """Some solvers read only the first set of right-hand sides, ranges or bounds."""
    sets = distinct_sets(names)
    sets.warn(np.arange(len(sets)) > 0, f"{{}} is another set in {section}; all sets are read as one")


def _columns(words: Words) -> tuple[Longs, Longs]:
    """Where in its line each word starts and ends, in characters."""
    if not len(words):
        return np.arange(0), np.arange(0)
    begin = words.document.data.rfind(b"\n", 0, words.start[0]) + 1
    text = words.text[begin : words.end[-1]]
    start = words.start - begin
    end = words.end - begin
    breaks = np.concatenate([[-1], np.flatnonzero(text == NEWLINE)])
    line_start = breaks[np.searchsorted(breaks, start) - 1] + 1
    continuation_bytes = np.flatnonzero(text >> 6 == 0b10)  # of UTF-8, which are no characters of their own
    offsets = np.array([line_start, start, end])
    line_start, start, end = offsets - np.searchsorted(continuation_bytes, offsets)
    return start - line_start, end - line_start


@kernel
def _split(text: Bytes, p: int, stop: int, start: Offsets, end: Offsets, first: Longs) -> tuple[int, int]:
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
