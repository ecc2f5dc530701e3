"""The tokens of a CPLEX LP file, and its sections."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from sparselp.formats.document import ONLY_LINEAR, Document
from sparselp.formats.numbers import INFINITIES
from sparselp.formats.words import ABSENT, NEWLINE, SPACE, Words, whole_lines
from sparselp.runtime.arrays import Bytes, Longs, Mask, unsigned
from sparselp.runtime.jit import kernel

# The kinds of token. Those from TIMES on are gone or refused before the sections are read.
NAME, NUMBER, PLUS, MINUS, LESS, GREATER, EQUAL, LABEL, FREE, TIMES, COLON, QUADRATIC, ARROW = range(13)
BLANK, COMMENT = range(13, 15)  # the other kinds of character
_CHARACTERS = {
    **{NUMBER: b"0123456789.", PLUS: b"+", MINUS: b"-", LESS: b"<", GREATER: b">", EQUAL: b"=", TIMES: b"*"},
    **{COLON: b":", QUADRATIC: b"[]^", COMMENT: b"\\", BLANK: bytes(range(SPACE + 1))},
}
_KIND = np.array([next((k for k in _CHARACTERS if byte in _CHARACTERS[k]), NAME) for byte in range(256)], np.uint8)
_OPEN, _CLOSE, _COMMA, _SMALL_E, _LARGE_E = b"[],eE"

SENSES = {stem + ending: int(stem == "MAX") for stem in ("MIN", "MAX") for ending in ("", "IMIZE", "IMISE", "IMUM")}
_SPELLINGS = {  # a heading is tried before the shorter ones that begin like it
    "constraints": ("SUBJECT TO", "SUCH THAT", "ST", "S.T.", "ST.", "S.T"),
    "bounds": ("BOUNDS", "BOUND"),
    "general constraints": ("GENERAL CONSTRAINTS", "GENERAL CONSTRAINT", "GENCONS"),
    "integers": ("GENERAL", "GENERALS", "GEN", "INTEGER", "INTEGERS"),
    "binaries": ("BINARY", "BINARIES", "BIN"),
    "semi-continuous columns": ("SEMI - CONTINUOUS", "SEMI - INTEGER", "SEMIS", "SEMI"),
    "special ordered sets (SOS)": ("SOS", "SOS1", "SOS2"),
    "lazy constraints": ("LAZY CONSTRAINTS",),
    "cuts": ("USER CUTS",),
    "piecewise-linear terms": ("PWLOBJ", "PWL"),
    "end": ("END",),
}
_READ = ("objective", "constraints", "bounds", "integers", "binaries")
_HEADINGS = {tuple(spelling.split()): section for section in _SPELLINGS for spelling in _SPELLINGS[section]}
_OPENERS = {words[0]: 1 for words in _HEADINGS}
KEYWORDS = {*SENSES, *_OPENERS, *INFINITIES, "FREE", "NAN"}


@dataclass(frozen=True)
class Tokens:
    """Words, each with its kind and whether it opens a line."""

    words: Words
    kind: Bytes
    new_line: Mask

    def __len__(self) -> int:
        return len(self.kind)

    def __getitem__(self, which: Any) -> Tokens:
        return Tokens(self.words[which], self.kind[which], self.new_line[which])


def split_tokens(document: Document) -> Tokens:
    """Without comments, the colons of labels, and a * between a number and a name."""
    text = np.frombuffer(document.data, np.uint8)
    pieces = []
    for begin, stop in whole_lines(document.data):
        start, end = np.empty((2, stop - begin), np.int64)
        kind, new_line = np.empty(stop - begin, np.uint8), np.empty(stop - begin, bool)
        count = _split(text, _KIND, begin, stop, start, end, kind, new_line)
        pieces.append((start[:count], end[:count], kind[:count], new_line[:count]))
    start, end, kind, new_line = map(np.concatenate, zip(*pieces, strict=True))
    words = Words(document, start, end)
    maybe = np.flatnonzero(np.isin(text[start], list(b"iI")))
    kind[maybe[words[maybe].meanings(INFINITIES) != ABSENT]] = NUMBER
    kind[:-1][(kind[:-1] <= NUMBER) & (kind[1:] == COLON)] = LABEL
    before, after = np.roll(kind, 1), np.roll(kind, -1)
    idle = ((kind == COLON) & (before == LABEL)) | ((kind == TIMES) & (before == NUMBER) & (after == NAME))
    return Tokens(words, kind, new_line)[~idle]


def split_sections(tokens: Tokens) -> tuple[bool, dict[str, Tokens]]:
    """Whether to maximise, and the tokens of each section that an LP may have."""
    document, first = tokens.words.document, tokens.words[:1]
    sense = first.meanings(SENSES)
    first.refuse(sense == ABSENT, "expected Minimize or Maximize, found {}")
    parts: dict[str, list[Longs]] = {section: [np.arange(0)] for section in _READ}
    section, heading, begin = "objective", 0, 1
    for at in _possible_headings(tokens):
        following, length = _heading(tokens, at)
        if not length or at < begin or (following == "constraints" and section != "objective"):
            continue
        _refuse_nonlinear(tokens[heading:at], section, empty=at == begin)
        parts.get(section, []).append(np.arange(begin, at))
        section, heading, begin = following, at, at + length
        if section == "end":
            rest = tokens.words[begin : begin + 1]
            rest.warn(rest.end > 0, "{} and all else after End is ignored")
            return bool(sense[0]), {name: tokens[np.concatenate(parts[name])] for name in _READ}
    first.refuse(tokens.kind[:1] == LABEL, "{} with a colon is lp_solve's format, not CPLEX's; export it as MPS")
    _refuse_nonlinear(tokens[heading:], section, empty=False)
    raise document.error(len(document.data.rstrip()), "the file ends without End; it may be cut short")


def _possible_headings(tokens: Tokens) -> list[int]:
    """A keyword heads a section if it opens a line, and the tokens beside it do not make it a column."""
    at = np.flatnonzero(tokens.new_line & (tokens.kind == NAME))
    at = at[(at > 0) & (tokens.words[at].meanings(_OPENERS) != ABSENT)]
    after = tokens[np.minimum(at + 1, len(tokens) - 1)]
    operator_before = (tokens.kind[at - 1] >= PLUS) & (tokens.kind[at - 1] <= EQUAL)
    operator_after = (after.kind >= PLUS) & (after.kind <= EQUAL) & (after.words.start > tokens.words.end[at])
    free = after.words.meanings({"FREE": 1}) != ABSENT
    opens_rows = (after.kind <= MINUS) & (tokens.words[at].meanings({"ST": 1, "S.T.": 1}) != ABSENT)
    return at[~operator_before & (after.new_line | opens_rows | ~(operator_after | free))].tolist()


def _heading(tokens: Tokens, at: int) -> tuple[str, int]:
    """The section that begins here and its heading's number of tokens, which is 0 if there is none."""
    words = tuple(word.upper() for word in tokens.words[at : at + 3].strings())
    for length in range(len(words), 0, -1):
        if words[:length] in _HEADINGS:
            return _HEADINGS[words[:length]], length
    return "", 0


def _refuse_nonlinear(tokens: Tokens, section: str, empty: bool) -> None:
    """`tokens` is a section with its heading."""
    words, kind = tokens.words, tokens.kind
    if section not in _READ and not empty:
        raise words.document.error(int(words.start[0]), f"this section holds {section}{ONLY_LINEAR}")
    words.refuse((kind == QUADRATIC) | (kind == TIMES), "{} belongs to a quadratic term" + ONLY_LINEAR)
    words.refuse(kind == ARROW, "{} belongs to an indicator constraint" + ONLY_LINEAR)
    of_set = (np.roll(kind, -1) == COLON) & (kind == LABEL)
    of_set[of_set] = words[of_set].meanings({"S1": 1, "S2": 1}) != ABSENT
    words.refuse(of_set, "{} begins a special ordered set (SOS)" + ONLY_LINEAR)
    words.refuse(kind == COLON, "{} follows no name")


@kernel
def _split(text: Bytes, kinds: Bytes, p: int, stop: int, start: Longs, end: Longs, kind: Bytes, new_line: Mask) -> int:
    """Fill in the tokens of text[p:stop], given the `kinds` of the characters. Return their count."""
    count, opens_line = 0, True
    while p < stop:
        found = kinds[text[unsigned(p)]]
        q = p + 1
        if found == BLANK:
            opens_line |= text[unsigned(p)] == NEWLINE
        elif found == COMMENT:
            while q < stop and text[unsigned(q)] != NEWLINE:
                q += 1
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
            start[count], end[count], kind[count], new_line[count] = p, q, found, opens_line
            count, opens_line = count + 1, False
        p = q
    return count


@kernel(inner=True)
def _label_end(text: Bytes, kinds: Bytes, p: int, stop: int) -> int:
    """A label that opens a line may hold any characters. Return the place of its colon, or p if there is none."""
    for q in range(p, stop):
        kind = kinds[text[unsigned(q)]]
        if kind == COLON:
            return q
        if kind >= BLANK or LESS <= kind <= EQUAL:
            break
    return p


@kernel(inner=True)
def _name_end(text: Bytes, kinds: Bytes, p: int, stop: int) -> int:
    """A name ends at an operator, unless that is within its own square brackets, as in x[-1]."""
    depth = 0
    while p < stop:
        byte = text[unsigned(p)]
        if kinds[byte] >= BLANK or (kinds[byte] > NUMBER and depth == 0 and byte != _OPEN):
            break
        depth += int(byte == _OPEN) - int(byte == _CLOSE)
        p += 1
    return p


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
