"""LPs on which doubles mislead: no pair of them shows the right answer, or their size hides a wrong one."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import sparselp
from sparselp import Problem, read, solve
from tests.oracle import INF, assert_proved, events, planted

CASES = Path(__file__).parent / "cases" / "numerics"
EXPECTED = {row["file"]: row for row in csv.DictReader((CASES / "expected.csv").read_text().splitlines())}
OPTIMAL = [file for file, row in EXPECTED.items() if row["status"] == "optimal"]
MODES = ("default", "vertex", "lsqr", "warm")


def solve_in(mode, problem):
    options = {
        "default": {},
        "vertex": {"vertex": True},
        "lsqr": {"linsolve": "lsqr", "precond": "block_chol"},
        "warm": {"warm_start": np.ones(len(problem.c))},
    }
    return solve(problem, threads=1, **options[mode])


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("file", EXPECTED)
def test_each_case_has_its_answer(file, mode):
    problem = read(CASES / file)
    result = solve_in(mode, problem)
    assert result.status == EXPECTED[file]["status"]
    if file in OPTIMAL:
        assert result.objective == pytest.approx(float(EXPECTED[file]["objective"]), rel=1e-7, abs=1e-7)
    else:
        assert_proved(problem, result)


@pytest.mark.parametrize("mode", ["default", "vertex"])
@pytest.mark.parametrize("file", [file for file in OPTIMAL if not file.endswith(".gz")])
def test_what_solve_claims_is_not_denied_later(file, mode, tmp_path):
    problem = read(CASES / file)
    result = solve_in(mode, problem)
    assert sparselp.sensitivity(problem, result).objective == pytest.approx(result.objective, rel=1e-7, abs=1e-7)
    for name in ("answer.json", "answer.csv"):
        sparselp.write(problem, tmp_path / name, solution=result)
        assert read(tmp_path / name, problem=problem).status == "optimal"
    assert sparselp.Solver(problem).solve().objective == pytest.approx(result.objective, rel=1e-7, abs=1e-7)
    for other in sparselp.solve_many([problem] * 4):
        assert other.objective == pytest.approx(result.objective, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("file", sorted(EXPECTED.keys() - OPTIMAL))
def test_an_infeasible_case_has_an_irreducible_conflict(file):
    why = sparselp.conflict(read(CASES / file))
    part = why.problem
    assert why.irreducible
    assert solve(part).status == "infeasible"
    for row in range(len(why.rows)):
        out = np.arange(len(why.rows)) == row
        rest = part.replace(row_lower=np.where(out, -INF, part.row_lower), row_upper=np.where(out, INF, part.row_upper))
        assert solve(rest).status == "optimal"


def test_an_ordinary_solve_is_not_refined():
    A, b, c, _ = planted(40, 90)
    assert "refin" not in events(solve(A, b, c)) + events(solve(A, b, c, vertex=True))


def test_refinement_shows_in_the_history_and_reports_no_basis():
    result = solve(read(CASES / "growth-false-infeasible.mps"))
    assert "pivots" in events(result)
    assert result.basis is None


def test_refinement_goes_by_the_decimals_that_were_typed():
    """As doubles, 0.001 times 1e6 is above 1000, and a penalty of 1e12 would be paid on the difference."""
    result = solve(read(CASES / "penalty-gives-up.mps"), vertex=True)
    assert result.objective == pytest.approx(11 / 3, rel=1e-15)


def test_tails_do_not_set_the_scale():
    assert solve(read(CASES / "tails-plan.mps.gz")).iterations <= 30


def test_presolve_removes_the_bins_of_a_transport_that_hold_only_tails():
    t = np.arange(100.0)
    bells = np.concatenate([np.exp(-((t - centre) ** 2) / 8) for centre in (30, 65)])
    A = sp.vstack([sp.kron(sp.eye(100), np.ones((1, 100))), sp.kron(np.ones((1, 100)), sp.eye(100))])
    log = io.StringIO()
    result = solve(A, bells, ((t[:, None] - t) ** 2).ravel(), log=log)
    assert result.objective == pytest.approx(35**2 * bells[:100].sum(), rel=1e-7)
    assert int(re.search(r"Presolved: \d+ rows, (\d+)", log.getvalue())[1]) < 2000


def test_small_entries_that_matter_are_kept():
    result = solve(read(CASES / "deblur.mps.gz"))
    assert "stalled:" not in events(result)


@pytest.mark.parametrize("unit", [1e9, 1e11, 1e13])
def test_one_huge_column_changes_nothing(unit):
    rng = np.random.default_rng(0)
    size = rng.lognormal(size=20)
    y = 2 * size + rng.normal(size=20)

    def median_regression(unit):
        X = np.c_[np.ones(20), unit * size]
        return sparselp.linprog(
            np.r_[np.zeros(4), np.full(40, 0.5)], A_eq=np.c_[X, -X, np.eye(20), -np.eye(20)], b_eq=y
        )

    assert median_regression(unit).status == 0
    assert median_regression(unit).fun == pytest.approx(median_regression(1.0).fun, rel=1e-9)


@pytest.mark.parametrize("total", [1.0, 1e6, 1e12])
@pytest.mark.parametrize("mode", MODES)
def test_marginals_that_agree_only_to_rounding_are_feasible(total, mode):
    rng, ones, eye = np.random.default_rng(1), np.ones((1, 12)), sp.eye_array(12)
    marginals = rng.uniform(size=(2, 12))
    b = (total * marginals / marginals.sum(axis=1, keepdims=True)).ravel()
    A = sp.vstack([sp.kron(eye, ones), sp.kron(ones, eye)])
    problem = Problem(A, rng.uniform(size=144), row_lower=b, row_upper=b)
    result = solve_in(mode, problem)
    assert result.status == "optimal"
    assert_proved(problem, result)


def test_an_answer_beyond_the_bounds_that_count_as_absent_is_not_claimed():
    result = solve(Problem([[1e-6, -1]], [-1, 0], row_upper=0, col_upper=[1e21, 1e16]))
    assert result.status == "numerical_error"
    assert "1e20" in result.message


def test_an_event_stands_once_in_the_history():
    """The auxiliary LPs write to the same history as the LP itself."""
    rng = np.random.default_rng(0)
    A = rng.normal(size=(8, 20))
    A[:, -1] = -A[:, :-1].sum(axis=1)
    result = solve(A, A @ rng.random(20), -np.ones(20), presolve=False)
    assert result.status == "unbounded"
    noted = [event for row in result.history for event in row.events]
    assert noted.count("testing for feasibility") == 1


def test_a_filter_design_takes_one_lsqr_step_for_most_directions():
    """The LP is tall, and its active rows would be hidden by the usual dual regularisation."""
    w = np.linspace(0, 1, 480)
    w = w[(w <= 0.2) | (w >= 0.32)]
    C, wanted, one = np.cos(np.pi * np.outer(w, np.arange(60))), 1.0 * (w <= 0.2), np.ones((len(w), 1))
    A = np.block([[C, -one], [-C, -one]])
    problem = Problem(A, np.r_[np.zeros(60), 1], row_upper=np.r_[wanted, -wanted], col_lower=-INF)
    result = solve(problem, precond="block_chol")
    assert_proved(problem, result)
    assert max(row.lsqr_steps for row in result.history) <= 12


@pytest.mark.parametrize(("first", "degree"), [(1990, 3), (300, 3)])
def test_a_fit_whose_columns_are_numerically_dependent_gets_the_whole_regularisation(first, degree):
    V, one = np.vander(first + np.arange(15.0), degree + 1), np.ones((15, 1))
    A, f = np.block([[V, -one], [-V, -one]]), np.cumsum(np.random.default_rng(0).uniform(-2, 5, 15))
    result = solve(Problem(A, np.r_[np.zeros(degree + 1), 1], row_upper=np.r_[f, -f], col_lower=-INF))
    assert result.status == "optimal"
    assert "stalled:" not in events(result)
