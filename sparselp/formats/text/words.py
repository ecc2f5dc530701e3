"""Words of a document, handled many at a time: spelled, matched with keywords, and quoted in errors.

A reader cuts its text into words with one kernel, and from there on works with arrays of them.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparselp.formats.document import Document
from sparselp.runtime.arrays import Bytes, Ints, Longs, Mask, unsigned
from sparselp.runtime.jit import kernel

Offsets: TypeAlias = NDArray[np.uint32]  # offsets into a document's text

PIECE = 2**18  # words handled at a time, so that working arrays stay small and Ctrl-C is heard
TEXT_PIECE = 2**21  # bytes handled at a time, for the same reasons
NEWLINE = ord("\n")
SPACE = ord(" ")
ABSENT = -1
_LONGEST_QUOTE = 60  # characters of a word in a message
_KEY_LETTERS = 8  # of a keyword, which fill the 64 bits of its key
_SMALL_A = ord("a")
_SMALL_Z = ord("z")
_TO_UPPER = ord("a") - ord("A")


@dataclass(frozen=True)
class Words:
    """Word k is `document.data[start[k]:end[k]]`."""

    document: Document
    start: Offsets
    end: Offsets

    @staticmethod
    def none(document: Document) -> Words:
        return Words(document, *np.empty((2, 0), np.uint32))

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
        return strings_of(self.joined())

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


def strings_of(joined: bytes) -> list[str]:
    strings = joined.decode().split("\n")
    strings.pop()
    return strings


class Collector:
    """Concatenates pieces, each a tuple of arrays and words: their first parts, their second, and so on.

    The results grow in place as the pieces come, so that nothing is held twice.
    """

    def __init__(self, first: Sequence[Any]) -> None:
        self._like: list[Any] = [
            Words.none(part.document) if isinstance(part, Words) else part[:0].copy() for part in first
        ]
        self._buffers = [(bytearray(), bytearray()) for _ in first]
        self.add(first)

    def add(self, piece: Sequence[Any]) -> None:
        for part, like, (one, other) in zip(piece, self._like, self._buffers, strict=True):
            if isinstance(part, Words):
                one += part.start.data
                other += part.end.data
            else:
                one += np.ascontiguousarray(part, like.dtype).data

    def whole(self) -> list[Any]:
        return [
            Words(like.document, np.frombuffer(one, np.uint32), np.frombuffer(other, np.uint32))
            if isinstance(like, Words)
            else np.frombuffer(one, like.dtype)
            for like, (one, other) in zip(self._like, self._buffers, strict=True)
        ]


def gathered(pieces: Iterator[Sequence[Any]]) -> list[Any]:
    """The pieces, concatenated by a `Collector`. There must be at least one."""
    collector = Collector(next(pieces))
    for piece in pieces:
        collector.add(piece)
    return collector.whole()


def repeats(keys: Ints) -> Mask:
    """Which keys equal an earlier one."""
    again = np.ones(len(keys), bool)
    again[np.unique(keys, return_index=True)[1]] = False
    return again


def whole_lines(data: bytes, start: int, stop: int) -> Iterator[tuple[int, int]]:
    """Ranges of about TEXT_PIECE bytes that cover data[start:stop] and end where lines do. There is at least one."""
    while (end := data.find(b"\n", start + TEXT_PIECE, stop) + 1) > 0:
        yield start, end
        start = end
    yield start, stop


@kernel
def _match(text: Bytes, start: Offsets, end: Offsets, keys: Longs, found: Longs) -> None:
    """found[k] = the position in the sorted `keys` of word k's first letters, in upper case, or ABSENT."""
    for k in range(len(start)):
        key = 0
        for p in range(np.int64(start[k]), min(np.int64(end[k]), np.int64(start[k]) + _KEY_LETTERS)):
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
def _join(text: Bytes, start: Offsets, end: Offsets, out: Bytes) -> None:
    q = 0
    for k in range(len(start)):
        for p in range(start[k], end[k]):
            out[unsigned(q)] = text[unsigned(p)]
            q += 1
        out[unsigned(q)] = NEWLINE
        q += 1
