"""The meaning of a CPLEX LP file's sections. Where solvers disagree, this follows HiGHS and warns."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparselp.formats.document import BYTES_PER_NAME, Document, Draft, FormatError, TooLarge
from sparselp.formats.lp.names import check_names, check_numbers, first_glued_sign, warn_of_glued_sign
from sparselp.formats.lp.sections import split_sections, warn_of_lost_bounds, warn_of_lost_headings
from sparselp.formats.lp.statements import Statements, add_up, read_statements
from sparselp.formats.lp.tokens import FREE, LABEL, NAME, Tokens, is_relation
from sparselp.formats.names import default_names
from sparselp.formats.text.vocabulary import NameTable, Vocabulary
from sparselp.formats.text.words import ABSENT, Collector, Words, repeats
from sparselp.formats.writers import constant_by_glpk, unescaped_by_xpress, writer_of
from sparselp.runtime.arrays import Floats, Ints, Mask


def read_lp(document: Document) -> Draft:
    """Read by the rules of the file's writer. If it names none, warn where Gurobi's rules give another model."""
    writer = writer_of(document)
    draft, glued = _read(document, writer)
    if glued is not None and writer is None and _gurobi_reads(document):
        warn_of_glued_sign(glued)
    return draft


def _gurobi_reads(document: Document) -> bool:
    try:
        _read(Document(document.name, document.data), "Gurobi")
    except TooLarge:
        return True  # for all that is known
    except FormatError:
        return False
    return True


def _read(document: Document, writer: str | None) -> tuple[Draft, Words | None]:
    """The model, and the first name with a sign glued to its end."""
    maximize, pieces = split_sections(document, writer)
    columns = Vocabulary(document)
    readers: dict[str, Callable[[Tokens], Any]] = {
        "objective": lambda tokens: _objective(tokens, columns),
        "constraints": lambda tokens: read_statements(tokens, columns, of_bounds=False),
        "bounds": lambda tokens: _bounds(tokens, columns),
        "integers": _list_of_names,
        "binaries": _list_of_names,
    }
    sections = {name: Collector(read(Tokens.none(document))) for name, read in readers.items()}
    glued = None
    for name, tokens in pieces:
        if writer == "Gurobi":
            check_numbers(tokens, name)
        elif glued is None:
            glued = first_glued_sign(tokens)
        sections[name].add(readers[name](tokens))
    costed, costs, constant = sections["objective"].whole()
    rows, bounds = (Statements(*sections[name].whole()) for name in ("constraints", "bounds"))
    [integers] = sections["integers"].whole()
    [binaries] = sections["binaries"].whole()
    known = len(columns.words)
    general, binary = (columns.numbers(names, learn=True) for names in (integers, binaries))
    warn_of_lost_headings(columns.words[known:])
    m, n = len(rows.first), len(columns.words)
    document.require_memory(m * BYTES_PER_NAME)  # rows without labels may get names
    if not len(bounds.first):
        warn_of_lost_bounds(rows.first[rows.labelled])

    lower, upper = _column_bounds(bounds, n)
    upper[binary] = np.where(np.isinf(upper[binary]), 1.0, upper[binary])
    binaries.warn((lower[binary] < 0) | (upper[binary] > 1), "binary column {} keeps its bounds, beyond 0 and 1")
    ptr = np.append(0, np.cumsum(rows.length)).astype(np.int32)
    arguments = {
        "A": sp.csr_array((rows.coefficient, rows.column, ptr), shape=(m, n)),
        "c": np.bincount(costed, costs, n),
        "row_lower": np.fmax(rows.lower, -np.inf),
        "row_upper": np.fmin(rows.upper, np.inf),
        "col_lower": lower,
        "col_upper": upper,
        "offset": constant.sum() or constant_by_glpk(document),
        "maximize": maximize,
        "integrality": np.bincount(np.append(general, binary), minlength=n) > 0,
    }
    col_names = columns.words.joined()
    check_names(columns.words, col_names, writer)
    row_names = _row_names(rows.first, rows.labelled)
    if writer == "Xpress":
        col_names = unescaped_by_xpress(col_names, document)
        row_names = row_names and unescaped_by_xpress(row_names, document)
    return Draft(arguments, row_names, col_names), glued


def _objective(tokens: Tokens, columns: Vocabulary) -> tuple[Ints, Floats, Floats]:
    """Each term's column and coefficient, and the constant."""
    opens = np.zeros(len(tokens), bool)
    opens[:1] = True
    misplaced = ((tokens.kind == LABEL) & ~opens) | is_relation(tokens.kind)
    tokens.words.refuse(misplaced, "found {} in the objective; the rows come after Subject To")
    sums = add_up(tokens, opens)
    tokens.words[:1].refuse(~np.isfinite(sums.constant), "the objective from {} on has a constant that is not finite")
    return columns.numbers(sums.names, learn=True), sums.coefficient, sums.constant


def _bounds(tokens: Tokens, columns: Vocabulary) -> Statements:
    """Statements of one term each."""
    at = np.flatnonzero((tokens.kind == NAME) & (np.roll(tokens.kind, 1) == NAME) & ~tokens.new_line)
    tokens.kind[at[tokens.words[at].meanings({"FREE": 1}) != ABSENT]] = FREE
    bounds = read_statements(tokens, columns, of_bounds=True)
    cause = "the bound that begins with {} must be on one column, without a coefficient"
    bounds.first.refuse(bounds.length != 1, cause)
    bounds.first.refuse(bounds.coefficient != 1, cause)
    return bounds


def _column_bounds(bounds: Statements, n: int) -> tuple[Floats, Floats]:
    lower = np.zeros(n)
    upper = np.full(n, np.inf)
    column = bounds.column
    for side, value in ((lower, bounds.lower), (upper, bounds.upper)):
        given = ~np.isnan(value)
        if np.bincount(column[given]).max(initial=0) > 1:
            overruled = repeats(column[given][::-1])[::-1]
            bounds.names[given].warn(overruled, "this bound on column {} is replaced by a later one")
            given[given] = ~overruled
        side[column[given]] = value[given]
    in_doubt = upper < 0
    in_doubt[column[~np.isnan(bounds.lower)]] = False
    bounds.names.warn(
        (bounds.upper < 0) & in_doubt[column],
        "column {} has a negative upper bound and keeps its lower bound of 0; give it -inf if it has none",
    )
    return lower, upper


def _list_of_names(tokens: Tokens) -> tuple[Words]:
    tokens.words.refuse(tokens.kind != NAME, "expected the name of an integer column, found {}")
    return (tokens.words,)


def _row_names(first: Words, labelled: Mask) -> bytes | None:
    labels = first[labelled]
    labels.warn(NameTable(labels).repeats(), "row {} has the name of an earlier one; both are kept")
    if labelled.all():
        return labels.joined()
    if not labelled.any():
        return None
    names = np.array(default_names("row", len(first), avoid=set(labels.strings())), object)
    names[labelled] = labels.strings()
    return "".join(names + "\n").encode()
