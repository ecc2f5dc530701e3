"""The ladder of `linsolve="auto"` and `precond="auto"`."""

from itertools import groupby

import pytest

from sparselp import solve
from sparselp.newton import policy
from sparselp.newton.direct.factorised import Factorised
from sparselp.newton.stable.factored import FactoredLSQR
from sparselp.study import packing_lp, sparse_lp


def rungs(result):
    return [name for name, _ in groupby(row.precond or row.solver for row in result.history)]


def changes(result):
    return [event for row in result.history for event in row.events if ": now " in event]


@pytest.fixture
def dear_factor(monkeypatch):
    """As on a large LP, a factorisation costs as much as very many steps."""
    monkeypatch.setattr(policy, "SMALL_FLOPS", 0.0)
    monkeypatch.setattr(policy, "FLOPS_PER_STEP_AND_ENTRY", 0.1)
    monkeypatch.setattr(policy, "TRIAL_STEPS", 30)


@pytest.mark.parametrize("linsolve", ["auto", "lsqr"])
def test_basis_takes_over_from_triangular(linsolve, dear_factor):
    result = solve(packing_lp(400, 1200), linsolve=linsolve)
    assert result.status == "optimal"
    assert rungs(result) == ["triangular", "basis"]
    assert changes(result) == ["LSQR stalled with triangular: now basis"]


@pytest.mark.parametrize(("linsolve", "top"), [("auto", "normal"), ("lsqr", "block_chol")])
def test_the_factor_takes_over_where_no_lu_fits(linsolve, top, dear_factor, monkeypatch):
    monkeypatch.setattr(policy, "available_bytes", lambda: 0)
    monkeypatch.setattr(policy, "MAX_LSQR_STEPS", 200)
    result = solve(packing_lp(400, 1200), linsolve=linsolve)
    assert result.status == "optimal"
    assert rungs(result) == ["triangular", top]
    assert changes(result) == [f"LSQR stalled with triangular: now {top}"]


def test_a_failed_hand_over_is_undone(monkeypatch):
    def fails(self, g, rp, dx, dy, required, warm=False):
        dy.fill(1e9)
        return False

    def falls_short(self, *arguments, **keywords):
        solve_by_factor(self, *arguments, **keywords)
        self.shortfall = 1e9
        return False

    solve_by_factor = Factorised.solve
    monkeypatch.setattr(Factorised, "solve", falls_short)
    monkeypatch.setattr(FactoredLSQR, "solve", fails)
    monkeypatch.setattr(policy, "LATE", 1e-3)
    result = solve(packing_lp(100, 300))
    events = [event for row in result.history for event in row.events]
    assert (result.status, rungs(result)) == ("optimal", ["normal"])
    assert events.count("LSQR stalled too: back to normal") == 1


def test_a_cheap_factor_is_taken_at_once():
    assert rungs(solve(packing_lp(100, 300))) == ["normal"]


def test_a_named_triangular_does_not_climb(dear_factor):
    result = solve(packing_lp(100, 300), precond="triangular")
    assert (result.status, rungs(result)) == ("optimal", ["triangular"])


def test_triangular_without_a_slack_basis_says_what_runs():
    result = solve([[1, 2, 3, 1], [3, 1, 1, 2]], [4, 5], [1, 1, 2, 2], precond="triangular", presolve=False)
    assert (result.status, rungs(result)) == ("optimal", ["basis"])
    assert changes(result) == ["triangular needs a slack basis and the weighted Jacobian: now basis"]


def test_a_projection_by_another_preconditioner_says_so():
    result = solve(sparse_lp(100, 200).problem, precond="diag", tol=1e-12)
    assert "projected with triangular" in result.history[-1].events
