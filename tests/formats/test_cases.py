"""Files as other tools and people write them, which were once misread or refused for the wrong reason."""

from pathlib import Path

import pytest

import sparselp
from sparselp.cli import main
from tests.formats.support import parse

CASES = Path(__file__).parent / "cases"
pytestmark = pytest.mark.filterwarnings("error::sparselp.FormatWarning")


@pytest.mark.parametrize(
    ("name", "objective"),
    [
        ("pulp-sense.mps", 36),
        ("heading-colon.lp", -3),
        ("constant-sign.mps", 11),
        ("glpk-constant.lp", 11),
        ("objsen.mps", 16),
        ("message.lp", 2.5),
        ("hyphen-names.lp", 574 / 3),
        ("digit-names.lp", 210),
        ("linopy-hyphen.lp", None),
    ],
)
def test_read_as_meant(name, objective):
    problem = sparselp.read(CASES / name)
    if objective is None:  # that of the same model with a plain name
        assert problem.col_names[4] == "v(a-b)#4"
        objective = sparselp.solve(parse((CASES / name).read_bytes().replace(b"a-b", b"ab"))).objective
    assert sparselp.solve(problem).objective == pytest.approx(objective)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("glued-name.lp", r"line 5: .*U\+2013"),
        ("lp-solve-comment.lp", "line 1: .*lp_solve's LP format"),
        ("mat-dims.mat", "552 bytes cannot fill"),
    ],
)
def test_refused_with_the_cause(name, cause):
    with pytest.raises(sparselp.FormatError, match=cause):
        sparselp.read(CASES / name)


def test_lp_solves_format_without_its_comment():
    with pytest.raises(sparselp.FormatError, match="lp_solve's LP format"):
        parse((CASES / "lp-solve-comment.lp").read_text().partition("\n")[2])


def test_escape_codes_stay_text(capsys):
    assert main(["solve", str(CASES / "escape.lp"), "--sensitivity"]) == 0
    assert r"\x1b[31mred" in capsys.readouterr().out
