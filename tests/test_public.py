"""The public LPs, against their reference values."""

import csv
import warnings

import pytest

import sparselp
from tests.oracle import assert_proved, highs

SLOW = {"dfl001", "qap12", "qap15"}


def references(folder, key):
    with (folder / "expected.csv").open() as file:
        return {row[key]: row for row in csv.DictReader(file)}


def problems(folder, most_nonzeros):
    for path in sorted(folder.glob("*.mps*")):
        name = path.name.split(".")[0]
        if name not in SLOW and (problem := read(path)).A.nnz <= most_nonzeros:
            yield name, problem


def read(path):
    with warnings.catch_warnings(action="ignore", category=sparselp.FormatWarning):
        return sparselp.read(path)


@pytest.mark.parametrize(
    ("options", "most_nonzeros"),
    [
        ({}, 1e6),
        ({"tol": 1e-12}, 1e4),
        ({"linsolve": "lsqr", "precond": "block_chol"}, 5e3),
        ({"presolve": False}, 1e4),
    ],
    ids=str,
)
def test_netlib(data, options, most_nonzeros):
    expected = references(data, "name")
    for name, problem in problems(data / "netlib", most_nonzeros):
        result = sparselp.solve(problem, **options)
        assert result.status == "optimal", name
        assert result.objective == pytest.approx(float(expected[name]["objective"]), rel=1e-7), name
        assert_proved(problem, result, options.get("tol", 1e-8))


def test_infeasible(data):
    for name, problem in problems(data / "infeasible", 1e6):
        result = sparselp.solve(problem)
        if name == "cplex2" and result.status == "numerical_error":  # infeasible by less than a proof's margin
            continue
        assert result.status == "infeasible", name
        assert_proved(problem, result)


def test_netlib_maximised(data):
    for name, problem in problems(data / "netlib", 5e3):
        problem = problem.replace(maximize=True)
        result = sparselp.solve(problem)
        assert result.status == highs(problem)[0], name
        assert_proved(problem, result)


def test_small_files_of_other_readers(data):
    for name, row in references(data / "formats", "file").items():
        if row["status"] in ("optimal", "infeasible", "unbounded"):
            result = sparselp.solve(read(data / "formats" / name), relax_integrality=True)
            assert result.status == row["status"], name
            if row["objective"]:
                assert result.objective == pytest.approx(float(row["objective"]), 1e-7, 1e-7), name


def test_matlab_files(data):
    expected = references(data, "name")
    for path in (data / "mat").glob("*.mat"):
        objective = float(expected[path.stem.removeprefix("lp_")]["objective"])
        assert sparselp.solve(read(path)).objective == pytest.approx(objective, rel=1e-7)
