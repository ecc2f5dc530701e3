import csv
import io
import pickle
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

import sparselp
from sparselp import Problem
from sparselp.exact.modular import P
from tests.exact.support import assert_exactly_proved, compound, hilbert
from tests.oracle import events, random_lp
from tests.test_public import problems

THIRDS = Problem([[3, 0], [0, 0.7]], [1, 0.1], row_upper=[1, 0.1], offset=0.2, maximize=True)


def proved(problem, **options):
    result = sparselp.solve(problem, exact=True, **options)
    assert_exactly_proved(problem, result)
    return result


def test_the_fractions_are_in_the_users_sense_and_the_floats_are_their_roundings():
    result = proved(THIRDS)
    assert result.exact.x == [Fraction(1, 3), Fraction(1, 7)]
    assert result.exact.y == (Fraction(1, 3), Fraction(1, 7))
    assert result.exact.objective == Fraction(1, 3) + Fraction(1, 70) + Fraction(1, 5)
    assert result.exact.certificate is None
    assert (result.x.tolist(), result.y.tolist(), result.z.tolist()) == ([1 / 3, 1 / 7], [1 / 3, 1 / 7], [0, 0])
    assert result.objective == float(result.exact.objective)
    assert result.basis.cols.tolist() == ["basic", "basic"]
    assert result.exact.x[-1] == Fraction(1, 7)
    assert result.exact.x[:1] == [Fraction(1, 3)]


@pytest.mark.parametrize("spread", [0, 3])
def test_random_lps_of_every_status(spread):
    """With a spread the data are rounded, so redundant rows conflict and rays are blocked, by about 1e-16."""
    statuses = {proved(random_lp(seed, spread=spread)).status for seed in range(150)}
    assert statuses == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize(
    ("parts", "total", "status"),
    [([0.1, 0.2], 0.3, "optimal"), ([0.1, 0.2], 0.1 + 0.2, "infeasible"), ([1 / 3] * 3, 1, "infeasible")],
)
def test_each_double_is_its_shortest_decimal(parts, total, status):
    problem = Problem([np.ones(len(parts))], parts, row_lower=total, row_upper=total, col_lower=parts, col_upper=parts)
    assert sparselp.solve(problem).status == "optimal"
    assert proved(problem).status == status


@pytest.mark.parametrize(
    ("problem", "status"),
    [
        (Problem([[1, -1]], [1, -1.0000000000000002], row_lower=0), "unbounded"),
        (Problem([[1, -1], [-1, 1.0000000000000002]], [-1, 0], row_upper=[0, 1]), "optimal"),
        (Problem([[1, -1], [-1, 1.0000000000000002]], [1, 0], row_lower=[1, 0]), "optimal"),
        (Problem([[1]], [1], col_lower=0.1 + 0.2, col_upper=0.3), "infeasible"),
        (Problem([[1e-300, 1], [1e300, 5e-324]], [-1e200, -1e-200], row_upper=[1e19, 1e-300]), "optimal"),
        (Problem([[P, 1], [0, 1]], [1, 3], row_lower=[1, 1]), "optimal"),
        (Problem(np.zeros((0, 2)), [1, -1], col_upper=3), "optimal"),
        (Problem(np.zeros((0, 2)), [1, -1]), "unbounded"),
        (Problem(np.zeros((2, 0)), [], row_lower=1e-30), "infeasible"),
        (Problem(np.zeros((0, 0)), [], offset=0.1), "optimal"),
    ],
)
def test_the_status_is_that_of_the_decimals(problem, status):
    result = proved(problem)
    assert result.status == status
    assert (result.certificate is None) == (result.basis is not None) == (status == "optimal")
    if status != "optimal":
        assert result.certificate.tolist() == list(map(float, result.exact.certificate))


def test_a_value_beyond_the_doubles_rounds_to_infinity():
    result = proved(Problem([[1e-300]], [-1], row_upper=1e19))
    assert (result.exact.objective, result.objective) == (-(10**319), -np.inf)


def test_tails_far_below_double_double_need_no_exact_pivots():
    t = np.linspace(-1, 1, 16)
    supply, demand = np.exp(-150 * (t - 0.3) ** 2), 2 * np.exp(-100 * (t + 0.2) ** 2)
    A = sp.vstack([sp.kron(sp.eye(16), np.ones((1, 16))), sp.kron(np.ones((1, 16)), sp.eye(16))])
    costs = ((t[:, None] - t) ** 2).ravel()
    result = proved(Problem(A, costs, row_lower=np.append(supply, 0 * t), row_upper=np.append(supply, demand)))
    assert "next basis" in events(result)
    assert "exact pivots" not in events(result)


def test_exact_pivots_go_on_where_doubles_see_a_singular_basis():
    log = io.StringIO()
    assert "exact pivots" in events(proved(hilbert(20), log=log))
    assert "Exact: pivot 1," in log.getvalue()
    assert log.getvalue().count("Proved optimal in rational arithmetic.") == 1


def test_a_poor_floating_point_answer_is_only_a_start():
    problem = random_lp(3, size=30)
    assert proved(problem, tol=0.5).exact.objective == proved(problem).exact.objective


def test_a_determinant_that_the_prime_divides_gives_no_claim():
    result = sparselp.solve(Problem([[P]], [1], row_lower=1), exact=True)
    assert (result.status, result.exact) == ("numerical_error", None)
    assert "multiple of the prime" in result.message
    assert result.x == pytest.approx([1 / P])


def test_long_numbers_print_and_pickle():
    result = sparselp.solve(compound(300), exact=True)
    assert result.exact.objective == Fraction("1.000000123456789") ** 300
    assert str(result.exact.objective).endswith("/1" + "0" * 4500)
    assert f"{result.exact.x[-1]}" == str(result.exact.objective)
    assert "0" * 4500 in repr(result.exact)
    assert pickle.loads(pickle.dumps(result)).exact == result.exact


class Stopper:
    """A log that calls `stop` at the first exact pivot."""

    def __init__(self, stop):
        self.stop = stop

    def write(self, line):
        if line.startswith("Exact: pivot 1,"):
            self.stop()


def test_without_time_for_the_proof_the_floating_point_answer_is_kept(monkeypatch):
    def an_hour_passes():
        monkeypatch.setattr("sparselp.runtime.clock.Clock.elapsed", lambda clock: 3600.0)

    floating = sparselp.solve(hilbert(20), vertex=True)
    result = sparselp.solve(hilbert(20), exact=True, time_limit=1000, log=Stopper(an_hour_passes))
    assert (result.status, result.exact) == ("time_limit", None)
    assert f"which was '{floating.status}'" in result.message
    assert result.x.tolist() == floating.x.tolist()


def test_ctrl_c_ends_the_proof(monkeypatch):
    def press():
        raise KeyboardInterrupt

    monkeypatch.setattr("sparselp.runtime.interrupts._last_press", -np.inf)
    result = sparselp.solve(hilbert(20), exact=True, log=Stopper(press), callback=lambda row: None)
    assert (result.status, result.exact) == ("interrupted", None)


def test_a_limit_of_the_floating_point_solve_stands():
    result = sparselp.solve(hilbert(8), exact=True, max_iter=1)
    assert (result.status, result.exact) == ("iteration_limit", None)


def test_a_solver_and_a_batch_take_the_option():
    solver = sparselp.Solver(THIRDS, exact=True)
    assert solver.solve().exact.x[0] == Fraction(1, 3)
    solver.set_entries(0, 0, 1.1)
    assert solver.solve().exact.x[0] == Fraction(10, 11)
    assert solver.solve(exact=False).exact is None
    solver.add_rows([1.1, 0], 1.0000000000000002, None)
    assert_exactly_proved(solver.problem, solver.solve())
    batch = [random_lp(seed) for seed in range(8)]
    for problem, result in zip(batch, sparselp.solve_many(batch, exact=True), strict=True):
        assert_exactly_proved(problem, result)


def test_the_option_is_a_flag():
    with pytest.raises(ValueError, match="exact is 'yes'"):
        sparselp.solve(THIRDS, exact="yes")


def test_a_result_pickled_without_the_field_has_none():
    result = object.__new__(sparselp.Result)
    vars(result).update({name: value for name, value in vars(sparselp.solve(THIRDS)).items() if name != "exact"})
    assert result.exact is None
    assert pickle.loads(pickle.dumps(result)).exact is None


def test_an_ordinary_solve_loads_none_of_it():
    code = "import sys, sparselp; sparselp.solve([[1, 1]], [1], [1, 2], vertex=True); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "sparselp.simplex" in loaded
    assert "sparselp.exact" not in loaded


def test_public_lps(data):
    with (data / "expected.csv").open() as file:
        known = {row["name"]: row for row in csv.DictReader(file)}
    for name, problem in problems(data / "netlib", 1e4):
        result = sparselp.solve(problem, exact=True)
        assert result.exact is not None, name
        if known[name]["source"] == "koch-2004":
            assert result.objective == float(known[name]["objective"]), name
    for name, problem in problems(data / "infeasible", 1e4):
        assert sparselp.solve(problem, exact=True).status == "infeasible", name
