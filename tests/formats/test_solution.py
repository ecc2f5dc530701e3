import csv
import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sparselp
from sparselp.formats.solution.writer import as_csv, as_json, describe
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


def read_start(path, problem):
    result = sparselp.read(path, problem=problem)
    return result.x, result.y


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
    sparselp.write(problem, tmp_path / file, solution=RESULT)
    np.testing.assert_array_equal(read_start(str(tmp_path / file), problem), [RESULT.x, RESULT.y])


def test_no_name_is_a_formula():
    problem = BLEND.replace(row_names=["=1+1", "+a", "-b"], col_names=["@c", "\tx", "plain"])
    records = csv.DictReader(as_csv(describe(problem, RESULT)).splitlines())
    assert [r["name"] for r in records if r["kind"] != "solution"] == ["'@c", "'\tx", "plain", "'=1+1", "'+a", "'-b"]


def test_matching_is_by_name():
    with pytest.warns(sparselp.FormatWarning, match="1 of 3 columns and 0 of 3 rows"):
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
        ("\n", "empty"),
        ("hello", "no solution file"),
        (CSV.replace('"version",1', '"version",2'), "version is 2"),
        (CSV.replace("9.6", "many"), "line 12: .*'many'"),
        (CSV.replace("9.6", '"9,600"'), "line 12: .*thousands or decimals"),
        (CSV.replace('"row"', '"rwo"'), "unknown kind"),
    ],
)
def test_errors(text, cause, tmp_path):
    with pytest.raises(sparselp.FormatError, match=cause):
        start_from(text, tmp_path)


@pytest.mark.filterwarnings("ignore:.*has no value")
@pytest.mark.parametrize(
    ("text", "x"),
    [
        ((STORED / "cases" / "decimal-comma.csv").read_text(), [1.5, np.nan]),
        ('kind,name,value,dual\ncolumn,x,"1,5",0\n', [1.5, np.nan]),
        ('kind,name,value,dual\ncolumn,x,"1,500",0\ncolumn,y,"0,125",0\n', [1.5, 0.125]),
    ],
)
def test_decimal_commas(text, x):
    problem = sparselp.Problem([[1, 1]], [1, 1], col_names=["x", "y"])
    np.testing.assert_array_equal(sparselp.read(io.StringIO(text), problem=problem).x, x)


@pytest.mark.parametrize("format", ["json", "csv"])
@pytest.mark.parametrize("changes", [{}, {"col_lower": [13, 0, 0]}, {"row_upper": None}], ids=str)
def test_a_result_reads_back_whole(format, changes):
    problem = BLEND.replace(integrality=None, **changes)
    file = io.StringIO()
    result = sparselp.solve(problem, vertex=True)
    sparselp.write(problem, file, format, solution=result)
    again = sparselp.read(io.StringIO(file.getvalue()), problem=problem)
    for name in ("status", "x", "y", "z", "gap", "iterations", "certificate"):
        np.testing.assert_array_equal(getattr(again, name), getattr(result, name))
    assert list(again.values) == list(problem.col_names)
    if not changes:
        assert (again.objective, again.basis.rows.tolist()) == (result.objective, result.basis.rows.tolist())
        assert sparselp.sensitivity(problem, again).row("oven").shadow_price == pytest.approx(1.375)


def test_a_stored_optimum_is_no_claim_about_another_problem():
    path = STORED / "solution-v1.json"
    changed = BLEND.replace(row_upper=[30, 12, 0], integrality=None)
    assert sparselp.read(path, problem=BLEND).status == "optimal"
    still = sparselp.read(path, problem=BLEND.replace(offset=8))
    assert (still.status, still.objective) == ("optimal", 66)
    stored = sparselp.read(path, problem=changed)
    assert stored.status == "interrupted"
    assert sparselp.solve(changed, warm_start=stored).objective == pytest.approx(51.25)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sparselp.write(BLEND, "s.sol", solution=RESULT), r"\.json or \.csv or \.bas"),
        (lambda: sparselp.write(BLEND, "s.bas", solution=RESULT), "vertex=True"),
        (lambda: sparselp.write(RESULT, "s.json"), "solution="),
        (lambda: sparselp.write(BLEND, "s.json", solution=RESULT.x), "must be a sparselp.Result"),
        (lambda: sparselp.write(sparselp.Problem([[1]], [1]), "s.json", solution=RESULT), "has 1 and 1"),
        (lambda: sparselp.read(STORED / "solution-v1.json"), "problem="),
        (lambda: sparselp.read(STORED / "solution-v1.csv"), "problem="),
    ],
)
def test_misuse_is_explained(call, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=cause):
        call()
    assert not list(tmp_path.iterdir())


def test_a_damaged_basis_is_dropped_with_a_warning():
    basis = sparselp.Basis(np.array(["upper", "upper", "lower"]), np.array(["basic", "basic", "basic."]))
    text = as_json(describe(BLEND, replace(RESULT, basis=basis))).replace('"version": 1', '"version": "1"')
    with pytest.warns(sparselp.FormatWarning, match="no whole basis"):
        assert sparselp.read(io.StringIO(text), problem=BLEND).basis is None
