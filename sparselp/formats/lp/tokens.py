"""The tokens of a CPLEX LP file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from sparselp.formats.document import BYTES_PER_WORD, Document
from sparselp.formats.numbers import INFINITIES
from sparselp.formats.words import ABSENT, NEWLINE, PIECE, SPACE, Places, Words
from sparselp.runtime.arrays import Bytes, Mask, unsigned
from sparselp.runtime.jit import kernel

# The kinds of token. Those from TIMES on are gone or refused before the sections are read.
NAME, NUMBER, PLUS, MINUS, LESS, GREATER, EQUAL, LABEL, FREE, TIMES, COLON, QUADRATIC, ARROW = range(13)
BLANK, COMMENT = range(13, 15)  # the other kinds of character
_CHARACTERS = {
    **{NUMBER: b"0123456789.", PLUS: b"+", MINUS: b"-", LESS: b"<", GREATER: b">", EQUAL: b"=", TIMES: b"*"},
    **{COLON: b":", QUADRATIC: b"[]^", COMMENT: b"\\", BLANK: bytes(range(SPACE + 1))},
}
_KIND = np.array([next((k for k in _CHARACTERS if byte in _CHARACTERS[k]), NAME) for byte in range(256)], np.uint8)
_OPEN, _CLOSE, _OPEN_ROUND, _CLOSE_ROUND, _COMMA, _SMALL_E, _LARGE_E, _SMALL_I, _LARGE_I = b"[](),eEiI"
_LOOK_AHEAD = 255  # characters, for the end of a bracket. Other solvers allow no longer name


@dataclass(frozen=True)
class Tokens:
    """Words, each with its kind and whether it opens a line."""

    words: Words
    kind: Bytes
    new_line: Mask

    @staticmethod
    def none(document: Document) -> Tokens:
        return Tokens(Words.none(document), np.empty(0, np.uint8), np.empty(0, bool))

    def __len__(self) -> int:
        return len(self.kind)

    def __getitem__(self, which: Any) -> Tokens:
        return Tokens(self.words[which], self.kind[which], self.new_line[which])


def split_tokens(document: Document) -> Iterator[Tokens]:
    """In pieces of whole statements. Without comments, the colons of labels, and a * between a number and a name."""
    text = np.frombuffer(document.data, np.uint8)
    p = earlier = 0
    while True:
        arrays: Any = [np.empty(0, dtype) for dtype in (np.uint32, np.uint32, np.uint8, bool)]
        count = 0
        while p < len(text) and count == len(arrays[0]):
            document.require_memory((earlier + 2 * count) * BYTES_PER_WORD)  # a piece has its working arrays too
            for array in arrays:  # in place, so that a long statement is never held twice
                array.resize(count + min(len(text) - p, max(2 * PIECE, count // 8)), refcheck=False)
            p, count = _split(text, _KIND, p, count, PIECE, *arrays)
        start, end, kind, new_line = (array[:count] for array in arrays)
        words, initial = Words(document, start, end), text[start]
        maybe = np.flatnonzero(((initial == _SMALL_I) | (initial == _LARGE_I)) & (kind == NAME))
        kind[maybe[words[maybe].meanings(INFINITIES) != ABSENT]] = NUMBER
        yield Tokens(words, kind, new_line)
        earlier += count
        if p == len(text):
            return


@kernel
def _split(
    text: Bytes, kinds: Bytes, p: int, count: int, enough: int, start: Places, end: Places, kind: Bytes, new_line: Mask
) -> tuple[int, int]:
    """Append the tokens of text[p:] to the first `count`, and return the new p and count.

    Stop when the arrays are full, or where a statement surely ends once there are `enough`. `kinds` are those of
    the characters.
    """
    stop, opens_line = len(text), count == 0
    while p < stop and count < len(kind):
        found = kinds[text[unsigned(p)]]
        q = p + 1
        if found == BLANK:
            opens_line |= text[unsigned(p)] == NEWLINE
        elif found == COMMENT:
            while q < stop and text[unsigned(q)] != NEWLINE:
                q += 1
        elif found == COLON and count and kind[count - 1] <= NUMBER:
            kind[count - 1] = LABEL
        elif opens_line and count >= enough and found <= MINUS and _ends_in_a_bound(kind, count):
            break
        else:
            following = kinds[text[unsigned(q)]] if q < stop else BLANK
            label_end = _label_end(text, kinds, p, stop) if opens_line else p
            if label_end > p:
                found, q = NAME, label_end
            elif found == NAME:
                q = _name_end(text, kinds, p, stop)
            elif found == NUMBER:
                q = _number_end(text, kinds, p, stop)
            elif found == MINUS and following == GREATER:
                found, q = ARROW, q + 1
            elif LESS <= found <= EQUAL and LESS <= following <= EQUAL and max(found, following) == EQUAL:
                found, q = min(found, following), q + 1
            if found == NAME and count >= 2 and kind[count - 1] == TIMES and kind[count - 2] == NUMBER:
                count -= 1
            start[count], end[count], kind[count], new_line[count] = p, q, found, opens_line
            count, opens_line = count + 1, False
        p = q
    return p, count


@kernel(inner=True)
def _ends_in_a_bound(kind: Bytes, count: int) -> bool:
    """Whether the last tokens are a relation and a number, with or without a sign."""
    k = count - 2
    if k > 0 and PLUS <= kind[k] <= MINUS:
        k -= 1
    return k >= 0 and LESS <= kind[k] <= EQUAL and kind[count - 1] == NUMBER


@kernel(inner=True)
def _label_end(text: Bytes, kinds: Bytes, p: int, stop: int) -> int:
    """A label that opens a line may hold signs too. Return the place of its colon, or p if there is none."""
    q = p
    while q < stop:
        kind = kinds[text[unsigned(q)]]
        if kind == COLON:
            return q
        if kind >= BLANK or LESS <= kind <= EQUAL:
            break
        q = _past(text, kinds, q, stop) if q > p else q + 1
    return p


@kernel(inner=True)
def _name_end(text: Bytes, kinds: Bytes, p: int, stop: int) -> int:
    """A name ends at an operator or a blank, unless that is within its own brackets, as in x[-1] or x(a-b)."""
    p += 1
    while p < stop and (kinds[text[unsigned(p)]] <= NUMBER or text[unsigned(p)] == _OPEN):
        p = _past(text, kinds, p, stop)
    return p


@kernel(inner=True)
def _past(text: Bytes, kinds: Bytes, p: int, stop: int) -> int:
    """The place after the character at p or, if that opens a bracket which closes, after the bracket.

    A bracket closes in its own line, and only a square one may hold spaces.
    """
    opener = text[unsigned(p)]
    if opener == _OPEN or opener == _OPEN_ROUND:
        closer, depth = _CLOSE if opener == _OPEN else _CLOSE_ROUND, 0
        for q in range(p, min(stop, p + _LOOK_AHEAD)):
            byte = text[unsigned(q)]
            if kinds[byte] >= BLANK and not (byte == SPACE and opener == _OPEN):
                break
            depth += int(byte == opener) - int(byte == closer)
            if depth == 0:
                return q + 1
    return p + 1


@kernel(inner=True)
def _number_end(text: Bytes, kinds: Bytes, p: int, stop: int) -> int:
    """In 2e3x the e is an exponent's; in 2ex it is a name's. A comma is taken in, to be refused."""
    while p < stop:
        byte, q = text[unsigned(p)], p
        if byte == _SMALL_E or byte == _LARGE_E:
            q += 2 if p + 1 < stop and PLUS <= kinds[text[unsigned(p + 1)]] <= MINUS else 1
        if byte != _COMMA and (q >= stop or kinds[text[unsigned(q)]] != NUMBER):
            break
        p = q + 1
    return p
