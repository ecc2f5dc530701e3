"""Names that are probably arithmetic.

An LP file's names may hold almost any character. So x/2, (x, y; and a name after a typographic minus
would each be a new column, and the model silently another one.
"""

from __future__ import annotations

import re

import numpy as np

from sparselp.formats.words import Words, strings_of
from sparselp.formats.writers import writer_of

_TYPOGRAPHIC = "\u2010-\u2015\u2212\ufe63\uff0b\uff0d\u00b1\u00b7\u00d7\u00f7\u2215\u2217\u22c5\u2260\u2264\u2265"
_SUSPECT = re.compile(rf"[/;{_TYPOGRAPHIC}]|[,%]$|^\(|^[^(\n]*\)", re.MULTILINE)
_BRACKETED = re.compile(r"(?<=.)(?:\(.{0,255}\)|\[.{0,255}\])")  # an index, which may hold anything
_OPERATOR = re.compile(f"[{_TYPOGRAPHIC}]")
_NUMBER = re.compile(r"[\d.]+(?:[eE]\d+)?")
_ADVICE = "an LP file has no brackets around sums, no division and no semicolons"


def check_names(columns: Words, joined: bytes) -> None:
    """Refuse a name that is surely a slip, and warn of one that may be."""
    plain = joined.isascii() and not any(mark in joined for mark in b"/;,%()")
    if plain or not _SUSPECT.search(joined.decode()) or writer_of(columns.document) == "sparselp":
        return
    names = strings_of(joined)
    known, doubtful = set(names), np.zeros(len(names), bool)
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
