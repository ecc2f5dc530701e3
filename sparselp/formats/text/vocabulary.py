"""Names to numbers, by a hash table over the words of a document."""

from __future__ import annotations

import numpy as np

from sparselp.formats.document import BYTES_PER_NAME, Document
from sparselp.formats.text.words import ABSENT, PIECE, Offsets, Words
from sparselp.runtime.arrays import Bytes, Ints, Longs, Mask, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import prefetch

_MIXER = 0x2545F4914F6CDD1D  # odd, with bits that look random
_BATCH = 256  # words whose positions in the table are fetched together


class Vocabulary:
    """Different words, numbered as they first appear. The table probes linearly, and is at most half full."""

    def __init__(self, document: Document) -> None:
        self._known = Words.none(document)  # with room for more
        self._slots = np.full(1, ABSENT, np.int32)
        self._count = 0

    @property
    def words(self) -> Words:
        return self._known[: self._count]

    def numbers(self, words: Words, learn: bool) -> Ints:
        """Each word's number. A new word gets the next one if it is to be learnt, and else ABSENT."""
        found = np.empty(len(words), np.int32)
        codes = np.empty(_BATCH, np.int64)
        for k in range(0, len(words), PIECE):
            piece = words[k : k + PIECE]
            if learn and self._count + len(piece) > len(self._known):
                self._grow(self._count + len(piece))
            table = (words.text, self._known.start, self._known.end, self._slots, self._count)
            self._count = _look_up(*table, piece.start, piece.end, learn, codes, found[k : k + PIECE])
        return found

    def _grow(self, least: int) -> None:
        known = self.words
        room = 1 << least.bit_length()
        known.document.require_memory(room * BYTES_PER_NAME)
        self._known = Words(known.document, *np.empty((2, room), np.uint32))
        self._slots = np.full(2 * room, ABSENT, np.int32)
        self._count = 0
        self.numbers(known, learn=True)


class NameTable:
    """A list of names, which may repeat.

    Attributes:
        serial: For each name, the number of different names before its first appearance.
    """

    def __init__(self, names: Words) -> None:
        self._vocabulary = Vocabulary(names.document)
        self.serial = self._vocabulary.numbers(names, learn=True)
        self._position = np.append(np.flatnonzero(~self.repeats()), ABSENT).astype(np.int32)  # ABSENT picks itself

    def find(self, words: Words) -> Ints:
        """For each word, the position of the first name that equals it, or ABSENT."""
        return self._position[self._vocabulary.numbers(words, learn=False)]

    def repeats(self) -> Mask:
        return np.diff(np.maximum.accumulate(self.serial), prepend=ABSENT) == 0


@kernel
def _look_up(
    text: Bytes,
    known_start: Offsets,
    known_end: Offsets,
    slots: Ints,
    count: int,
    start: Offsets,
    end: Offsets,
    learn: bool,
    codes: Longs,
    found: Ints,
) -> int:
    """Find the words among the `count` known ones, which the new ones join with `learn`. Return the new count."""
    mask = len(slots) - 1
    for k in range(len(start)):
        if k % _BATCH == 0:
            _hash(text, start[k : k + _BATCH], end[k : k + _BATCH], codes)
            _fetch(text, known_start, known_end, slots, codes[: len(start) - k])
        first = np.int64(start[k])
        length = end[k] - first
        code = codes[k % _BATCH]
        while slots[code & mask] != ABSENT:
            other = np.int64(known_start[slots[code & mask]])
            if known_end[slots[code & mask]] - other == length:
                p = 0
                while p < length and text[unsigned(first + p)] == text[unsigned(other + p)]:
                    p += 1
                if p == length:
                    break
            code += 1
        if learn and slots[code & mask] == ABSENT:
            slots[code & mask] = count
            known_start[count] = start[k]
            known_end[count] = end[k]
            count += 1
        found[k] = slots[code & mask]
    return count


@kernel(inner=True)
def _hash(text: Bytes, start: Offsets, end: Offsets, codes: Longs) -> None:
    for k in range(len(start)):
        code = 0
        for p in range(start[k], end[k]):
            code = (code ^ text[unsigned(p)]) * _MIXER
            code ^= code >> 32
        codes[k] = code


@kernel(inner=True)
def _fetch(text: Bytes, known_start: Offsets, known_end: Offsets, slots: Ints, codes: Longs) -> None:
    """In a large table each probe misses the cache three times in a row. Here the misses of different words overlap."""
    mask = len(slots) - 1
    for code in codes:
        prefetch(slots, code & mask)
    for code in codes:
        if slots[code & mask] != ABSENT:
            prefetch(known_start, np.int64(slots[code & mask]))
            prefetch(known_end, np.int64(slots[code & mask]))
    for code in codes:
        if slots[code & mask] != ABSENT:
            prefetch(text, np.int64(known_start[slots[code & mask]]))
