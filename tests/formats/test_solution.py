import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sparselp
from sparselp.formats.solution import as_csv, as_json, describe, read_start, write_solution
from tests.formats.support import BLEND

STORED = Path(__file__).parent
RESULT = sparselp.Result(
    status=sparselp.Status.optimal,
    x=np.array([12, 4, 9.6]),
    y=np.array([1.375, 0.25, 0]),
    z=np.zeros(3),
    objective=65.0,
    primal_residual=0.0,
    dual_residual=0.0,
    gap=0.0,
    iterations=5,
    time=0.002,
)
CSV = as_csv(describe(BLEND, RESULT))


def start_from(text, tmp_path, encoding="utf-8"):
    (tmp_path / "start").write_bytes(text.encode(encoding))
    return read_start(str(tmp_path / "start"), BLEND)


@pytest.mark.parametrize("name", ["solution-v1.json", "solution-v1.csv"])
def test_stored_files_still_open(name):
    np.testing.assert_array_equal(read_start(str(STORED / name), BLEND), [RESULT.x, RESULT.y])


def test_version_1_keeps_its_fields():
    assert json.loads((STORED / "solution-v1.json").read_text()).items() <= describe(BLEND, RESULT).items()


@pytest.mark.parametrize("file", ["s.json", "s.csv", "s.csv.gz"])
@pytest.mark.parametrize(
    "names", [("=1+1", "+a", "-b"), ("@c", "\tx", "\r\n"), ("'q", "''", ""), ("a", "a", " a"), ('é,"', "\0", "x;y")]
)
def test_names_read_back_as_they_were(names, file, tmp_path):
    problem = BLEND.replace(row_names=names, col_names=names)
    write_solution(describe(problem, RESULT), str(tmp_path / file))
    np.testing.assert_array_equal(read_start(str(tmp_path / file), problem), [RESULT.x, RESULT.y])


def test_no_name_is_a_formula():
    problem = BLEND.replace(row_names=["=1+1", "+a", "-b"], col_names=["@c", "\tx", "plain"])
    records = csv.DictReader(as_csv(describe(problem, RESULT)).splitlines())
    assert [r["name"] for r in records if r["kind"] != "solution"] == ["'@c", "'\tx", "plain", "'=1+1", "'+a", "'-b"]


def test_matching_is_by_name():
    x, y = read_start(str(STORED / "solution-v1.json"), BLEND.replace(col_names=["waste", "new", "bread"]))
    np.testing.assert_array_equal([x, y], [[9.6, np.nan, 12], RESULT.y])


def test_json_is_strict():
    result = replace(RESULT, gap=np.inf, x=np.array([np.nan, 1, 2]))
    content = json.loads(as_json(describe(BLEND, result)), parse_constant=pytest.fail)
    assert content["gap"] is None
    assert content["columns"][0]["value"] is None


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_csv_as_a_spreadsheet_saves_it(encoding, tmp_path):
    text = "Plan;;\r\n" + CSV[1:].replace(",", ";").replace(".", ",").replace('"', "").title() + ";;;\r\n"
    for name in (*BLEND.row_names, *BLEND.col_names):
        text = text.replace(name.title(), name)
    np.testing.assert_array_equal(start_from(text, tmp_path, encoding), [RESULT.x, RESULT.y])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format": "sparselp-solution", "version": 2}', "version is 2"),
        ('{"format": "sparselp-solution", "version": 1, "rows": 3}', "list of objects"),
        ('{"format": "sparselp-solution", "version": 1, "rows": [{"name": "a", "dual": []}]}', "finite number"),
        ('{"x": [1, 2]}', "no solution file"),
        ('{\n"format": ', "line 2: .*JSON"),
        ("hello", "no solution file"),
        (CSV.replace('"version",1', '"version",2'), "version is 2"),
        (CSV.replace("9.6", "many"), "line 12: .*'many'"),
        (CSV.replace('"row"', '"rwo"'), "unknown kind"),
    ],
)
def test_errors(text, cause, tmp_path):
    with pytest.raises(sparselp.FormatError, match=cause):
        start_from(text, tmp_path)
