"""The sections of a CPLEX LP file. A heading's keyword may also be a name, so its neighbours decide."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from sparselp.formats.document import ONLY_LINEAR, Document
from sparselp.formats.lp.tokens import (
    ARROW,
    COLON,
    EQUAL,
    LABEL,
    MINUS,
    NAME,
    NUMBER,
    PLUS,
    QUADRATIC,
    TIMES,
    Tokens,
    is_relation,
    split_tokens,
)
from sparselp.formats.text.numbers import INFINITIES
from sparselp.formats.text.words import ABSENT, NEWLINE, Words
from sparselp.formats.writers import INDENTING_SOLVERS
from sparselp.runtime.arrays import Mask

SENSES = {stem + ending: int(stem == "MAX") for stem in ("MIN", "MAX") for ending in ("", "IMIZE", "IMISE", "IMUM")}
_SPELLINGS = {  # a heading is tried before the shorter ones that begin like it
    "constraints": ("SUBJECT TO", "SUCH THAT", "ST", "S.T.", "ST.", "S.T"),
    "bounds": ("BOUNDS", "BOUND"),
    "general constraints": ("GENERAL CONSTRAINTS", "GENERAL CONSTRAINT", "GENCONS"),
    "integers": ("GENERAL", "GENERALS", "GEN", "INTEGER", "INTEGERS"),
    "binaries": ("BINARY", "BINARIES", "BIN"),
    "semi-continuous columns": (
        *("SEMI - CONTINUOUS", "SEMI - INTEGER"),
        *("SEMI-CONTINUOUS", "SEMI-INTEGER"),  # one token each in a file of Gurobi's
        *("SEMIS", "SEMI"),
    ),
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
_LONGEST_BOUND = 12  # no bound has more tokens than this
_NOTHING_MORE = re.compile(rb"(?:[\0- :]|\\.*)*+\Z")  # only blanks and comments, up to the end
_LP_SOLVE = re.compile(rb"\s*/[*/]|\s*\w+\s*:[^;\\]*;\s*$", re.MULTILINE)  # a comment as in C, or "max: 3x;"
_SEVERAL_OBJECTIVES = re.compile(rb"[ \t]+multi-objectives\b", re.IGNORECASE)


def split_sections(document: Document, writer: str | None) -> tuple[bool, Iterator[tuple[str, Tokens]]]:
    """Whether to maximise; and pieces of the sections, each with the name of its own, the objective first."""
    pieces = split_tokens(document, writer)
    tokens = next(pieces)
    first = tokens.words[:1]
    if _LP_SOLVE.match(document.data):
        cause = "{} begins a file in lp_solve's LP format, not CPLEX's; lp_solve's option -wfmps converts it to MPS"
        first.refuse(first.end > 0, cause)
    sense = first.meanings(SENSES)
    first.refuse(sense == ABSENT, "expected Minimize or Maximize, found {}")
    if several := _SEVERAL_OBJECTIVES.match(document.data, int(first.end.sum())):
        raise document.error(several.end(), "the file has several objectives, and a linear program has one")
    colons = LABEL in tokens.kind[:1]
    unindented = writer in INDENTING_SOLVERS and bool(_in_first_column(first).all())
    return bool(sense.any()), _sections(document, chain(iter([tokens[1:]]), pieces), colons, unindented)


def _sections(
    document: Document, pieces: Iterator[Tokens], colons: bool, unindented: bool
) -> Iterator[tuple[str, Tokens]]:
    """Yield the pieces of each section under its name.

    `colons` says whether the first heading ends in a colon, and `unindented` whether only headings begin in the
    first column.
    """
    section = "objective"
    for tokens in pieces:
        parts = []
        heading = 0
        begin = 0
        for at in _possible_headings(tokens, unindented):
            following, length = _heading(tokens, at)
            if not length or at < begin or (following == "constraints" and section != "objective"):
                continue
            opens_objective = section == "objective" and at == 0
            if tokens.kind[at] == LABEL and not _label_heads(tokens[at:], following, opens_objective, colons):
                continue
            _refuse_nonlinear(tokens[heading:at], section, empty=at == begin)
            if section in _READ:
                parts.append((section, tokens[begin:at]))
            section = following
            heading = at
            begin = at + length
            if section == "end":
                rest = tokens.words[begin : begin + 1]
                rest.warn(rest.end > 0, "{} and all else after End is ignored")
                yield from parts
                return
        _refuse_nonlinear(tokens[heading:], section, empty=False)
        if not len(tokens) or _NOTHING_MORE.match(document.data, tokens.words.end[-1]):
            break
        yield from [*parts, (section, tokens[begin:])]
    raise document.error(len(document.data.rstrip()), "the file ends without End; it may be cut short")


def _possible_headings(tokens: Tokens, unindented: bool) -> list[int]:
    """A keyword heads a section if it opens a line, and the tokens beside it do not make it a column."""
    at = np.flatnonzero(tokens.new_line & ((tokens.kind == NAME) | (tokens.kind == LABEL)))
    at = at[tokens.words[at].meanings(_OPENERS) != ABSENT]
    if unindented:
        at = at[_in_first_column(tokens.words[at])]
    after = tokens[np.minimum(at + 1, len(tokens) - 1)]
    operator_before = (at > 0) & (tokens.kind[at - 1] >= PLUS) & (tokens.kind[at - 1] <= EQUAL)
    operator_after = (after.kind >= PLUS) & (after.kind <= EQUAL) & (after.words.start > tokens.words.end[at])
    free = after.words.meanings({"FREE": 1}) != ABSENT
    opens_rows = (after.kind <= MINUS) & (tokens.words[at].meanings({"ST": 1, "S.T.": 1}) != ABSENT)
    return at[~operator_before & (after.new_line | opens_rows | ~(operator_after | free))].tolist()


def _in_first_column(words: Words) -> Mask:
    before = words.start.astype(np.int64) - 1
    return (before < 0) | (words.text[before] == NEWLINE)


def _heading(tokens: Tokens, at: int) -> tuple[str, int]:
    """The section that begins here and its heading's number of tokens, which is 0 if there is none."""
    words = tuple(word.upper() for word in tokens.words[at : at + 3].strings())
    for length in range(len(words), 0, -1):
        if words[:length] in _HEADINGS and LABEL not in tokens.kind[at : at + length - 1]:
            return _HEADINGS[words[:length]], length
    return "", 0


def _label_heads(tokens: Tokens, section: str, opens_objective: bool, colons: bool) -> bool:
    """Whether the first token, a keyword with a colon, is a heading, and not the label of a row or of the objective.

    It must stand alone in its line, and the next line must be one of its section.
    """
    below = tokens[1 : 1 + _LONGEST_BOUND]
    if section == "constraints":
        return not opens_objective or not len(below) or below.kind[0] == LABEL
    if not len(below) or not below.new_line[0]:
        return not len(below)
    line = below[np.cumsum(below.new_line) == 1]
    related = is_relation(line.kind).any()
    if opens_objective or section != "bounds" or not related:
        return not opens_objective and bool((line.kind == NAME).all())
    multiplied = ((line.kind[:-1] == NUMBER) & (line.kind[1:] == NAME)).any()
    is_bound = np.count_nonzero(line.kind == NAME) == 1 and not multiplied
    doubtful = np.array([is_bound and not colons])
    tokens.words[:1].warn(doubtful, "{} is read as a heading, though some solvers take it for a row's label")
    return bool(is_bound)


def warn_of_lost_bounds(labels: Words) -> None:
    """In a file with no bounds, warn of a row whose label may have been meant as their heading."""
    doubtful = labels.meanings(dict.fromkeys(_SPELLINGS["bounds"], 1)) != ABSENT
    labels.warn(doubtful, "{} is read as a row's label; if it is a heading, leave out its colon")


def warn_of_lost_headings(new_integers: Words) -> None:
    """Warn of a keyword that became a column in a list of integer ones, and that occurs nowhere else."""
    doubtful = new_integers.meanings(_OPENERS) != ABSENT
    new_integers.warn(doubtful, "{} is read as an integer column; if it is a heading, begin a line with it, unindented")


def _refuse_nonlinear(tokens: Tokens, section: str, empty: bool) -> None:
    """Refuse a section, or a token in it, that no linear program has. `tokens` is the section with its heading."""
    words = tokens.words
    kind = tokens.kind
    if section not in _READ and not empty:
        raise words.document.error(int(words.start[0]), f"this section holds {section}{ONLY_LINEAR}")
    if kind.max(initial=NAME) < TIMES:
        return
    words.refuse((kind == QUADRATIC) | (kind == TIMES), "{} belongs to a quadratic term" + ONLY_LINEAR)
    words.refuse(kind == ARROW, "{} belongs to an indicator constraint" + ONLY_LINEAR)
    of_set = (np.roll(kind, -1) == COLON) & (kind == LABEL)
    of_set[of_set] = words[of_set].meanings({"S1": 1, "S2": 1}) != ABSENT
    words.refuse(of_set, "{} begins a special ordered set (SOS)" + ONLY_LINEAR)
    words.refuse(kind == COLON, "{} follows no name")
