"""The statements of a CPLEX LP file.

A statement is a label, if any, and up to three sides with relations between them. A side is a sum
of terms. The objective, the rows and the bounds are all read as statements.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.formats.lp.tokens import EQUAL, FREE, GREATER, LABEL, LESS, MINUS, NAME, NUMBER, PLUS, Tokens, is_relation
from sparselp.formats.text.numbers import numbers, refuse_unreachable
from sparselp.formats.text.vocabulary import Vocabulary
from sparselp.formats.text.words import ABSENT, Words
from sparselp.runtime.arrays import Bytes, Floats, Ints, Longs, Mask
from sparselp.runtime.jit import kernel

_SIGNS = (PLUS, MINUS)
_RELATIONS = (LESS, GREATER, EQUAL)
_FOLLOWERS = {  # what may come next within a statement
    (NAME,): (*_SIGNS, *_RELATIONS, FREE),
    (NUMBER,): (NAME, *_SIGNS, *_RELATIONS),
    (*_SIGNS, *_RELATIONS): (NAME, NUMBER, *_SIGNS),
    (LABEL,): (NAME, NUMBER, *_SIGNS, *_RELATIONS),
}
_MAY_FOLLOW = np.zeros((FREE + 1, FREE + 1), bool)
for _kinds, _followers in _FOLLOWERS.items():
    _MAY_FOLLOW[np.ix_(_kinds, _followers)] = True


class Sums(NamedTuple):
    """The terms of some statements, side after side."""

    names: Words  # of the terms that have a column
    coefficient: Floats  # per name
    length: Longs  # per side: its number of names
    constant: Floats  # per side


class Statements(NamedTuple):
    """Each says: lower <= the sum of its terms <= upper. NaN stands for a bound that it does not give."""

    first: Words  # per statement
    labelled: Mask
    lower: Floats
    upper: Floats
    length: Longs  # its number of terms
    column: Ints  # per term
    coefficient: Floats
    names: Words  # per term, of bounds only


def read_statements(tokens: Tokens, columns: Vocabulary, of_bounds: bool) -> Statements:
    """Read the tokens as rows, or as bounds. New columns are added to `columns`."""
    opens = np.empty(len(tokens), bool)
    _find_statements(tokens.kind, tokens.new_line, of_bounds, opens)
    kind = tokens.kind
    sums = add_up(tokens, opens)
    starts = np.flatnonzero(opens)
    first = tokens.words[starts]
    at = np.flatnonzero(is_relation(kind))
    row = np.searchsorted(starts, at, side="right") - 1  # of each relation
    right = row + np.arange(len(at)) + 1  # the side to its right
    sides = 1 + np.bincount(row, minlength=len(starts))
    leftmost = np.cumsum(sides) - sides
    free = np.zeros(len(starts), bool)
    free[np.searchsorted(starts, np.flatnonzero(kind == FREE), side="right") - 1] = True
    first.refuse((sides == 1) & ~free, "expected <=, >= or = in the statement that begins with {}")
    first.refuse(sides > np.where(free, 1, 3), "too many relations in the statement that begins with {}")

    main = leftmost + (sides == 3)  # the side with the columns
    left = leftmost[sides == 2]
    columns_on_right = (sums.length[left] == 0) & (sums.length[left + 1] > 0)
    main[sides == 2] += columns_on_right
    astray = sums.length > 0  # the other sides that have columns
    astray[main] = False
    leading = sums.names[(np.cumsum(sums.length) - sums.length)[astray]]
    leading.refuse(astray[astray], "expected a number, found {}; columns go on one side of a relation")

    lower = np.where(free, -np.inf, np.nan)
    upper = np.where(free, np.inf, np.nan)
    words = tokens.words[at]
    main_on_left = main[row] < right
    with np.errstate(invalid="ignore", over="ignore"):
        bound = sums.constant[np.where(main_on_left, right, right - 1)] - sums.constant[main[row]]
    words.refuse(np.isnan(bound), "the infinite constants around {} cancel")
    infinite = np.isinf(sums.constant[main]) & (sums.length[main] > 0)
    first.refuse(infinite, "the statement that begins with {} adds infinity to a sum; no column may be named inf")
    is_lower = kind[at] != np.where(main_on_left, LESS, GREATER)
    is_upper = kind[at] != np.where(main_on_left, GREATER, LESS)
    refuse_unreachable(words, bound, is_lower, is_upper)
    for limit, applies in ((lower, is_lower), (upper, is_upper)):
        words[applies].refuse(np.diff(row[applies], prepend=ABSENT) == 0, "{} opposes the other relation of its range")
        limit[row[applies]] = bound[applies]
    terms = columns.numbers(sums.names, learn=True), sums.coefficient, sums.names if of_bounds else first[:0]
    return Statements(first, kind[starts] == LABEL, lower, upper, sums.length[main], *terms)


def add_up(tokens: Tokens, opens: Mask) -> Sums:
    """Check the order of the tokens, and gather them into terms: signs, then a number, a name or both."""
    words = tokens.words
    kind = tokens.kind
    closes = np.roll(opens, -1)
    words.refuse(closes & (kind >= PLUS) & (kind <= EQUAL), "expected a number or a name after {}")
    stray = ~opens & ~_MAY_FOLLOW[np.roll(kind, 1), kind]
    words.refuse(stray & (kind <= NUMBER), "expected +, - or a relation before {}")
    words.refuse(stray, "expected a number or a name before {}")

    written = words[kind == NUMBER]
    value = numbers(written)
    multiplies = ((np.roll(kind, -1) == NAME) & ~closes)[kind == NUMBER]
    written.refuse(multiplies & np.isinf(value), "the coefficient {} is not finite")
    names = words[kind == NAME]
    sides = np.count_nonzero(opens) + np.count_nonzero(is_relation(kind))
    sums = Sums(names, np.empty(len(names)), np.zeros(sides, np.int64), np.zeros(sides))
    _add_up(kind, opens, value, multiplies, *sums[1:])
    return sums


@kernel
def _add_up(
    kind: Bytes, opens: Mask, value: Floats, multiplies: Mask, coefficient: Floats, length: Longs, constant: Floats
) -> None:
    """Fill in the arrays of `Sums`, given each number's `value` and whether it `multiplies` a name."""
    side = -1
    term = 0
    number = 0
    factor = 1.0
    for k in range(len(kind)):
        side += int(opens[k]) + int(LESS <= kind[k] <= EQUAL)
        if kind[k] == MINUS:
            factor = -factor
        elif kind[k] == NAME:
            coefficient[term] = factor
            length[side] += 1
            term = term + 1
            factor = 1.0
        elif kind[k] == NUMBER:
            factor *= value[number]
            if not multiplies[number]:
                constant[side] += factor
                factor = 1.0
            number += 1


@kernel
def _find_statements(kind: Bytes, new_line: Mask, of_bounds: bool, opens: Mask) -> None:
    """Mark the tokens that open statements.

    Once it has a relation, a bound ends after its next term. A row ends with its line, unless the
    columns are to the right of the relation and their sum goes on.
    """
    related = columns_on_right = False
    before = FREE
    for k in range(len(kind)):
        this = kind[k]
        relation = LESS <= this <= EQUAL
        may_end = related and before <= NUMBER and not relation and this != FREE
        goes_on = columns_on_right and (PLUS <= this <= MINUS or (before == NUMBER and this == NAME))
        opens[k] = this == LABEL or before == FREE or (may_end and (of_bounds or (new_line[k] and not goes_on)))
        related = relation or (related and not opens[k])
        columns_on_right = related and not relation and (columns_on_right or this == NAME)
        before = this
