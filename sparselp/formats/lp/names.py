"""Names that may be arithmetic, and arithmetic that may be a name.

An LP file's names may hold almost any character. So x/2, (x, y; and a name after a typographic minus would each be a
new column, and the model would silently be another one. Gurobi's names end only at white space, so in its files the
same goes for 2x and x-y, and in other files kiln-1 may have been meant as a name.
"""

from __future__ import annotations

import re

import numpy as np

from sparselp.formats.lp.tokens import NAME, NUMBER, Tokens, is_relation, is_sign
from sparselp.formats.text.words import Words, strings_of
from sparselp.formats.writers import SOLVERS

_TYPOGRAPHIC = "\u2010-\u2015\u2212\ufe63\uff0b\uff0d\u00b1\u00b7\u00d7\u00f7\u2215\u2217\u22c5\u2260\u2264\u2265"
_SUSPECT = re.compile(rf"[/;{_TYPOGRAPHIC}]|[,%]$|^\(|^[^(\n]*\)", re.MULTILINE)
_BRACKETED = re.compile(r"(?<=.)(?:\(.{0,255}\)|\[.{0,255}\])")  # an index, which may hold anything
_OPERATOR = re.compile(f"[{_TYPOGRAPHIC}]")
_NUMBER = re.compile(r"[\d.]+(?:[eE]\d+)?")
_ADVICE = "an LP file has no brackets around sums, no division and no semicolons"
_BEFORE_A_TERM = re.compile(r"(?:^[-+\u2212]?|[-+\u2010-\u2015\u2212])(?:[\d.]+\*?)?")  # a sign, a coefficient or both
_MAY_BE_A_SUM = re.compile(rb"^[\d.]|[-+\xe2]", re.MULTILINE)  # in UTF-8, the typographic dashes begin with E2
_GUROBIS_LINE = "\\ LP format - for model browsing"


def first_glued_sign(tokens: Tokens) -> Words | None:
    """The first name that a sign follows without a blank, as one word with the sign and what is glued to that."""
    start, end = tokens.words.start, tokens.words.end
    touching = np.flatnonzero(end[:-1] == start[1:])
    glued = touching[(tokens.kind[touching] == NAME) & is_sign(tokens.kind[touching + 1])]
    if not len(glued):
        return None
    first = glued[0]
    last = first + 2 if first + 1 in touching else first + 1
    return Words(tokens.words.document, start[[first]], end[[last]])


def warn_of_glued_sign(word: Words) -> None:
    word.warn(
        np.ones(1, bool),
        "{} is read as a sum, but to Gurobi it is one name; put blanks around the sign if it is a sum, "
        f'or begin the file with the line "{_GUROBIS_LINE}" if it is a name',
    )


def check_numbers(tokens: Tokens, section: str) -> None:
    """Gurobi writes no constant in a sum, so a number there that multiplies nothing is the name of a column."""
    if section not in ("objective", "constraints"):
        return
    kind = np.append(tokens.kind, [NUMBER, NUMBER])  # found beyond either end
    at = np.flatnonzero((tokens.kind == NUMBER) & (kind[1:-1] != NAME))
    right_hand_side = is_relation(kind[at - 1 - is_sign(kind[at - 1])])
    numbers = tokens.words[at]
    advice = "in a file of Gurobi's it may be the name of a column; write the model as MPS"
    if section == "objective":
        numbers.warn(~right_hand_side, "{} is read as a constant, but " + advice)
    else:
        numbers.refuse(~right_hand_side, "{} multiplies no name, and " + advice)


def check_names(columns: Words, joined: bytes, writer: str | None) -> None:
    """Refuse a name that is surely a slip, and warn of one that may be. `joined` has a line for each column."""
    if writer in SOLVERS:
        _warn_of_edits(columns, joined, writer)
    elif writer != "sparselp":
        _check_typed_names(columns, joined)


def _warn_of_edits(columns: Words, joined: bytes, writer: str) -> None:
    """A solver's names are what they seem, unless one spells a sum of other columns, as after an edit by hand."""
    if not _MAY_BE_A_SUM.search(joined):
        return
    names = strings_of(joined)
    known = set(names)

    def is_sum(name: str) -> bool:
        terms = _BEFORE_A_TERM.split(name)[1:]
        return terms != [name] and known.issuperset(terms)

    doubtful = np.fromiter(map(is_sum, names), bool)
    columns.warn(doubtful, f"{{}} is read as one column's name, as {writer} reads it; a sum needs blanks, + and -")


def _check_typed_names(columns: Words, joined: bytes) -> None:
    plain = joined.isascii() and not any(mark in joined for mark in b"/;,%()")
    if plain or not _SUSPECT.search(joined.decode()):
        return
    names = strings_of(joined)
    known = set(names)
    doubtful = np.zeros(len(names), bool)
    for j in np.flatnonzero(np.fromiter(map(bool, map(_SUSPECT.search, names)), bool)).tolist():
        word = columns[j : j + 1]
        if sign := _OPERATOR.search(_BRACKETED.sub("", names[j])):
            cause = f"{{}} holds the typographic sign {sign[0]} (U+{ord(sign[0]):04X}); write +, -, <= and >= in ASCII"
            word.refuse(np.ones(1, bool), cause)
        stem, divisor = _parts(names[j])
        if stem != names[j] and (divisor is None or divisor in known or _NUMBER.fullmatch(divisor)):
            surely = not stem or stem in known or names[j].count("(") > names[j].count(")")
            word.refuse(np.array([surely]), "{} would be a new column; " + _ADVICE)
            doubtful[j] = True
    columns.warn(doubtful, "{} is read as one column's name; " + _ADVICE)


def _parts(name: str) -> tuple[str, str | None]:
    """The name without the punctuation around it, and what it is divided by."""
    index = _BRACKETED.search(name)
    slash = name.find("/", index.end() if index and "/" not in name[: index.start()] else 0)
    stem, divisor = (name, None) if slash < 0 else (name[:slash], name[slash + 1 :].rstrip(";,"))
    stem = stem.lstrip("(").rstrip(";,%")
    surplus = stem.count(")") - stem.count("(")
    return (stem[:-surplus] if surplus > 0 and stem.endswith(")" * surplus) else stem), divisor
