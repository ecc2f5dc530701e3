"""LP files in the layouts of Gurobi 13, CPLEX 22, Xpress 9 and MOSEK 11, with the names that each of them writes."""

import textwrap

import pytest

import sparselp
from tests.formats.support import INF, LP, parse

pytestmark = pytest.mark.filterwarnings("error")

GUROBI = "\\ Model plan\n\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"
XPRESS = "\\Names escaped using: @\n\n\\Problem name: plan\n\\FICO Xpress v9.9.1, Community\n"
HEADS = {"CPLEX": "\\ENCODING=ISO-8859-1\n", "Xpress": XPRESS, "MOSEK": "\\ Created by MOSEK version 11.2.9\n"}
MODEL = """Minimize
  {0} + 2 y
Subject To
 {0}: {0} - 3 y <= -4
 second: y + 1e-07 {0}
   - {0} >= 1e+06
Bounds
 -infinity <= {0} <= 3
 y <= +inf
End
"""
ANY_SOLVERS = ["e9", "x/2", "y/2", "y;", "(a,b)", "a|b", "inf", "Infinity", "free", "bounds"]
ONLY_GUROBIS = ["kiln-1", "2x4", "a+b", "H+", "p*q", "x^2", "[k]", "a<b", "a=b", "a->b", "-neg", "a\\b", "x[1", ".5x"]


def assert_is_the_model(problem, name):
    assert (problem.col_names, problem.row_names) == ((name, "y"), (name, "second"))
    assert problem.A.toarray().tolist() == [[1, -3], [1e-7 - 1, 1]]
    assert (problem.c.tolist(), problem.offset) == ([1, 2], 0)
    assert [*problem.row_lower, *problem.row_upper] == [-INF, 1e6, -4, INF]
    assert [*problem.col_lower, *problem.col_upper] == [-INF, 0, 3, INF]


@pytest.mark.parametrize("name", [*ANY_SOLVERS, *ONLY_GUROBIS, "1,2", "1.2.3", "2024-01-31", "1d5", "Köln\u2013Bonn"])
def test_gurobis_names_end_only_at_white_space(name):
    assert_is_the_model(parse(GUROBI + MODEL.format(name)), name)


@pytest.mark.parametrize("writer", HEADS)
@pytest.mark.parametrize("name", ANY_SOLVERS)
def test_the_other_solvers_names_are_no_arithmetic(writer, name):
    assert_is_the_model(parse(HEADS[writer] + MODEL.format(name)), name)


@pytest.mark.parametrize(("written", "name"), [("kiln@2D1", "kiln-1"), ("@_2x4", "2x4"), ("a@402D@20b", "a@2D b")])
def test_xpress_escapes_are_undone(written, name):
    assert_is_the_model(parse(XPRESS + MODEL.format(written)), name)
    assert_is_the_model(parse(XPRESS.partition("\n")[2] + MODEL.format(written)), written)


@pytest.mark.parametrize("name", ["bin", "gen", "semi", "sos", "end", "st", "bounds"])
@pytest.mark.parametrize("head", [GUROBI, HEADS["CPLEX"]], ids=["Gurobi", "CPLEX"])
def test_an_indented_keyword_in_a_list_of_integers_is_a_name(head, name):
    problem = parse(f"{head}Maximize\n  {name} + y\nSubject To\n c: y <= 5\nGenerals\n {name} y\nEnd\n")
    assert problem.col_names == (name, "y")
    assert (problem.integrality.tolist(), problem.col_upper.tolist()) == ([True, True], [INF, INF])


def test_headings_that_an_edit_has_indented_are_not_lost_silently():
    model = "Maximize\n x + y\nSubject To\n c: x + y <= 5\nGenerals\n x\n Binaries\n y\nEnd\n"
    with pytest.warns(sparselp.FormatWarning, match="'Binaries' is read as an integer column"):
        parse(GUROBI + model)
    assert parse(GUROBI + textwrap.indent(model, "  ")).col_upper.tolist() == [INF, 1]


def test_a_column_named_by_a_number_is_not_taken_for_a_constant():
    with pytest.raises(sparselp.FormatError, match=r"line 6: '12' multiplies no name.*MPS"):
        parse(GUROBI + "Minimize\n y\nSubject To\n c: 12 + y <= 4\nEnd")
    with pytest.warns(sparselp.FormatWarning, match="'12' is read as a constant"):
        assert parse(GUROBI + "Minimize\n 12 + y\nSubject To\nEnd").offset == 12


def test_a_column_named_inf_does_not_silently_free_its_row():
    with pytest.raises(sparselp.FormatError, match=r"line 4: .*adds infinity"):
        parse("min\n y\nst\n c: y + inf >= 4\nend")


@pytest.mark.parametrize("term", ["2y", "x-y", "x+2.5y", "-y", "\u2212y"])
def test_an_edit_that_gurobi_would_take_for_a_name_warns(term):
    with pytest.warns(sparselp.FormatWarning, match="one column's name, as Gurobi"):
        assert parse(f"{GUROBI}Minimize\n x + y\nSubject To\n c: {term} <= 4\nEnd").col_names == ("x", "y", term)


def test_an_edit_that_gurobi_would_read_is_read():
    assert parse(f"{GUROBI}Minimize\n x -y\nSubject To\n c:x +2 y <= 4\nEnd").A.toarray().tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        ("Minimize\n z + [ 2 x ^2 + 2 y * z ] / 2\nSubject To", "quadratic"),
        ("Minimize\n z\nSubject To\n GC0: x = 1 -> y + z <= 3", "indicator"),
        ("Minimize\n z\nSubject To\nSOS\n s0:  S1 :: y:1 z:2", "SOS"),
        ("Minimize\n z\nSubject To\nSemi-continuous\n z", "semi-continuous"),
        ("Minimize multi-objectives\n  OBJ0: Priority=0 Weight=1\n   x\nSubject To", "several objectives"),
    ],
)
def test_what_is_no_lp_is_refused_by_name(part, cause):
    with pytest.raises(sparselp.FormatError, match=cause):
        parse(f"{GUROBI}{part}\nEnd")


def test_a_glued_sign_warns_if_no_writer_is_named_and_both_readings_are_models():
    text = "Maximize\n 7 kiln-1 + 9 kiln-2\nSubject To\n clay: 2 kiln-1 + 3 kiln-2 <= 60\nEnd"
    with pytest.warns(sparselp.FormatWarning, match="line 2: 'kiln-1' is read as a sum") as warned:
        assert parse(text).col_names == ("kiln",)
    advised_line = str(warned[0].message).split('"')[1]
    assert parse(f"{advised_line}\n{text}").col_names == ("kiln-1", "kiln-2")
    assert parse(text.replace(" <= ", "<=")).col_names == ("kiln",)
    assert parse(LP.replace("+ 4 crème", "+4 crème")).A.nnz == parse(LP).A.nnz
