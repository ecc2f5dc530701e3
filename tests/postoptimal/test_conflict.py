import numpy as np
import pytest

import sparselp
from sparselp import Problem, conflict
from sparselp.runtime.clock import Clock, OutOfTime
from tests.oracle import INF, assert_proved, highs_with, random_lp

ORDERS = Problem(
    [[1, 1, 0], [0, 1, 1], [2, 1, 0]],
    [1, 1, 1],
    row_lower=[10, -INF, -INF],
    row_upper=[10, 50, 12.5],
    col_upper=[INF, 6, INF],
    row_names=["demand", "storage", "labour"],
    col_names=["tables", "chairs", "desks"],
)


def verdict(problem):
    """Of HiGHS with its presolve, without which it gives up on some of these sets."""
    highs = highs_with(problem)
    highs.setOptionValue("presolve", "on")
    highs.run()
    return highs.modelStatusToString(highs.getModelStatus()).lower()


def assert_irreducible(problem, why):
    part = why.problem
    assert why.irreducible
    assert verdict(part) == "infeasible"
    assert part.A.nnz == problem.A[why.rows].nnz
    for line in ("row", "col"):
        lower, upper = getattr(part, f"{line}_lower"), getattr(part, f"{line}_upper")
        members = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
        for side, bound in (("lower", lower), ("upper", upper)):
            given = getattr(problem, f"{line}_{side}")[getattr(why, f"{line}s")]
            assert (np.isinf(bound[members]) | (bound[members] == given)).all()
        for k in members:
            out = np.arange(len(lower)) == k
            rest = {f"{line}_lower": np.where(out, -INF, lower), f"{line}_upper": np.where(out, INF, upper)}
            assert verdict(part.replace(**rest)) == "optimal"


def test_a_conflict_is_printed_by_name_with_its_numbers():
    why = conflict(ORDERS)
    assert (list(why.rows), list(why.cols)) == ([0, 2], [1])
    assert str(why).splitlines() == [
        "2 rows and the bounds of 1 column cannot hold together.",
        "Rows",
        "  demand: tables + chairs >= 10",
        "  labour: 2 tables + chairs <= 12.5",
        "Bounds",
        "  chairs <= 6",
    ]


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("spread", [0, 2])
def test_conflicts_of_random_lps_are_irreducible(presolve, spread):
    problems = [random_lp(seed, size=12, spread=spread) for seed in range(150)]
    infeasible = [problem for problem in problems if sparselp.solve(problem).status == "infeasible"]
    assert len(infeasible) > 10
    for problem in infeasible:
        assert_irreducible(problem, conflict(problem, presolve=presolve))


def test_crossed_bounds_are_a_conflict_alone():
    why = conflict(ORDERS.replace(col_lower=[0, 7, 0]))
    assert (list(why.rows), list(why.cols), why.irreducible) == ([], [1], True)
    assert "7 <= chairs <= 6" in str(why)
    assert list(conflict(ORDERS.replace(row_lower=[0, 51, 0])).rows) == [1]


@pytest.mark.parametrize("c", [[1, 1], [-1, -1]], ids=["optimal", "unbounded"])
def test_a_feasible_lp_is_refused(c):
    with pytest.raises(ValueError, match="feasible to within tol=1e-08, so it has no conflict"):
        conflict(Problem([[1, 1]], c, row_lower=1))


def test_the_time_limit_gives_the_set_so_far(monkeypatch):
    with pytest.raises(TimeoutError):
        conflict(ORDERS, time_limit=0)

    def expire(*_):
        raise OutOfTime

    conflict_of = sparselp.postoptimal.search.conflict_of

    def and_then_time_runs_out(*arguments, **keywords):
        monkeypatch.setattr(Clock, "check", expire)
        return conflict_of(*arguments, **keywords)

    monkeypatch.setattr("sparselp.postoptimal.search.conflict_of", and_then_time_runs_out)
    why = conflict(ORDERS)
    assert not why.irreducible
    assert "not yet irreducible" in str(why)
    assert verdict(why.problem) == "infeasible"


def test_names_stay_text():
    assert "\x1b" not in str(conflict(ORDERS.replace(row_names=["\x1b[2J", "b", "c"])))


@pytest.mark.parametrize("name", ["bgetam", "box1", "chemcom", "forest6", "klein1", "pang", "woodinfe"])
def test_public_lps(data, name):
    problem = sparselp.read(data / "infeasible" / f"{name}.mps.gz")
    assert_irreducible(problem, conflict(problem))


@pytest.mark.parametrize("name", ["qual", "refinery", "vol1"])
def test_ill_conditioned_conflicts(data, name):
    """Their multipliers span many decades. HiGHS gives up on some of these sets, so the proofs are checked instead."""
    why = conflict(sparselp.read(data / "infeasible" / f"{name}.mps.gz"))
    part = why.problem
    assert why.irreducible
    result = sparselp.solve(part)
    assert result.status == "infeasible"
    assert_proved(part, result)
    for i in range(0, len(why.rows), 10):
        out = np.arange(len(why.rows)) == i
        rest = part.replace(row_lower=np.where(out, -INF, part.row_lower), row_upper=np.where(out, INF, part.row_upper))
        result = sparselp.solve(rest)
        assert result.status == "optimal"
        assert_proved(rest, result)
