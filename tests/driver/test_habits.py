"""An LP keeps its status and its optimum, however a modeller writes it."""

import io

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from sparselp import Problem, solve
from tests.oracle import INF, bounds_of, events, highs, planted, random_lp


def in_units(p, rng):
    R, C = (10 ** rng.uniform(-4, 4, size) for size in p.A.shape)
    bounds = {"row_lower": p.row_lower * R, "row_upper": p.row_upper * R}
    return p.replace(A=R[:, None] * p.A * C, c=p.c * C, col_lower=p.col_lower / C, col_upper=p.col_upper / C, **bounds)


def with_penalties(p, rng):
    I = np.eye(p.A.shape[0])
    price = (-1 if p.maximize else 1) * 10 ** rng.uniform(9, 13) * rng.uniform(1, 2, 2 * len(I))
    bounds = {"col_lower": np.r_[p.col_lower, 0 * price], "col_upper": np.r_[p.col_upper, np.full(len(price), INF)]}
    return p.replace(A=np.hstack([p.A.toarray(), I, -I]), c=np.r_[p.c, price], **bounds)


def with_stand_ins(p, rng):
    huge = 10.0 ** rng.integers(9, 16)
    return p.replace(col_lower=p.col_lower.clip(-huge), col_upper=p.col_upper.clip(None, huge))


def with_dust(p, rng):
    dust = rng.normal(size=p.A.shape) * 10 ** rng.uniform(-19, -16, p.A.shape) * (rng.random(p.A.shape) < 0.1)
    return p.replace(A=p.A + dust * (p.A.nnz > 0))


def as_rows(p, rng):
    (lower, upper), rows = bounds_of(p), np.vstack([p.A.toarray(), np.eye(len(p.c))])
    G, h = np.vstack([rows, -rows]), np.r_[upper, -lower]
    order = rng.permutation(np.flatnonzero(h < INF))
    return p.replace(A=G[order], row_lower=None, row_upper=h[order], col_lower=None, col_upper=None)


def as_dual(p, rng):
    p, sense = as_rows(p, rng), 1 if p.maximize else -1
    b = sense * p.c
    return Problem(p.A.T, sense * p.row_upper, row_lower=b, row_upper=b, offset=p.offset, maximize=not p.maximize)


# Each with the statuses that it keeps: a penalty makes any LP feasible, and a stand-in makes it bounded.
HABITS = {
    in_units: ("optimal", "infeasible", "unbounded"),
    with_penalties: ("optimal", "unbounded"),
    with_stand_ins: ("optimal", "infeasible"),
    with_dust: ("optimal", "infeasible", "unbounded"),
    as_rows: ("optimal", "infeasible", "unbounded"),
    as_dual: ("optimal",),
}


@pytest.mark.parametrize("habit", HABITS)
@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32), st.sampled_from([4, 9, 25]))
def test_a_habit_changes_nothing(habit, seed, size):
    problem = random_lp(seed, size)
    status, objective = highs(problem)
    if status in HABITS[habit]:
        result = solve(habit(problem, np.random.default_rng(seed)))
        assert result.status == status
        assert status != "optimal" or result.objective == pytest.approx(objective, 1e-6, 1e-6)


def test_unpaid_penalties_cost_no_iterations():
    A, b, c, _ = planted(30, 70)
    plain = Problem(A, c, row_lower=b, row_upper=b)
    assert solve(with_penalties(plain, np.random.default_rng(0))).iterations <= solve(plain).iterations + 1


def test_penalties_that_must_be_paid_are():
    problem = Problem([[1, 1, 1, 0], [1, 0, 0, 1]], [1, 2, 1e9, 2e9], row_lower=[5, 0], col_upper=[1, 1, INF, INF])
    result = solve(problem)
    assert result.x == pytest.approx([1, 1, 3, 0])
    assert result.y == pytest.approx([1e9, 0], abs=10)


def test_a_penalty_that_is_worth_paying_is_paid():
    result = solve(Problem([[1e-10, 1], [1e-10, 2]], [1, 1e9], row_lower=1))
    assert result.objective == pytest.approx(5e8 + 5e8)
    assert result.x[1] == pytest.approx(1)


def test_dust_is_reported_and_changes_no_iteration():
    A, b, c, _ = planted(40, 90)
    clean = Problem(A, c, row_lower=b, row_upper=b)
    dusty = solve(with_dust(clean, np.random.default_rng(0)), log=(log := io.StringIO()))
    assert [row.mu for row in dusty.history] == [row.mu for row in solve(clean).history]
    assert "negligible in both their row and their column" in log.getvalue()


@pytest.mark.parametrize("entry", [1e-13, 1e-14])
def test_a_small_entry_that_matters_counts(entry):
    A = sp.csr_array([[entry, 1, 0], [1, 0, -1]])
    result = solve(Problem(A, [0, 0, entry], row_lower=[2, 0], row_upper=[INF, 0], col_upper=[INF, 1, INF]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1)), events(result)
