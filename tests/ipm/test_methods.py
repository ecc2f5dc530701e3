"""The settings of the loop, and the events that they leave in the history."""

import numpy as np
import pytest

from sparselp import Method, Problem, solve
from sparselp.context import Context
from sparselp.finish import purify
from sparselp.ipm.directions import NewtonSystem
from sparselp.ipm.point import Point, measure, new_residuals
from sparselp.model.lp import minimisation
from sparselp.model.standard import Standard
from sparselp.newton.policy import newton_solver
from tests.oracle import events, planted

A, b, c, x = planted(40, 90)


@pytest.mark.parametrize(
    "settings",
    [
        {"start": "ones"},
        {"start": "n", "centering": "mu", "step": "growing", "scale": False},
        {"centering": "capped", "correctors": 0, "step": "fraction"},
        {"centering": "steps", "joint_steps": True},
        {"step": "boundary"},
        {"pivot": "big", "refine": False},
    ],
    ids=str,
)
def test_each_variant_converges(settings):
    result = solve(A, b, c, method=Method(**settings))
    assert result.status == "optimal"
    assert result.x == pytest.approx(x, abs=1e-6)


@pytest.mark.parametrize("linsolve", ["normal", "lsqr"])
def test_purification_gives_exact_zeros_in_no_more_iterations(linsolve):
    pure, plain = (solve(A, b, c, tol=1e-13, linsolve=linsolve, method=Method(purify=p)) for p in (True, False))
    assert "purified: 40 of 90 columns" in events(pure)
    assert np.array_equal(pure.x == 0, x == 0)
    assert pure.iterations <= plain.iterations


def test_a_wrong_face_is_undone(monkeypatch):
    monkeypatch.setattr("sparselp.finish.finish.tapia_indicators", lambda path: (~purify.tapia_indicators(path)[0], 0))
    result = solve(A, b, c, tol=1e-12)
    assert result.status == "optimal"
    assert "wrong face, undone" in events(result)
    assert "purified" not in events(result)


@pytest.mark.parametrize("test", ["condition", "kantorovich"])
def test_pure_newton_steps_finish(test):
    A, b, c, x = planted(3, 6, density=0.5)
    method = Method(pure_newton=test, purify=False, centering="steps", step="fraction", step_fraction=0.9)
    result = solve(A, b, c, tol=1e-14, linsolve="stable_direct", presolve=False, method=method)
    last = result.history[-1]
    assert result.x == pytest.approx(x, abs=1e-13)
    assert "pure Newton step" in last.events
    assert last.primal_step == last.dual_step == 1


def test_failed_pure_newton_steps_go_back(monkeypatch):
    monkeypatch.setattr("sparselp.finish.pure_newton.admitted", lambda path, test: True)
    monkeypatch.setattr("sparselp.finish.finish.GATE_ERROR", np.inf)
    result = solve(A, b, c, method=Method(pure_newton="condition", start="n"))
    assert "back to the interior point" in events(result)
    assert result.x == pytest.approx(x, abs=1e-6)


def test_a_free_column_weighs_less_once_it_rests():
    lp = minimisation(Problem([[1.0, 1.0]], [1.0, 0.0], row_lower=1, row_upper=1, col_lower=[0, None]))
    standard = Standard(lp, scale=False)
    form, residuals = standard.form, new_residuals(standard.form)
    system = NewtonSystem(form, newton_solver(form.A, standard.At, Context()), residuals)
    horizons = []
    for free in (2.0, 2.0, -2.0):
        point = Point(np.array([1.0, free]), np.zeros(1), np.ones(1), np.ones(1))
        system.factorise(point, measure(form, point, residuals))
        assert system.diagonals.X[0] == system.diagonals.Z[0] == 1
        horizons.append(system.diagonals.X[1])
    at_first, at_rest, moving_again = horizons
    assert 0 < 5 * at_rest < moving_again <= at_first < np.inf
