"""GLPK and Clp read what we write, and we read what they write. Each test is skipped without its program."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import sparselp
from tests.formats.support import INF

CASES = Path(__file__).parent / "cases"
NAMES = ["café", "a/b", "a|b", "x;", "e1", "E", "a b", "x[1]", "1st", "free", "st", "inf", "OBJ", "RHS", "CONSTANT"]
NAMES += ["x" * 100, "y" * 159, "z" * 200, "é" * 100, "a(1,2)", "a'b", 'a"b', "a#$%&", "-", "+", "_", "$x", "x", "x"]
NAMES += ["subject", "to", "bound", "end", "MARKER", "sos", "integer", "nan", "abcdefgh", "abcdefghi", "a.b"]
pytestmark = pytest.mark.filterwarnings("error::sparselp.FormatWarning")


def run(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    command = [program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", timeout=60).stdout


def glpk(path):
    log = run("glpsol", "--lp" if path.suffix == ".lp" else "--freemps", path, "-w", solution := path.with_suffix(".s"))
    assert "OPTIMAL" in log, log
    return float(re.search(r"(?m)^s .* (\S+)$", solution.read_text(errors="replace"))[1])


def clp(path):
    log = run("clp", path, "-solve")
    assert "Optimal objective" in log, log
    assert "###" not in log, log  # as it begins its complaints
    return float(re.search(r"Optimal objective (\S+)", log)[1])


def generated(seed, names=NAMES):
    """With an optimum, every kind of row and bound, a constant, and awkward names."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, len(names), 2)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.3)
    x = rng.normal(size=n)

    def around(values):
        below, above = rng.choice([0, 1, INF], (2, len(values))) * rng.random((2, len(values)))
        dual = np.isfinite(below) * rng.random(len(values)) - np.isfinite(above) * rng.random(len(values))
        return values - below, values + above, dual

    (row_lower, row_upper, y), (col_lower, col_upper, z) = around(A @ x), around(x)
    bounds = {"row_lower": row_lower, "row_upper": row_upper, "col_lower": col_lower, "col_upper": col_upper}
    named = {"row_names": rng.permutation(names)[:m], "col_names": rng.permutation(names)[:n]}
    return sparselp.Problem(A, A.T @ y + z, offset=rng.normal(), **bounds, **named)


MODELS = {name: sparselp.read(CASES / f"{name}.lp") for name in ("range-digits", "export-constant", "export-unicode")}
MODELS |= {"no rows": sparselp.Problem([], [1, -1], col_upper=2), "no costs": sparselp.Problem([[1]], [0], row_lower=1)}
MODELS |= {f"seed {seed}": generated(seed) for seed in range(8)}
MODELS |= {f"lengths {seed}": generated(seed, [c * k for c in "aé" for k in range(1, 14)]) for seed in range(4)}


@pytest.mark.parametrize("solver", [glpk, clp])
@pytest.mark.parametrize("format", ["mps", "lp"])
@pytest.mark.parametrize("name", MODELS)
def test_they_find_our_optimum(name, format, solver, tmp_path):
    if (name, format, solver) == ("no rows", "lp", glpk):
        pytest.skip("GLPK's LP format needs a row")
    sparselp.write(MODELS[name], path := tmp_path / f"model.{format}")
    assert solver(path) == pytest.approx(sparselp.solve(MODELS[name]).objective, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("solver", [glpk, clp])
def test_a_maximum_reaches_them_as_lp(solver, tmp_path):
    sparselp.write(sparselp.read(CASES / "pulp-sense.mps").replace(offset=2), path := tmp_path / "model.lp")
    assert solver(path) == pytest.approx(38)


@pytest.mark.parametrize("option", ["--wlp", "--wmps", "--wfreemps"])
def test_the_constant_as_glpk_writes_it(option, tmp_path):
    given, written = tmp_path / "given.mps", tmp_path / "written"
    given.write_text((CASES / "constant-sign.mps").read_text())
    run("glpsol", "--freemps", given, option, written)
    assert sparselp.read(written).offset == 10


@pytest.mark.parametrize("seed", range(4))
def test_bases_pass_to_and_from_clp(seed, tmp_path):
    problem, model, ours, theirs = generated(seed), *(tmp_path / name for name in ("a.mps", "ours.bas", "theirs.bas"))
    result = sparselp.solve(problem, vertex=True)
    sparselp.write(problem, model)
    sparselp.write(problem, ours, solution=result)
    log = run("clp", model, "-presolve", "off", "-basisIn", ours, "-primalSimplex", "-basisOut", theirs)
    assert re.search(r"Optimal objective \S+ - 0 iterations", log), log
    basis = sparselp.read(theirs, problem=problem)
    for part, lower, upper in (
        ("rows", problem.row_lower, problem.row_upper),
        ("cols", problem.col_lower, problem.col_upper),
    ):
        np.testing.assert_array_equal(getattr(basis, part)[lower < upper], getattr(result.basis, part)[lower < upper])
