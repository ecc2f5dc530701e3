"""The tokens of a CPLEX LP file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from sparselp.formats.document import BYTES_PER_WORD, Document
from sparselp.formats.text.numbers import INFINITIES
from sparselp.formats.text.words import ABSENT, NEWLINE, PIECE, SPACE, Offsets, Words
from sparselp.formats.writers import SOLVERS
from sparselp.runtime.arrays import Bytes, Longs, Mask, unsigned
from sparselp.runtime.jit import kernel

# The kinds of token. Those from TIMES on are gone or refused before the sections are read.
NAME, NUMBER, PLUS, MINUS, LESS, GREATER, EQUAL, LABEL, FREE, TIMES, COLON, QUADRATIC, ARROW = range(13)
BLANK, COMMENT = range(13, 15)  # the other kinds of character
_CHARACTERS = {
    NUMBER: b"0123456789.",
    PLUS: b"+",
    MINUS: b"-",
    LESS: b"<",
    GREATER: b">",
    EQUAL: b"=",
    TIMES: b"*",
    COLON: b":",
    QUADRATIC: b"[]^",
    COMMENT: b"\\",
    BLANK: bytes(range(SPACE + 1)),
}
_KIND = np.full(256, NAME, np.uint8)  # of each byte
for _kind, _characters in _CHARACTERS.items():
    _KIND[list(_characters)] = _kind
_OPEN, _CLOSE, _OPEN_ROUND, _CLOSE_ROUND = b"[]()"
_COMMA, _POINT = b",."
_SMALL_E, _LARGE_E, _SMALL_I, _LARGE_I = b"eEiI"
_LOWER_CASE = ord("a") - ord("A")  # the bit that makes a letter small
_INFINITY = tuple(b"infinity")
# The end of a bracket is sought within so many characters, since other solvers allow no longer name.
_LOOK_AHEAD = 255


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


def is_sign(kind: Bytes) -> Mask:
    return (kind == PLUS) | (kind == MINUS)


def is_relation(kind: Bytes) -> Mask:
    return (kind >= LESS) & (kind <= EQUAL)


def split_tokens(document: Document, writer: str | None) -> Iterator[Tokens]:
    """The tokens, in pieces of whole statements, by the rules of the file's writer.

    Comments, the colons of labels, and a * between a number and a name are left out.
    """
    text = np.frombuffer(document.data, np.uint8)
    spaced = writer == "Gurobi"
    p = 0
    earlier = 0  # the number of tokens in the pieces so far
    while True:
        arrays: Any = [np.empty(0, dtype) for dtype in (np.uint32, np.uint32, np.uint8, bool)]
        count = 0
        while p < len(text) and count == len(arrays[0]):
            document.require_memory((earlier + 2 * count) * BYTES_PER_WORD)  # a piece has its working arrays too
            for array in arrays:  # in place, so that a long statement is never held twice
                array.resize(count + min(len(text) - p, max(2 * PIECE, count // 8)), refcheck=False)
            p, count = _split(text, _KIND, spaced, p, count, PIECE, *arrays)
        start, end, kind, new_line = (array[:count] for array in arrays)
        tokens = Tokens(Words(document, start, end), kind, new_line)
        kind[_infinities(tokens, may_be_names=writer in SOLVERS)] = NUMBER
        yield tokens
        earlier += count
        if p == len(text):
            return


def _infinities(tokens: Tokens, may_be_names: bool) -> Longs:
    """The positions of the words `inf` and `infinity` that are numbers.

    The solvers also write columns with these names. In their files it is a number only as a whole side of a relation:
    at the end of a line, as in `x <= +inf`, or at its beginning, as in `-inf <= x`.
    """
    words = tokens.words
    initial = words.text[words.start]
    at = np.flatnonzero(((initial == _SMALL_I) | (initial == _LARGE_I)) & (tokens.kind == NAME))
    at = at[words[at].meanings(INFINITIES) != ABSENT]
    if not may_be_names or not len(at):
        return at
    kind = np.append(tokens.kind, [BLANK, BLANK])  # found beyond either end
    relation = is_relation(kind)
    side = at - is_sign(kind[at - 1])  # where the side begins
    ends_line = np.append(tokens.new_line, True)[at + 1]
    on_the_right = relation[side - 1] & ends_line
    on_the_left = tokens.new_line[side] & (side < at) & relation[at + 1] & (kind[at + 2] == NAME)
    return at[on_the_right | on_the_left]


@kernel
def _split(
    text: Bytes,
    kinds: Bytes,
    spaced: bool,
    p: int,
    count: int,
    enough: int,
    start: Offsets,
    end: Offsets,
    kind: Bytes,
    new_line: Mask,
) -> tuple[int, int]:
    """Append the tokens of text[p:] to the first `count`, and return the new p and count.

    Stop when the arrays are full, or where a statement surely ends once there are `enough`. `kinds` are those of
    the characters. If the text is `spaced`, a name may hold any character but a blank or a colon.
    """
    stop = len(text)
    opens_line = count == 0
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
            name_end = p
            if spaced:
                name_end = _spaced_name_end(text, kinds, p, stop, kind[count - 1] if count else BLANK, opens_line)
            elif opens_line:
                name_end = _label_end(text, kinds, p, stop)
            if name_end > p:
                found, q = NAME, name_end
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
            start[count] = p
            end[count] = q
            kind[count] = found
            new_line[count] = opens_line
            count += 1
            opens_line = False
        p = q
    return p, count


@kernel(inner=True)
def _spaced_name_end(text: Bytes, kinds: Bytes, p: int, stop: int, before: int, opens_line: bool) -> int:
    """The end of the name at p in a file of Gurobi's, or p if an operator or a number begins here.

    `before` is the kind of the last token. A word is a name unless all of it is an operator or a number.
    """
    q = p
    only_operators = True
    while q < stop and kinds[text[unsigned(q)]] != BLANK and kinds[text[unsigned(q)]] != COLON:
        only_operators &= kinds[text[unsigned(q)]] > NUMBER
        q += 1
    if q < stop and kinds[text[unsigned(q)]] == COLON:
        return q  # a label
    first = kinds[text[unsigned(p)]]
    follows_name = before == NAME and not opens_line
    if only_operators or (follows_name and first > NUMBER):  # two names are never neighbours in a row
        return p
    digits = p + 1 if PLUS <= first <= MINUS else p
    if kinds[text[unsigned(digits)]] == NUMBER:
        return p if _is_number(text, kinds, digits, q) else q
    if digits > p and _spells_infinity(text, digits, q):
        return p
    return q


@kernel(inner=True)
def _is_number(text: Bytes, kinds: Bytes, p: int, q: int) -> bool:
    """Whether all of text[p:q] is a number. The names 1,2 and 1.2.3 are not."""
    points = 0
    for k in range(p, q):
        if text[unsigned(k)] == _COMMA:
            return False
        points += int(text[unsigned(k)] == _POINT)
    return points <= 1 and _number_end(text, kinds, p, q) == q


@kernel(inner=True)
def _spells_infinity(text: Bytes, p: int, q: int) -> bool:
    """Whether text[p:q] is `inf` or `infinity`, in either case."""
    if q - p != 3 and q - p != len(_INFINITY):
        return False
    differences = 0
    for k in range(q - p):
        differences += int(text[unsigned(p + k)] | _LOWER_CASE != _INFINITY[k])
    return differences == 0


@kernel(inner=True)
def _ends_in_a_bound(kind: Bytes, count: int) -> bool:
    """Whether the last tokens are a relation and a number, with or without a sign."""
    k = count - 2
    if k > 0 and PLUS <= kind[k] <= MINUS:
        k -= 1
    return k >= 0 and LESS <= kind[k] <= EQUAL and kind[count - 1] == NUMBER


@kernel(inner=True)
def _label_end(text: Bytes, kinds: Bytes, p: int, stop: int) -> int:
    """A label that opens a line may hold signs too. Return the offset of its colon, or p if there is none."""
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
    """The offset after the character at p or, if that opens a bracket which closes, after the bracket.

    A bracket closes in its own line, and only a square one may hold spaces.
    """
    opener = text[unsigned(p)]
    if opener == _OPEN or opener == _OPEN_ROUND:
        closer = _CLOSE if opener == _OPEN else _CLOSE_ROUND
        depth = 0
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
        byte = text[unsigned(p)]
        q = p
        if byte == _SMALL_E or byte == _LARGE_E:
            q += 2 if p + 1 < stop and PLUS <= kinds[text[unsigned(p + 1)]] <= MINUS else 1
        if byte != _COMMA and (q >= stop or kinds[text[unsigned(q)]] != NUMBER):
            break
        p = q + 1
    return p
