"""Every claim comes with its proof, on the kinds of LP that solvers get wrong."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from sparselp import Problem, solve
from sparselp.model.lp import minimisation
from sparselp.verify.certificates import farkas_proof, ray_proof
from sparselp.verify.claim import claim_of
from tests.oracle import INF, assert_proved, highs, planted, random_lp, violation
from tests.test_solve import MODES


def lp(A, c, rows=(-INF, INF), cols=(0, INF)):
    return Problem(A, c, row_lower=rows[0], row_upper=rows[1], col_lower=cols[0], col_upper=cols[1])


def equations(A, b, c, cols=(0, INF)):
    return lp(A, c, (b, b), cols)


KINDS = {
    "nothing": (lp(np.zeros((0, 0)), []), 0),
    "no rows": (lp(np.zeros((0, 3)), [1, -1, 0], cols=([1, 0, -INF], [INF, 2, INF])), -1),
    "no rows, a ray": (lp(np.zeros((0, 2)), [1, -1]), "unbounded"),
    "no columns": (lp(np.zeros((2, 0)), [], (-1, 1)), 0),
    "no columns, 0 >= 1": (lp(np.zeros((2, 0)), [], ([-1, 1], INF)), "infeasible"),
    "no bounds at all": (equations([[1, 1], [1, -1]], [3, 1], [1, 1], (-INF, INF)), 3),
    "no bounds, a ray": (equations([[1, 1]], [3], [1, 2], (-INF, INF)), "unbounded"),
    "zero cost": (equations([[1, 2, 3], [1, -1, 0]], [6, 0], [0, 0, 0]), 0),
    "all fixed": (equations([[1, 2]], [5], [1, 1], ([1, 2], [1, 2])), 3),
    "all fixed, off": (equations([[1, 2]], [6], [1, 1], ([1, 2], [1, 2])), "infeasible"),
    "all fixed, to rounding": (equations([[0.1, 0.2], [0.7, 0.1]], [0.3, 0.8], [1, 1], (1, 1)), 2),
    "empty row and column": (equations([[1, 1, 0], [0, 0, 0]], [1, 0], [1, 2, 3]), 1),
    "0 x = 3": (equations([[1, 1], [0, 0]], [1, 3], [1, 1]), "infeasible"),
    "column bounds crossed": (lp([[1, 1]], [1, 1], cols=([0, 2], [1, 1])), "infeasible"),
    "row bounds crossed": (lp([[1, 1]], [1, 1], (2, 1)), "infeasible"),
    "dependent": (equations([[1, 1, 0], [0, 1, 1], [1, 2, 1]], [1, 1, 2], [1, 3, 1]), 2),
    "dependent, off": (equations([[1, 1, 0], [0, 1, 1], [1, 2, 1]], [1, 1, 2.001], [1, 3, 1]), "infeasible"),
    "two inequalities": (lp([[1, 2], [-1, -2]], [1, 1], (-INF, [4, -4])), 2),
    "split free column": (equations([[1, -1, 1], [2, -2, -1]], [-1, -5], [1, -1, 0]), -2),
    "unbounded face": (lp([[1, -1, 1]], [1, -1, 2], (1, INF)), 1),
    "thirds": (equations([[1, 1, 1]], [1], [1, 1, 1], (0, 1 / 3)), 1),
    "tenths": (lp([[1, 1]], [1, 1], (-INF, 0.3), ([0.1, 0.2], INF)), 0.3),
    "infeasible both ways": (lp([[1, -1], [-1, 1]], [-1, -1], (1, INF)), "infeasible"),
    "a ray": (lp([[1, -1], [1, -2]], [-1, 0], (-INF, 1)), "unbounded"),
    "big M": (lp([[1, -1e9], [1, 0]], [1, 1e9], ([-INF, 5], [0, INF]), (0, [INF, 1])), 10),
    "large right-hand side": (equations([[1, 1, 0], [1, 0, -1]], [1e9 + 1, 1e9], [2, 1, 1]), 2e9 + 1),
    "large right-hand side, off": (lp([[1, 1], [1, 1]], [1, 1], ([1e9 + 1e3, -INF], [INF, 1e9])), "infeasible"),
    "tiny coefficient": (lp([[1e-10, 1e6], [0, 1]], [1, 0], ([1, -INF], [INF, 0])), 1e10),
    "a far optimum": (lp(np.eye(5) - 1000 * np.eye(5, k=-1), [0, 0, 0, 0, 1], ([1, 0, 0, 0, 0], INF)), 1e12),
    "nearly a ray": (lp([[1, -1], [-1, 1 + 1e-6]], [-1, 0], (-INF, [0, 1])), -1e6),
}


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_kinds(kind, presolve):
    problem, expected = KINDS[kind]
    result = solve(problem, presolve=presolve)
    assert_proved(problem, result)
    assert (result.status if isinstance(expected, str) else pytest.approx(result.objective, 1e-7, 1e-7)) == expected


@pytest.mark.parametrize("mode", MODES, ids=str)
@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_proofs_under_every_solver(status, mode):
    A, b, c, _ = planted(12, 30, density=0.4)
    if status == "infeasible":
        problem = lp(sp.vstack([A, c[None]]), c, (np.r_[b, -INF], np.r_[b, solve(A, b, c).objective - 1]))
    else:
        problem = equations(sp.hstack([A, -A.sum(axis=1)[:, None]]), b, np.r_[c, -c.sum() - 1])
    result = solve(problem, presolve=False, **mode)
    assert result.status == status
    assert_proved(problem, result)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("huge", [1e8, 1e10, 1e12, 1e15])
def test_bounds_that_stand_in_for_infinity(huge, presolve):
    A, b, c, x = planted(20, 50)
    one_sided = equations(A, b, c, (0, huge))
    result = solve(one_sided, presolve=presolve)
    assert_proved(one_sided, result)
    assert result.x == pytest.approx(x, abs=1e-6)
    two_sided = equations(A, b, c, (np.where(x > 0, -huge, 0), huge))
    result = solve(two_sided, presolve=presolve)
    assert result.status == "optimal"
    assert result.x == pytest.approx(x, abs=1e-6)
    assert violation(two_sided, result.x) < 1e-8


def test_a_huge_bound_that_binds_is_kept():
    result = solve(lp([[1, -1], [1, -2]], [-1, 0], (-INF, 1), (0, 1e12)), presolve=False)
    assert result.objective == pytest.approx(-1e12)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32), st.sampled_from([4, 9, 25]), st.sampled_from([0, 3]), st.booleans())
def test_random_lps_agree_with_highs(seed, size, spread, presolve):
    problem = random_lp(seed, size, spread)
    status, objective = highs(random_lp(seed, size))
    result = solve(problem, presolve=presolve)
    assert_proved(problem, result)
    if status in ("optimal", "infeasible", "unbounded"):
        assert result.status == status
    if status == "optimal":
        assert result.objective == pytest.approx(objective, 1e-6, 1e-6)


def test_a_huge_variable_cannot_hide_a_broken_row():
    problem = minimisation(equations(np.eye(2), [1e12, 1], [0, 0]))
    assert claim_of(problem, np.array([1e12, 2]), np.zeros(2)).errors.primal > 0.1
    assert max(claim_of(problem, np.array([1e12, np.nan]), np.zeros(2)).errors) == INF


def test_noise_on_a_null_combination_proves_nothing():
    rows = lp([[1, -1, 0], [-1, 1, 0], [1, 0, -1], [0, 0, 1]], [0, 0, 0], ([0, 0, 0, 1], INF), (-INF, INF))
    assert farkas_proof(minimisation(rows), np.array([1, 1, 1e-17, 1e-17])) is None
    columns = equations([[1, -1, 1], [-1, 1, 0]], [1, 0], [0, 0, -1])
    assert ray_proof(minimisation(columns), np.array([1, 1, 1e-17])) is None


def test_near_proofs_are_refused():
    assert farkas_proof(minimisation(KINDS["a far optimum"][0]), 1000.0 ** -np.arange(5)) is None
    assert farkas_proof(minimisation(KINDS["tenths"][0]), np.array([-1.0])) is None
    assert ray_proof(minimisation(KINDS["nearly a ray"][0]), np.ones(2)) is None
