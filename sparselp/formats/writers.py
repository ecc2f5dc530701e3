"""The programs that name themselves in the files they write, and what they mean by them."""

from __future__ import annotations

import re

from sparselp.formats.document import Document

_HEAD = 2**12  # a writer names itself within so many bytes of the beginning
_SIGNATURES = {
    "lp_solve": re.compile(rb"^\*<meta creator='lp_solve", re.MULTILINE),
    "GLPK": re.compile(rb"^\* Non-zeros: .*\n\* Format: +(?:Free|Fixed) MPS", re.MULTILINE),
    "Gurobi": re.compile(rb"^\\ LP format \S+ for model browsing", re.MULTILINE),
    "CPLEX": re.compile(rb"^\\ ?ENCODING=", re.MULTILINE),
    "Xpress": re.compile(rb"^\\ ?FICO Xpress", re.MULTILINE),
    "MOSEK": re.compile(rb"^\\ ?(?:Created|Written) by MOSEK", re.MULTILINE),
}
# Our notes come first, in any number, so the layout that follows them is looked for in the whole text.
_OURS = re.compile(
    rb"(?:[*\\] sparselp: .*\n)*+"
    rb"(?:NAME {10}LP\r?\n(?:OBJSENSE\s+MAX\s+)?ROWS\r?\n N  OBJ|M(?:in|ax)imize\r?\n obj_*: [-+] \d)"
)
_PULP_MAXIMISES = re.compile(rb"^\*SENSE:[ \t]*Max", re.MULTILINE | re.IGNORECASE)
_GLPK_CONSTANT = re.compile(rb"\\\* constant term = ([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?) \*\\")
_XPRESS_ESCAPE = re.compile(rb"^\\Names escaped using: (\S)", re.MULTILINE)

# Their LP files hold no arithmetic but sums of terms, so every word in the place of a name is one.
SOLVERS = ("Gurobi", "CPLEX", "Xpress", "MOSEK")
# These indent every line but a heading. So in their lists of integer columns, `bin` and `end` are names.
INDENTING_SOLVERS = ("Gurobi", "CPLEX")
# In these writers' MPS files, the objective's constant is its right-hand side times this sign.
CONSTANT_SIGNS: dict[str | None, int] = {"lp_solve": 1, "GLPK": 1, "sparselp": -1}


def writer_of(document: Document) -> str | None:
    if _OURS.match(document.data):
        return "sparselp"
    return next((name for name, signature in _SIGNATURES.items() if signature.search(document.data, 0, _HEAD)), None)


def maximised_by_pulp(document: Document) -> bool:
    """PuLP gives the sense of an MPS file in a comment."""
    return bool(_PULP_MAXIMISES.search(document.data, 0, _HEAD))


def constant_by_glpk(document: Document) -> float:
    """GLPK gives the constant of an LP file's objective in a comment."""
    comment = _GLPK_CONSTANT.search(document.data)
    return float(comment[1]) if comment else 0.0


def unescaped_by_xpress(names: bytes, document: Document) -> bytes:
    """The names as the model had them. Xpress writes `kiln-1` as `kiln@2D1` and `2x4` as `@_2x4`, and says so.

    `names` has a line feed after each, so escaped control characters stay escaped.
    """
    escape = _XPRESS_ESCAPE.search(document.data, 0, _HEAD)
    if not escape:
        return names
    sequence = re.compile(re.escape(escape[1]) + rb"(?:_|([2-7][0-9A-F]))")
    return sequence.sub(lambda found: bytes.fromhex(found[1].decode()) if found[1] else b"", names)
