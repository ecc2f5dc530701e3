import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sparselp
from sparselp.cli import main
from tests.formats.support import BLEND, LP, MPS, assert_same
from tests.runtime.hosts import UNCACHED

RELAXED = LP.replace("Generals\n crème\n", "")
INFEASIBLE = "min\n x\nst\n need: x + y >= 5\n cap: y <= 1\n idle: w - v <= 9\nbounds\n x <= 2\nend"
UNBOUNDED = "max\n x + w\nst\n link: x - y = 1\nbounds\n w <= 4\nend"
SOURCE = str(Path(sparselp.__file__).parents[1])
posix = pytest.mark.skipif(os.name != "posix", reason="signals and pipes")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SPARSELP_TRACEBACK", raising=False)
    for name, text in {"a.lp": RELAXED, "mip.mps": MPS, "no.lp": INFEASIBLE, "far.lp": UNBOUNDED}.items():
        Path(name).write_text(text, "utf-8")


@pytest.fixture
def run(capsys):
    return lambda line: (main(line.split()), *capsys.readouterr())


def process(line, stdout=subprocess.PIPE, **environment):
    command = [sys.executable, "-m", "sparselp", *line.split()]
    pipe = subprocess.PIPE
    environment = os.environ | {"PYTHONPATH": SOURCE} | environment
    return subprocess.Popen(command, stdin=pipe, stdout=stdout, stderr=pipe, env=environment, encoding="utf-8")


def test_solve_prints_a_log_and_a_summary(run):
    code, out, _ = run("solve a.lp")
    assert code == 0
    assert "iter" in out
    assert "Objective   65.00000000\n" in out
    assert run("solve a.lp --quiet")[1].startswith("Status      optimal\n")


def test_flags_become_options(run, monkeypatch):
    seen = {}
    solve = sparselp.solve
    monkeypatch.setattr(sparselp, "solve", lambda problem, **options: seen.update(options) or solve(problem))
    run(
        "solve a.lp -q --linsolve lsqr --precond diag --tol 1e-6 --max-iter 9 --time-limit 3 --threads 1 --no-presolve "
        "--vertex --method scale=false --method correctors=2 --method step-fraction=0.9 --method start=ones"
    )
    method = sparselp.Method(scale=False, correctors=2, step_fraction=0.9, start="ones")
    limits = {"tol": 1e-6, "max_iter": 9, "time_limit": 3, "threads": 1}
    flags = {"presolve": False, "vertex": True, "verbose": False, "relax_integrality": False, "exact": False}
    assert seen == {"linsolve": "lsqr", "precond": "diag", "method": method} | limits | flags


@pytest.mark.parametrize(("flag", "status"), [("--max-iter", "iteration_limit"), ("--time-limit", "time_limit")])
def test_a_solve_at_a_limit_still_reports_and_saves(flag, status, run):
    assert run(f"solve a.lp --no-presolve {flag} 0 -o s.json")[0] == 5
    assert json.loads(Path("s.json").read_text())["status"] == status


@pytest.mark.parametrize(("status", "code"), [("numerical_error", 6), ("interrupted", 130)])
def test_a_solve_cut_short_still_reports_and_saves(status, code, run, monkeypatch):
    result = replace(sparselp.solve(sparselp.read("a.lp")), status=sparselp.Status(status))
    monkeypatch.setattr(sparselp, "solve", lambda *_, **__: result)
    assert run("solve a.lp -o s.json")[0] == code
    assert json.loads(Path("s.json").read_text())["status"] == status


def test_infeasible_names_the_conflict(run):
    code, out, _ = run("solve no.lp -q")
    assert code == 3
    assert all(part in out for part in ("row     need >= 5", "row     cap <= 1", "column  x <= 2"))
    assert "idle" not in out


def test_an_irreducible_conflict(run):
    code, out, _ = run("solve no.lp -q --conflict")
    assert code == 3
    assert all(part in out for part in ("need: x + y >= 5", "cap: y <= 1", "x <= 2"))
    assert "idle" not in out
    conflict = json.loads(run("solve no.lp --conflict --json")[1])["conflict"]
    assert conflict["irreducible"]
    assert conflict["rows"] == [{"name": "need", "lower": 5, "upper": None}, {"name": "cap", "lower": None, "upper": 1}]
    assert conflict["columns"] == [{"name": "x", "lower": None, "upper": 2}]
    code, _, err = run("solve a.lp --conflict")
    assert (code, "no conflict" in err) == (0, True)


@pytest.mark.parametrize("flag", ["--sensitivity", "--conflict", "--json", "--log run.log"])
@pytest.mark.parametrize(
    "changes", [{}, {"col_lower": [13, 0, 0]}, {"col_lower": [0, 7, 0]}, {"row_upper": None}], ids=str
)
def test_names_never_drive_the_terminal(changes, flag, run):
    names = ["\x1b[31ma", "\x9b2Jb", "\x1b]0;c\x07"]
    sparselp.write(BLEND.replace(row_names=names, col_names=names, integrality=None, **changes), "x.lp")
    _, out, err = run(f"solve x.lp {flag}")
    assert (out + err).replace("\n", "").isprintable()
    assert "[31ma" in out or "2Jb" in out or (not changes and flag != "--sensitivity")


def test_the_log_is_added_to_a_file(run):
    outputs = [run(f"solve a.lp --log run.log{quiet}")[1] for quiet in ("", " -q")]
    log = Path("run.log").read_text()
    assert log.startswith(outputs[0])
    assert (log.count(" iter "), log.count("Status      optimal"), outputs[1].count(" iter ")) == (2, 2, 0)


@pytest.mark.parametrize(("name", "warns"), [("x.sol", True), ("x.JSON", False), ("x", False)])
def test_an_unknown_suffix_gets_json_and_says_so(name, warns, run):
    assert ("will hold JSON" in run(f"solve a.lp -o {name}")[2]) == warns
    assert json.loads(Path(name).read_text())["status"] == "optimal"


def test_a_basis_file_is_written_only_if_there_is_a_basis(run):
    assert run("solve a.lp -o a.bas -o a.csv")[0] == 0
    assert sparselp.read("a.bas", problem=BLEND).rows.tolist()[:2] == ["upper", "upper"]
    assert sparselp.read("a.csv", problem=BLEND).objective == pytest.approx(65)
    content = json.loads(run("solve a.lp --warm-start a.bas --json")[1])
    assert (content["objective"], content["iterations"] <= 1) == (pytest.approx(65), True)
    assert "no basis" in run("solve no.lp -o no.bas")[2]
    assert not Path("no.bas").exists()


def test_crossed_bounds_are_named(run):
    Path("x.lp").write_text("min\n x\nst\nbounds\n 3 <= x <= 2\nend")
    code, out, _ = run("solve x.lp")
    assert code == 3
    assert "column  x >= 3 and <= 2" in out


def test_unbounded_names_the_ray(run):
    code, out, _ = run("solve far.lp -q")
    assert code == 4
    assert "x has no upper bound" in out
    assert "column  w" not in out


def test_json_is_alone_on_standard_output(run):
    code, out, _ = run("solve a.lp --json --sensitivity")
    content = json.loads(out, parse_constant=pytest.fail)
    oven = content["rows"][0]
    assert (code, oven["name"], oven["basis"]) == (0, "oven", "upper")
    np.testing.assert_allclose([content["objective"], oven["dual"]], [65, 1.375])
    np.testing.assert_allclose([oven["range_from"], oven["range_to"]], [24, 48])


def test_sensitivity(run):
    assert "Shadow price" in run("solve a.lp --sensitivity")[1]


@pytest.mark.parametrize("file", ["s.json", "s.csv"])
def test_a_solution_starts_a_changed_model(file, run):
    run(f"solve a.lp --output {file}")
    Path("b.lp").write_text(RELAXED.replace("Bounds", " new: bread <= 10\nBounds"), "utf-8")
    code, out, err = run(f"solve b.lp --warm-start {file} --json")
    assert (code, json.loads(out)["objective"]) == (0, pytest.approx(64.5))
    assert "0 of 3 columns and 1 of 4 rows" in err


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("", 2, "usage"),
        ("slove a.lp", 2, "did you mean 'solve'"),
        ("solve a.lp --timelimit=3", 2, "did you mean --time-limit"),
        ("solve a.lp --linsolve lsq", 2, "did you mean 'lsqr'"),
        ("solve a.lp --method scal=true", 2, "did you mean 'scale'"),
        ("solve a.lp --tol 2", 2, "between 0 and 1"),
        ("solve a.lp b.lp", 2, "unexpected argument"),
        ("solve a.lp -o a.lp", 2, "overwrite the model"),
        ("solve a.lp -o no.lp", 2, "names a model"),
        ("solve a.lp -o new.mps.gz", 2, "names a model"),
        ("solve a.lp --log a.lp", 2, "would write into"),
        ("solve a.lp --log s.json -o s.json", 2, "would write into"),
        ("solve a.lp --log nowhere/run.log", 1, "nowhere/run.log: No such file"),
        ("convert a.lp a.txt", 2, "--to"),
        ("solve gone.mps", 1, "gone.mps: No such file"),
        ("solve a.lp --format mps", 1, "a.lp, line 1:"),
        ("solve a.lp -o nowhere/s.json", 1, "nowhere/s.json: No such file"),
        ("solve a.lp --warm-start a.lp", 1, "no solution file"),
        ("solve mip.mps", 1, "--relax-integrality"),
    ],
)
def test_errors_come_before_any_solving(line, code, message, run):
    actual, out, err = run(line)
    assert (actual, out) == (code, "")
    assert message in err


def test_a_fault_of_ours_has_no_traceback(run, monkeypatch):
    monkeypatch.setattr(sparselp, "solve", lambda *_, **__: 1 / 0)
    code, _, err = run("solve a.lp")
    assert code == 1
    assert "internal error: ZeroDivisionError" in err


def test_info(run):
    A = np.hstack([np.ones((30, 1)), np.diag(np.logspace(-6, 6, 30))])
    sparselp.write(sparselp.Problem(A, np.ones(31), row_upper=1, col_upper=1e12), "wide.mps")
    code, out, _ = run("info wide.mps")
    assert code == 0
    assert all(part in out for part in ("30 (30 upper only)", "1e-06 to 1e+06", "C0 has 30", "12 powers", "infinite"))
    facts = json.loads(run("info mip.mps --json")[1])
    assert (facts["nonzeros"], facts["column_kinds"]["integer"], facts["dense_columns"]) == (5, 1, [])


def test_info_tells_dust_from_small_units(run):
    A = [[1, 1e-16, 0], [-3e-16, 1, 0], [0, 1e-13, 2e-13]]
    sparselp.write(sparselp.Problem(A, np.ones(3), row_upper=1), "dust.mps")
    assert "2 of the nonzeros (the largest is -3e-16, in row R1, column C0)" in run("info dust.mps")[1]
    facts = json.loads(run("info dust.mps --json")[1])
    assert facts["dust"]["largest"][1] == {"row": "R0", "column": "C1", "value": 1e-16}
    assert "fall to 1e-13" in facts["warnings"][0]
    assert "ust" not in run("info a.lp")[1]


def test_convert(run):
    assert run("convert mip.mps copy.lp.gz")[0] == 0
    assert_same(sparselp.read("copy.lp.gz"), BLEND)
    assert run("convert copy.lp.gz -")[1].endswith("ENDATA\n")


def test_version(run):
    assert run("--version")[:2] == (0, f"sparselp {sparselp.__version__}\n")


def test_only_the_first_run_says_that_it_compiles(tmp_path):
    first, second = (process("info -", NUMBA_CACHE_DIR=str(tmp_path), **UNCACHED).communicate(LP) for _ in range(2))
    assert first[1].count("compiling") == 1
    assert second == (first[0], "")


@posix
def test_a_closed_pipe_is_silent():
    reading, writing = os.pipe()
    os.close(reading)
    child = process("info a.lp", stdout=writing)
    os.close(writing)
    assert "rror" not in child.communicate()[1]
    assert child.returncode == 141


@posix
def test_ctrl_c_while_compiling(tmp_path):
    child = process("solve a.lp", NUMBA_CACHE_DIR=str(tmp_path), **UNCACHED)
    assert "compiling" in child.stderr.readline()
    child.send_signal(signal.SIGINT)
    assert "Traceback" not in child.communicate()[1]
    assert child.returncode == 130
