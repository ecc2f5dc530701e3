"""Words of a document, handled many at a time: spelled, looked up, and blamed.

A reader cuts its text into words with one kernel, and from there on works with arrays of them.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from sparselp.formats.document import Document
from sparselp.runtime.arrays import Bytes, Ints, Longs, Mask, unsigned
from sparselp.runtime.jit import kernel

PIECE = 2**20  # words per call of a kernel, so that Ctrl-C is heard
TEXT_PIECE = 2**22  # and bytes
NEWLINE, SPACE = ord("\n"), ord(" ")
ABSENT = -1
_LONGEST_QUOTE = 60
_KEY_LETTERS = 8  # they fill 64 bits
_SMALL_A, _SMALL_Z, _TO_UPPER = ord("a"), ord("z"), ord("a") - ord("A")
_MIXER = 0x2545F4914F6CDD1D  # odd, with bits that look random


@dataclass(frozen=True)
class Words:
    """Word k is `document.data[start[k]:end[k]]`."""

    document: Document
    start: Longs
    end: Longs

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, which: Any) -> Words:
        if isinstance(which, np.ndarray) and which.dtype == bool:
            which = np.flatnonzero(which)  # once, and positions select faster than an irregular mask
        return Words(self.document, np.ascontiguousarray(self.start[which]), np.ascontiguousarray(self.end[which]))

    @property
    def text(self) -> Bytes:
        return np.frombuffer(self.document.data, np.uint8)

    def string(self, k: Any) -> str:
        return self.document.data[self.start[k] : self.end[k]].decode()

    def joined(self) -> bytes:
        """Each word, and a line feed after it."""
        out = np.empty(int((self.end - self.start).sum()) + len(self), np.uint8)
        _join(self.text, self.start, self.end, out)
        return out.tobytes()

    def strings(self) -> list[str]:
        return self.joined().decode().split("\n")[:-1]

    def meanings(self, keywords: Mapping[str, int]) -> Longs:
        """Each word's value in `keywords`, whatever its case, or ABSENT."""
        table = sorted((int.from_bytes(word[:_KEY_LETTERS].encode()), value) for word, value in keywords.items())
        keys, values = np.array(table, np.int64).T.copy()
        found = np.empty(len(self), np.int64)
        _match(self.text, self.start, self.end, keys, found)
        hits = np.flatnonzero(found != ABSENT)
        found[hits] = values[found[hits]]
        long = hits[self.end[hits] - self.start[hits] >= _KEY_LETTERS]  # so far only their beginnings agree
        if len(long):
            found[long] = list(map(keywords.get, map(str.upper, self[long].strings()), repeat(ABSENT)))
        return found

    def refuse(self, faulty: Mask, cause: str) -> None:
        """Raise at the first faulty word, if there is one. It takes the place of {} in `cause`."""
        if faulty.any():
            raise self.document.error(*self._blame(faulty, cause))

    def warn(self, doubtful: Mask, cause: str) -> None:
        """Like `refuse`, but one warning for them all."""
        if count := np.count_nonzero(doubtful):
            offset, message = self._blame(doubtful, cause)
            self.document.warn(offset, message + (f" (and {count - 1} more like it)" if count > 1 else ""))

    def _blame(self, mask: Mask, cause: str) -> tuple[int, str]:
        k = np.argmax(mask)
        word = self.string(k)
        quoted = repr(word if len(word) <= _LONGEST_QUOTE else word[:_LONGEST_QUOTE] + "...")
        return int(self.start[k]), cause.format(quoted)


class NameTable:
    """A hash table of words, with linear probing.

    Attributes:
        first: For each name, the position of the first that equals it.
    """

    def __init__(self, names: Words) -> None:
        self._names = names
        self._slots = np.full(2 << len(names).bit_length(), ABSENT, np.int32)  # under half full
        self.first = self._probe(names, insert=True)

    def find(self, words: Words) -> Longs:
        """For each word, the position of the first name that equals it, or ABSENT."""
        return self._probe(words, insert=False)

    def repeats(self) -> Mask:
        return self.first != np.arange(len(self.first))

    def serial_numbers(self) -> Longs:
        """For each name, the number of different names before its first appearance."""
        return (np.cumsum(~self.repeats()) - 1)[self.first]

    def _probe(self, words: Words, insert: bool) -> Longs:
        found = np.empty(len(words), np.int64)
        table = (words.text, self._names.start, self._names.end, self._slots)
        for k in range(0, len(words), PIECE):
            _look_up(*table, words.start, words.end, k, min(k + PIECE, len(words)), insert, found)
        return found


def repeats(keys: Longs) -> Mask:
    """Which keys equal an earlier one."""
    again = np.ones(len(keys), bool)
    again[np.unique(keys, return_index=True)[1]] = False
    return again


def whole_lines(data: bytes) -> Iterator[tuple[int, int]]:
    """Ranges of about TEXT_PIECE bytes that cover `data` and end where lines do. There is at least one."""
    start = 0
    while (end := data.find(b"\n", start + TEXT_PIECE) + 1) > 0:
        yield start, end
        start = end
    yield start, len(data)


@kernel
def _match(text: Bytes, start: Longs, end: Longs, keys: Longs, found: Longs) -> None:
    """found[k] = the position in the sorted `keys` of word k's first letters, in upper case, or ABSENT."""
    for k in range(len(start)):
        key = 0
        for p in range(start[k], min(end[k], start[k] + _KEY_LETTERS)):
            letter = text[unsigned(p)]
            key = key << 8 | (letter - _TO_UPPER * (_SMALL_A <= letter <= _SMALL_Z))
        low, high = 0, len(keys) - 1
        while low < high:
            middle = (low + high) >> 1
            if keys[middle] < key:
                low = middle + 1
            else:
                high = middle
        found[k] = low if keys[low] == key else ABSENT


@kernel
def _join(text: Bytes, start: Longs, end: Longs, out: Bytes) -> None:
    q = 0
    for k in range(len(start)):
        for p in range(start[k], end[k]):
            out[unsigned(q)] = text[unsigned(p)]
            q += 1
        out[unsigned(q)] = NEWLINE
        q += 1


@kernel
def _look_up(
    text: Bytes,
    name_start: Longs,
    name_end: Longs,
    slots: Ints,
    start: Longs,
    end: Longs,
    begin: int,
    stop: int,
    insert: bool,
    found: Longs,
) -> None:
    """Find words `begin` to `stop` among the names. With `insert`, the words are the names, and new ones enter."""
    mask = len(slots) - 1
    for k in range(begin, stop):
        first, length = start[k], end[k] - start[k]
        code = length
        for p in range(length):
            code = (code ^ text[unsigned(first + p)]) * _MIXER
            code ^= code >> 32
        while slots[code & mask] != ABSENT:
            name = slots[code & mask]
            if name_end[name] - name_start[name] == length:
                other, p = name_start[name], 0
                while p < length and text[unsigned(first + p)] == text[unsigned(other + p)]:
                    p += 1
                if p == length:
                    break
            code += 1
        if insert and slots[code & mask] == ABSENT:
            slots[code & mask] = k
        found[k] = slots[code & mask]
