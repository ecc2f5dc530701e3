"""The meaning of a CPLEX LP file's sections. Where solvers disagree, this follows HiGHS and warns.

A statement is a label, if any, and up to three sides with relations between them. A side is a sum
of terms. The objective, the rows and the bounds are all read as statements.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparselp.formats.document import Document
from sparselp.formats.lp_tokens import (
    EQUAL,
    FREE,
    GREATER,
    LABEL,
    LESS,
    MINUS,
    NAME,
    NUMBER,
    PLUS,
    Tokens,
    split_sections,
    split_tokens,
)
from sparselp.formats.names import default_names
from sparselp.formats.numbers import numbers, refuse_unreachable
from sparselp.formats.words import ABSENT, NameTable, Words, repeats
from sparselp.problem import Problem
from sparselp.runtime.arrays import Bytes, Floats, Longs, Mask
from sparselp.runtime.jit import kernel

_SIGNS, _RELATIONS = (PLUS, MINUS), (LESS, GREATER, EQUAL)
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
    """The terms of a section. Sides are numbered through the section."""

    names: Words  # of the terms that have a column
    coefficient: Floats  # per name
    side: Longs  # per name
    constant: Floats  # per side


class Statements(NamedTuple):
    """Each says: lower <= the sum of its terms <= upper. NaN stands for a bound that it does not give."""

    first: Tokens  # per statement
    lower: Floats
    upper: Floats
    names: Words  # per term
    coefficient: Floats
    statement: Longs


def read_lp(document: Document) -> Problem:
    maximize, sections = split_sections(split_tokens(document))
    objective = _objective(sections["objective"])
    rows = _statements(sections["constraints"], of_bounds=False)
    bounds = _bounds(sections["bounds"])
    integers, binaries = (_list_of_names(sections[name]) for name in ("integers", "binaries"))

    uses = (objective.names, rows.names, bounds.names, integers, binaries)
    names = Words(document, np.concatenate([use.start for use in uses]), np.concatenate([use.end for use in uses]))
    table = NameTable(names)
    costed, entered, bounded, general, binary = np.split(table.serial_numbers(), np.cumsum(list(map(len, uses)))[:-1])
    col_names = names[~table.repeats()].strings()
    m, n = len(rows.first), len(col_names)

    lower, upper = _column_bounds(bounds, bounded, n)
    upper[binary] = np.where(np.isinf(upper[binary]), 1.0, upper[binary])
    binaries.warn((lower[binary] < 0) | (upper[binary] > 1), "binary column {} keeps its bounds, beyond 0 and 1")
    bounds.names.warn(
        (bounds.upper < 0) & (upper[bounded] < 0) & ~np.isin(bounded, bounded[~np.isnan(bounds.lower)]),
        "column {} has a negative upper bound and keeps its lower bound of 0; give it -inf if it has none",
    )
    return Problem(
        sp.coo_array((rows.coefficient, (rows.statement, entered)), shape=(m, n)),
        np.bincount(costed, objective.coefficient, n),
        row_lower=np.fmax(rows.lower, -np.inf),
        row_upper=np.fmin(rows.upper, np.inf),
        col_lower=lower,
        col_upper=upper,
        offset=objective.constant.sum(),
        maximize=maximize,
        row_names=_row_names(rows.first),
        col_names=col_names,
        integrality=np.bincount(np.append(general, binary), minlength=n),
    )


def _objective(tokens: Tokens) -> Sums:
    opens = np.arange(len(tokens)) == 0
    misplaced = ((tokens.kind == LABEL) & ~opens) | np.isin(tokens.kind, _RELATIONS)
    tokens.words.refuse(misplaced, "found {} in the objective; the rows come after Subject To")
    sums = _sums(tokens, opens, np.zeros(len(tokens), np.int64))
    tokens.words[:1].refuse(~np.isfinite(sums.constant), "the objective from {} on has a constant that is not finite")
    return sums


def _bounds(tokens: Tokens) -> Statements:
    """Statements of one term each."""
    after_name = (np.roll(tokens.kind, 1) == NAME) & ~tokens.new_line
    tokens.kind[after_name & (tokens.words.meanings({"FREE": 1}) != ABSENT)] = FREE
    bounds = _statements(tokens, of_bounds=True)
    faulty = np.bincount(bounds.statement, minlength=len(bounds.first)) != 1
    faulty[bounds.statement[bounds.coefficient != 1]] = True
    bounds.first.words.refuse(faulty, "the bound that begins with {} must be on one column, without a coefficient")
    return bounds


def _column_bounds(bounds: Statements, column: Longs, n: int) -> tuple[Floats, Floats]:
    lower, upper = np.zeros(n), np.full(n, np.inf)
    for side, value in ((lower, bounds.lower), (upper, bounds.upper)):
        given = np.flatnonzero(~np.isnan(value))
        overruled = repeats(column[given][::-1])[::-1]
        bounds.names[given].warn(overruled, "this bound on column {} is replaced by a later one")
        side[column[given[~overruled]]] = value[given[~overruled]]
    return lower, upper


def _list_of_names(tokens: Tokens) -> Words:
    tokens.words.refuse(tokens.kind != NAME, "expected the name of an integer column, found {}")
    return tokens.words


def _row_names(first: Tokens) -> list[str] | None:
    labelled = first.kind == LABEL
    labels = first.words[labelled]
    labels.warn(NameTable(labels).repeats(), "row {} has the name of an earlier one; both are kept")
    if labelled.all():
        return labels.strings()
    if not labelled.any():
        return None
    names = np.array(default_names("row", len(first), avoid=set(labels.strings())), object)
    names[labelled] = labels.strings()
    return names.tolist()


def _statements(tokens: Tokens, of_bounds: bool) -> Statements:
    kind, opens = tokens.kind, np.empty(len(tokens), bool)
    _find_statements(kind, tokens.new_line, of_bounds, opens)
    relation = (kind >= LESS) & (kind <= EQUAL)
    statement, side = np.cumsum(opens) - 1, np.cumsum(opens.astype(np.int64) + relation) - 1
    sums, first = _sums(tokens, opens, side), tokens[opens]
    leftmost = (side - relation)[opens]
    sides = np.diff(leftmost, append=len(sums.constant))
    free = np.zeros(len(first), bool)
    free[statement[kind == FREE]] = True
    first.words.refuse((sides == 1) & ~free, "expected <=, >= or = in the statement that begins with {}")
    first.words.refuse(sides > np.where(free, 1, 3), "too many relations in the statement that begins with {}")

    owner = np.repeat(np.arange(len(first)), sides)[sums.side]
    main = leftmost + (sides == 3)  # the side with the columns
    leading = (np.diff(owner, prepend=ABSENT) != 0) & (sides[owner] == 2)
    main[owner[leading]] = sums.side[leading]
    sums.names.refuse(sums.side != main[owner], "expected a number, found {}; columns go on one side of a relation")

    lower, upper = np.where(free, -np.inf, np.nan), np.where(free, np.inf, np.nan)
    at, words = np.flatnonzero(relation), tokens.words[relation]
    row, right = statement[at], side[at]
    main_on_left = main[row] < right
    with np.errstate(invalid="ignore", over="ignore"):
        bound = sums.constant[np.where(main_on_left, right, right - 1)] - sums.constant[main[row]]
    words.refuse(np.isnan(bound), "the infinite constants around {} cancel")
    is_lower = kind[at] != np.where(main_on_left, LESS, GREATER)
    is_upper = kind[at] != np.where(main_on_left, GREATER, LESS)
    refuse_unreachable(words, bound, is_lower, is_upper)
    for limit, applies in ((lower, is_lower), (upper, is_upper)):
        words[applies].refuse(np.diff(row[applies], prepend=ABSENT) == 0, "{} opposes the other relation of its range")
        limit[row[applies]] = bound[applies]
    return Statements(first, lower, upper, sums.names, sums.coefficient, owner)


def _sums(tokens: Tokens, opens: Mask, side: Longs) -> Sums:
    """Check the order of the tokens, and gather them into terms: signs, then a number, a name or both."""
    words, kind = tokens.words, tokens.kind
    closes = np.roll(opens, -1)
    words.refuse(closes & (kind >= PLUS) & (kind <= EQUAL), "expected a number or a name after {}")
    stray = ~opens & ~_MAY_FOLLOW[np.roll(kind, 1), kind]
    words.refuse(stray & (kind <= NUMBER), "expected +, - or a relation before {}")
    words.refuse(stray, "expected a number or a name before {}")

    value = np.ones(len(tokens))
    value[kind == NUMBER] = numbers(words[kind == NUMBER])
    minuses = np.cumsum(kind == MINUS)
    unsigned = np.flatnonzero((kind != PLUS) & (kind != MINUS))
    value[unsigned[np.diff(minuses[unsigned], prepend=0) % 2 == 1]] *= -1
    multiplies = (kind == NUMBER) & (np.roll(kind, -1) == NAME) & ~closes
    words.refuse(multiplies & np.isinf(value), "the coefficient {} is not finite")
    value[1:][multiplies[:-1]] = value[multiplies]
    name, constant = kind == NAME, (kind == NUMBER) & ~multiplies
    constants = np.bincount(side[constant], value[constant], side.max(initial=ABSENT) + 1)
    return Sums(words[name], value[name], side[name], constants.astype(np.float64))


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
