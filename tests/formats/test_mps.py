import re

import numpy as np
import pytest

import sparselp
from tests.formats.support import BLEND, INF, MPS, assert_same, parse

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*'-7' is read as the constant 7")


def model(rows=" N cost\n G r", columns=" x cost 1 r 1", rest=""):
    return parse(f"ROWS\n{rows}\nCOLUMNS\n{columns}\n{rest}\nENDATA\n")


@pytest.mark.parametrize(
    "text",
    [
        MPS,
        re.sub(" +", "\t", MPS),
        re.sub("(?m)^ +", "", MPS),
        re.sub("(?m)^(?=[A-Z])", "  ", MPS),
        re.sub(r"(?m)^ ?[A-Z]+\b", lambda word: word[0].lower(), MPS),
        MPS.replace("\n", "  \n\n* note\n"),
        MPS.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        MPS.replace("    RHS   ", " " * 10).replace("BND", "   ").replace("RNG", "   "),
        MPS.replace("    bread     demand", "              demand"),
        MPS.replace("5.5 ", "55D-1").replace("-1.25", "-.125e+1"),
        MPS.replace(" L  oven", " L  oven $ in hours").replace("-1.25", "-1.25 $ a b").replace("-7", "-7 * fixed"),
        MPS.replace(" L  oven", " L  oven".ljust(72) + "00000070"),
        MPS.replace("OBJSENSE", "OBJSEN"),
        "*SENSE:Maximize\n" + MPS.replace("OBJSENSE\n    MAX\n", ""),
        "*SENSE:Minimize\n" + MPS,
        MPS.rstrip() + "\x1a",
    ],
)
def test_spellings_of_one_model(text):
    assert_same(parse(text), BLEND)


def test_fixed_format_names_hold_spaces():
    problem = parse(MPS.replace("oven", "o $n").replace("crème", "c è 1").replace("RHS  ", "RHS 1"))
    assert_same(problem, BLEND.replace(row_names=["o $n", "demand", "mix"], col_names=["bread", "c è 1", "waste"]))


def test_keywords_and_comment_signs_may_be_names():
    problem = model(" N *c*\n G $r", " OBJSENSE *c* 1 $r 2\n RHS $r 3\n NAME $r 4", "RHS\n RHS $r 5")
    assert problem.col_names == ("OBJSENSE", "RHS", "NAME")
    assert problem.A.toarray().tolist() == [[2, 3, 4]]
    assert problem.row_lower == 5


@pytest.mark.parametrize(
    ("kind", "width", "expected"),
    [("E", 2, (5, 7)), ("E", -2, (3, 5)), ("G", 2, (5, 7)), ("G", -2, (5, 7)), ("L", 2, (3, 5)), ("L", -2, (3, 5))],
)
def test_ranges(kind, width, expected):
    problem = model(f" N cost\n {kind} r", rest=f"RHS\n b r 5\nRANGES\n s r {width}")
    assert (*problem.row_lower, *problem.row_upper) == expected


@pytest.mark.parametrize(
    ("bound", "lower", "upper", "integer"),
    [
        ("LO b x 2", 2, INF, False),
        ("UP b x 2", 0, 2, False),
        ("UP x 2", 0, 2, False),
        ("FX b x -2", -2, -2, False),
        ("FR b x", -INF, INF, False),
        ("FR x 0", -INF, INF, False),
        ("MI b x", -INF, INF, False),
        ("UP b x -2\n MI b x", -INF, -2, False),
        ("PL x", 0, INF, False),
        ("BV b x 1", 0, 1, True),
        ("LI b x 2", 2, INF, True),
        ("UI b x 2", 0, 2, True),
        ("SI b x 2", 0, 2, True),
        ("LO b x -Infinity\n UP b x 1e30", -INF, INF, False),
    ],
)
def test_bound_types(bound, lower, upper, integer):
    problem = model(rest=f"BOUNDS\n {bound}")
    assert (*problem.col_lower, *problem.col_upper, problem.integrality is not None) == (lower, upper, integer)


@pytest.mark.parametrize(("preamble", "cost"), [("", 1), ("OBJNAME b\n", 2), ("OBJNAME\n    b\n", 2)])
def test_the_objective_among_several_free_rows(preamble, cost):
    with pytest.warns(sparselp.FormatWarning, match="is dropped"):
        problem = parse(preamble + "ROWS\n N a\n N b\nCOLUMNS\n x a 1 b 2\nENDATA")
    assert (problem.A.shape, problem.c[0]) == ((0, 1), cost)


@pytest.mark.parametrize(
    ("change", "warning", "attribute", "expected"),
    [
        ({"rest": "BOUNDS\n UP b x -1"}, "line 7: .*negative upper", "col_lower", [0]),
        ({"rest": "BOUNDS\n UP b x 1\n UP b x 2"}, "line 8: .*already", "col_upper", [1]),
        ({"rest": "BOUNDS\n UP b y 1"}, "'y' is not in COLUMNS", "col_upper", [INF, 1]),
        ({"rest": "BOUNDS\n UP b x 2\n LO other x 1"}, "another set", "col_lower", [1]),
        ({"rest": "RHS\n b cost 3"}, "line 7: .*constant -3, .*GLPK and lp_solve read 3", "offset", -3),
        ({"rest": "RHS\n b r 1 r 2"}, "second entry", "row_lower", [1]),
        ({"columns": " x cost 1 cost 2"}, "second entry", "c", [1]),
        ({"columns": " x cost 1 typo 2"}, "'typo' is not defined", "c", [1]),
        ({"columns": " x cost 1\n y cost 2\n x cost 3"}, "appears again", "c", [1, 2, 3]),
        ({"columns": " m 'MARKER' 'INTORG'\n x r 1"}, "between 0 and 1", "col_upper", [1]),
    ],
)
def test_disputed_conventions_warn(change, warning, attribute, expected):
    with pytest.warns(sparselp.FormatWarning, match=warning):
        np.testing.assert_array_equal(getattr(model(**change), attribute), expected)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("ENDATA\n", "", 24, "without ENDATA"),
        ("5.5", "5,5", 14, "expected a number, found '5,5'"),
        ("5.5", "nan", 14, "expected a number"),
        ("-1.25", "1e999", 16, "not finite"),
        ("-1.25", "", 16, "expected a column"),
        (" L  oven", " X  oven", 7, "unknown row type"),
        (" UP", " UB", 23, "unknown bound type"),
        ("crème     6", "crème     -1e30", 23, "no value can meet"),
        ("RANGES", "RANGE", 20, "neither a section"),
        ("RANGES", "RHS", 20, "second 'RHS'"),
        ("    MAX", "    UP", 4, "MIN or MAX"),
        ("ROWS", "OBJNAME oven\nROWS", 5, "not a row of type N"),
        ("* A small", "A small", 1, "expected NAME"),
        ("INTEND", "INTENT", 15, "unknown marker"),
        ("INTORG", "SOSORG", 13, "SOS"),
        (" UP", " SC", 23, "semi-continuous"),
        (" UP", " LO BND       crème     2\n SI", 24, "semi-continuous"),
        ("ENDATA", "QUADOBJ\n bread bread 1\nENDATA", 25, "QUADOBJ.*quadratic"),
        ("ENDATA", "ENDATA\nNAME Q\nQMATRIX\n bread bread 1\nENDATA", 27, "quadratic"),
        ("ENDATA", "QCMATRIX oven\n bread bread 1\nENDATA", 25, "quadratic"),
        ("ENDATA", "CSECTION k 0.0 QUAD\n bread\nENDATA", 25, "conic"),
        ("ENDATA", "SOS\n S1 SOS s 1\nENDATA", 25, "SOS"),
        ("ENDATA", "INDICATORS\n IF oven crème 1\nENDATA", 25, "indicator"),
    ],
)
def test_errors_give_line_and_cause(old, new, line, cause):
    with pytest.raises(sparselp.FormatError, match=f"line {line}: .*{cause}") as caught:
        parse(MPS.replace(old, new))
    assert caught.value.line == line


def test_no_truncation_is_read_as_a_model():
    for length in range(len(MPS) - 1):
        with pytest.raises(sparselp.FormatError):
            parse(MPS[:length])


def test_a_range_of_25_digits_is_added_in_decimal():
    problem = model(rest="RHS\n b r 0.2\nRANGES\n s r 7.000000000000000111022302e-1")
    assert (*problem.row_lower, *problem.row_upper) == (0.2, 0.9)
