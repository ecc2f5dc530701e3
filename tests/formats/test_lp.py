import re

import pytest

import sparselp
from tests.formats.support import BLEND, INF, LP, assert_same, parse

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "text",
    [
        LP,
        LP.replace("Maximize", "MAX").replace("Subject To", "s.t.").replace("free", "FREE").replace("End", "end"),
        LP.replace("Subject To\n", "such that").replace("Generals\n", "integers"),
        re.sub(" ?([-+=:]|<=) ?", r"\1", LP),
        re.sub(" ([-+=]|<=)", r"\n \1", LP),
        re.sub("(?m)^ ", "", LP).replace("\n", " \\ note\n\n"),
        LP.replace("<=", "=<").replace("3 bread", "3 * bread").replace("5.5 crème", "55e-1crème"),
        LP.replace("2 <= bread <= 12", "13 >= bread + 1 >= 3").replace("<= 40", "- 10 < 20 + 10"),
        LP.replace("2 bread + 4 crème <= 40", "40 >= bread + 4 crème\n + bread"),
        LP.replace("waste free", "-inf <= waste <= +Infinity").replace("crème <= 6", "6 >= crème"),
        LP.replace("End", "Semi-continuous\nEnd"),
        re.sub(r"(?m)^([A-Z].*)", r"\1:", LP),
        re.sub(r"(?m)^([A-Z].*)", r"\1 :", LP.replace("Subject To", "st")),
        LP.replace("Generals", "Generals:").replace("End", "End:"),
    ],
)
def test_spellings_of_one_model(text):
    assert_same(parse(text), BLEND)


def test_rows_without_labels():
    problem = parse("min\n x\nst\n x >= 1\n - x + y >= - 2\n R0: y = 3\n 0 >= -4\nend")
    assert problem.A.toarray().tolist() == [[1, 0], [-1, 1], [0, 1], [0, 0]]
    assert problem.row_lower.tolist() == [1, -2, 3, -4]
    assert problem.row_names == ("R_0", "R_1", "R0", "R_3")


def test_keywords_and_brackets_may_be_in_names():
    problem = parse(
        "min\n gen +\n end + x[-1,a] + 2e + 2e1 e1\nst\n bin + st >= 1\n bounds: gen <= 2\nbounds\n bin free\nend"
    )
    assert problem.col_names == ("gen", "end", "x[-1,a]", "e", "e1", "bin", "st")
    assert problem.c.tolist() == [1, 1, 1, 2, 20, 0, 0]
    assert problem.col_lower[5] == -INF


@pytest.mark.parametrize(
    ("bounds", "warning", "expected"),
    [
        ("x <= -1", "negative upper", (0, -1)),
        ("x <= 1\n x <= 2", "replaced", (0, 2)),
        ("x <= 7\nbinary\n x", "keeps its bounds", (0, 7)),
    ],
)
def test_disputed_conventions_warn(bounds, warning, expected):
    with pytest.warns(sparselp.FormatWarning, match=warning):
        problem = parse(f"min\n x\nst\nbounds\n {bounds}\nend")
    assert (*problem.col_lower, *problem.col_upper) == expected


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("End\n", "", 12, "without End"),
        ("Maximize", "Maximal", 2, "expected Minimize or Maximize"),
        ("Subject To\n", "", 4, "after Subject To"),
        ("5.5", "5,5", 3, "expected a number, found '5,5'"),
        ("5.5", "inf", 3, "not finite"),
        ("+ 4", "4", 5, r"expected \+, - or a relation before '4'"),
        ("<= 40", "", 5, "expected <=, >= or ="),
        ("<= 40", "<=", 5, "expected a number or a name after"),
        ("<= 40", "<= forty", 5, "expected a number, found 'forty'"),
        ("<= 40", "<= -inf", 5, "no value can meet"),
        ("<= 12", ">= 12", 6, "opposes"),
        ("<= 12", "<= 12 <= 13", 6, "too many"),
        (" crème <= 6", " 2 crème <= 6", 9, "one column"),
        ("- 1.25", "\u2013 1.25", 7, "expected"),
        ("- 1.25 waste", "+ \u2212waste", 7, r"U\+2212"),
        ("bread - 1.25 waste", "bread\u2013waste", 7, r"U\+2013"),
        ("2 bread + 4 crème", "2 (bread + 2 crème)", 5, r"'\(bread' would be a new column"),
        ("2 bread + 4 crème", "2(bread+crème)", 5, "new column"),
        ("2 bread +", "bread/2 +", 5, "'bread/2' would be a new column"),
        ("2 bread +", "bread/waste +", 5, "new column"),
        ("2 bread +", "2 bread, +", 5, "new column"),
        ("crème + 7", "crème;", 3, "'crème;' would be a new column"),
        ("+ 7", "+ 7;", 3, "new column"),
        ("+ 7", "+ 7/2", 3, "new column"),
        ("+ 7", "+ [ bread^2 ] / 2", 3, "quadratic"),
        ("mix:", "mix: crème = 1 ->", 7, "indicator"),
        ("End", "SOS\n s: S1:: bread:1\nEnd", 13, "SOS"),
        ("mix:", "s: S2:: bread:1\n mix:", 7, "SOS"),
        ("End", "Semi-continuous\n bread\nEnd", 13, "semi-continuous"),
        ("End", "General Constraints\n g: bread = MAX ( waste )\nEnd", 13, "general constraints"),
    ],
)
def test_errors_give_line_and_cause(old, new, line, cause):
    with pytest.raises(sparselp.FormatError, match=f"line {line}: .*{cause}"):
        parse(LP.replace(old, new))


def test_no_truncation_is_read_as_a_model():
    for length in range(len(LP) - 1):
        with pytest.raises(sparselp.FormatError):
            parse(LP[:length])


@pytest.mark.parametrize("label", ["bounds", "gen", "bin", "end", "st"])
@pytest.mark.parametrize("row", ["x + y >= 2", "+1 x\n +1 y\n >= 2"])
def test_a_keyword_alone_in_its_line_may_label_a_row(label, row):
    problem = parse(f"min\n x\nst\n{label}:\n {row}\nbounds\n x <= 3\nend")
    assert (problem.row_names, problem.A.nnz, problem.col_upper[0]) == ((label,), 2, 3)


@pytest.mark.parametrize(("gap", "warning", "lower"), [("\n", "as a heading", -5), (" ", "as a row's label", 0)])
def test_a_colon_after_bounds_alone_is_in_doubt(gap, warning, lower):
    with pytest.warns(sparselp.FormatWarning, match=warning):
        assert parse(f"min\n x\nst\n c: y >= 2\nBounds:{gap}-5 <= x <= 4\nend").col_lower[0] == lower


@pytest.mark.parametrize("name", ["x(a-b)#4", "x[New York]", "x(12:00)", "x(a\u2013b)", "x(1/2)", "p/q", "x(y(1)+2)"])
def test_brackets_hold_any_index(name):
    problem = parse(f"min\n x+{name}-p\nst\n {name}: {name}>=1\nbounds\n {name} free\nend")
    assert (problem.col_names, problem.row_names) == (("x", name, "p"), (name,))
    assert problem.col_lower.tolist() == [0, -INF, 0]


def test_a_name_that_only_looks_like_a_slip_warns_unless_we_wrote_it():
    text = "Minimize\n obj: + 1 x/2 + 1 y\nSubject To\nEnd\n"
    assert parse(text).col_names == ("x/2", "y")
    with pytest.warns(sparselp.FormatWarning, match="'x/2' is read as one column"):
        assert parse(text.replace("+ 1 x", "x")).col_names == ("x/2", "y")
