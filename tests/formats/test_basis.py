import io

import numpy as np
import pytest

import sparselp
from tests.formats.support import INF

PROBLEM = sparselp.Problem(
    np.ones((3, 6)),
    np.ones(6),
    row_lower=[0, 0, -INF],
    row_upper=[1, 1, 1],
    col_lower=[0, 0, 0, 0, -INF, -INF],
    col_upper=[1, 1, 1, 1, INF, 1],
    row_names=["r", "s t", "u"],
    col_names=["a", "b c", "d", "e", "free", "below"],
)
ROWS, COLS = ["lower", "upper", "basic"], ["basic", "basic", "upper", "lower", "zero", "upper"]
TEXT = "NAME          LP\n XL a         r\n XU b c       s t\n UL d\nENDATA\n"
pytestmark = pytest.mark.filterwarnings("error")


def read(text):
    basis = sparselp.read(io.StringIO(text), problem=PROBLEM)
    return basis.rows.tolist(), basis.cols.tolist()


def test_round_trip():
    file = io.StringIO()
    sparselp.write(PROBLEM, file, solution=sparselp.Basis(np.array(ROWS), np.array(COLS)))
    assert read(file.getvalue()) == (ROWS, COLS)


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        "* a comment\r\n\r\n" + TEXT.replace("\n", "\r\n").replace("XL", "xl"),
        "NAME x VALUES\n XL a r 2.\n XU C1 R1 3.\n UL d _dummy_ 1.\n LL e\nENDATA",
    ],
)
def test_spellings(text):
    assert read(text) == (ROWS, COLS)


def test_a_pair_with_an_unknown_name_is_left_out():
    with pytest.warns(sparselp.FormatWarning, match="line 2: .*lacks"):
        assert read(TEXT.replace(" r\n", " gone\n")) == (["basic", *ROWS[1:]], ["lower", *COLS[1:]])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("ENDATA", "", "line 4: .*without ENDATA"),
        (" UL d", " XX d", "line 4: expected XL"),
        (" UL d", " XU d", "line 4: expected XL"),
        (" UL d", " XU d r", "line 4: .*second time"),
        (" UL d", " UL a", "line 4: .*second time"),
    ],
)
def test_errors(old, new, cause):
    with pytest.raises(sparselp.FormatError, match=cause):
        read(TEXT.replace(old, new))


def test_only_a_basis_of_the_problem_is_written():
    with pytest.raises(ValueError, match="with 3 of them basic"):
        sparselp.write(PROBLEM, io.StringIO(), solution=sparselp.Basis(np.array(["basic"] * 3), np.array(COLS)))
