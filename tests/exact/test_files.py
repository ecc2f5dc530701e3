import csv
import io
import json
from fractions import Fraction

import numpy as np
import pytest

import sparselp
from sparselp import Problem
from sparselp.cli import main
from tests.exact.support import compound

OPTIMAL = Problem([[3, 0], [0, 0.7]], [1, -0.1], row_lower=[None, 0.1], row_upper=[1, None], maximize=True)
PROBLEMS = {
    "optimal": OPTIMAL,
    "infeasible": Problem([[3], [7]], [1], row_lower=[1, None], row_upper=[None, 2.333333333333333]),
    "unbounded": Problem([[3, -7]], [-1, 0], row_lower=1, row_upper=1),
    "long": compound(300),
}


def written(problem, format):
    result, file = sparselp.solve(problem, exact=True), io.BytesIO()
    sparselp.write(problem, file, format, solution=result)
    return result, file.getvalue()


@pytest.mark.parametrize("format", ["json", "csv"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_fractions_come_back(name, format):
    result, data = written(PROBLEMS[name], format)
    stored = sparselp.read(io.BytesIO(data), problem=PROBLEMS[name])
    assert stored.status == result.status == name.replace("long", "optimal")
    assert stored.exact == result.exact is not None


def test_the_fields():
    content = json.loads(written(OPTIMAL, "json")[1])
    assert (content["version"], content["exact_objective"]) == (1, "67/210")
    assert [column["exact_value"] for column in content["columns"]] == ["1/3", "1/7"]
    assert [row["exact_dual"] for row in content["rows"]] == ["1/3", "-1/7"]


def test_a_spreadsheet_gets_the_fractions_as_text():
    lines = {line["name"]: line for line in csv.DictReader(io.StringIO(written(OPTIMAL, "csv")[1].decode()))}
    assert (lines["exact_objective"]["value"], lines["R1"]["exact_dual"]) == ("'67/210", "'-1/7")


def test_a_fraction_may_be_longer_than_the_csv_modules_limit():
    limit = csv.field_size_limit()
    data = written(OPTIMAL, "csv")[1].replace(b"'1/7", b"'" + b"0" * limit + b"1/7")
    assert sparselp.read(io.BytesIO(data), problem=OPTIMAL).exact.x[1] == Fraction(1, 7)
    assert csv.field_size_limit() == limit


@pytest.mark.parametrize("spoilt", [b"1/8", b"1/0", b"7 Jan", b""])
def test_spoilt_fractions_are_left_out(spoilt):
    data = written(OPTIMAL, "json")[1].replace(b'"1/7"', b'"' + spoilt + b'"')
    with pytest.warns(sparselp.FormatWarning, match="do not prove"):
        stored = sparselp.read(io.BytesIO(data), problem=OPTIMAL)
    assert (stored.status, stored.exact) == ("optimal", None)
    assert "Proved" not in stored.message


def test_a_proof_does_not_outlive_the_least_change_of_the_problem():
    data, changed = written(OPTIMAL, "json")[1], OPTIMAL.replace(row_upper=[np.nextafter(1, 2), None])
    with pytest.warns(sparselp.FormatWarning, match="do not prove"):
        assert sparselp.read(io.BytesIO(data), problem=changed).exact is None


def test_the_fractions_do_not_vouch_for_an_edited_value():
    data = written(OPTIMAL, "json")[1].replace(b'"value": 0.3333333333333333', b'"value": 0.25')
    with pytest.warns(sparselp.FormatWarning, match="do not prove"):
        stored = sparselp.read(io.BytesIO(data), problem=OPTIMAL)
    assert (stored.status, stored.exact, stored.x[0]) == ("interrupted", None, 0.25)


def test_the_command(tmp_path, capsys):
    model, answer = str(tmp_path / "long.mps"), str(tmp_path / "answer.json")
    sparselp.write(PROBLEMS["long"], model)
    assert main(["solve", model, "--exact", "--quiet", "-o", answer]) == 0
    stored = sparselp.read(answer, problem=PROBLEMS["long"])
    assert f"Exactly     {stored.exact.objective}\n" in capsys.readouterr().out
