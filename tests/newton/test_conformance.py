"""Every Newton solver against the full Newton system, with bounds of every kind."""

import numpy as np
import pytest

from sparselp import Problem
from sparselp.context import Context
from sparselp.ipm.directions import NewtonSystem
from sparselp.ipm.point import Point, measure, new_point, new_residuals
from sparselp.linalg.sparse import to_scipy
from sparselp.model.lp import minimisation
from sparselp.model.standard import Standard
from sparselp.newton.interface import Accuracy
from sparselp.newton.policy import newton_solver
from sparselp.options import Options
from tests.oracle import INF, planted
from tests.test_solve import MODES


def standard_form(dependent):
    A, b, c, _ = planted(12, 30, density=0.3)
    A = A.toarray()
    if dependent:
        A[0], b[0] = A[1] - A[2], b[1] - b[2]
    upper = np.where(np.arange(30) % 3, INF, 5.0)
    slack = np.arange(12) > 8
    return Standard(minimisation(Problem(A, c, row_lower=b - slack, row_upper=b, col_upper=upper)), scale=True)


@pytest.mark.parametrize("dependent", [False, True])
@pytest.mark.parametrize("mode", MODES, ids=str)
def test_the_solver_meets_the_accuracy_that_is_required(mode, dependent):
    standard, rng = standard_form(dependent), np.random.default_rng(0)
    A = to_scipy(standard.form.A).toarray()
    m, n = A.shape
    solver = newton_solver(standard.form.A, standard.At, Context(Options(**mode)))
    for spread in (0, 2):
        X, Z = 10 ** rng.uniform(-spread, spread, (2, n))
        g, rp, dx, dy = rng.normal(size=n), A @ rng.normal(size=n), np.empty(n), np.empty(m)
        solver.update(X, Z)
        assert solver.solve(g, rp, dx, dy, Accuracy(1e-8, 1e-8))
        full = np.block(
            [[A, np.zeros((m, m + n))], [np.zeros((n, n)), A.T, np.eye(n)], [np.diag(Z), 0 * A.T, np.diag(X)]]
        )
        exact = np.linalg.lstsq(full, np.r_[rp, g, np.zeros(n)])[0]
        assert dx == pytest.approx(exact[:n], abs=1e-5)
        assert A.T @ dy == pytest.approx(A.T @ exact[n : n + m], abs=1e-5)


def late_iterate(kind, m, n, decades, rng):
    """X and Z near the central path, at most about 1, with a D^2 that spans so many decades."""
    mu, heavy = 10.0 ** (-decades / 2), {"nondegenerate": m, "primal degenerate": m - 4, "dual degenerate": m + 6}
    X = np.where(np.arange(n) < heavy[kind], 1.0, mu) if kind in heavy else mu ** rng.permutation(np.linspace(0, 1, n))
    X = X * rng.uniform(0.5, 2, n)
    return X, mu / X * rng.uniform(0.5, 2, n)


@pytest.mark.parametrize("kind", ["nondegenerate", "primal degenerate", "dual degenerate", "graded"])
@pytest.mark.parametrize("dependent", [False, True])
@pytest.mark.parametrize("mode", MODES, ids=str)
def test_forty_decades(mode, dependent, kind):
    """Each direction is finite, and is called accurate only if it is. Where J is nonsingular, it must be."""
    standard, rng = standard_form(dependent), np.random.default_rng(0)
    A = to_scipy(standard.form.A).toarray()
    m, n = A.shape
    solver = newton_solver(standard.form.A, standard.At, Context(Options(**mode)))
    for decades in (8, 16, 24, 32, 40):
        X, Z = late_iterate(kind, m, n, decades, rng)
        g, dx, dy = Z * rng.uniform(0.5, 1.5, n), np.full(n, np.nan), np.full(m, np.nan)
        required = Accuracy(1e-12, 3e-3 * np.sqrt(X @ Z))
        solver.update(X, Z)
        accurate = solver.solve(g, np.zeros(m), dx, dy, required)
        assert np.isfinite(dx).all()
        assert np.isfinite(dy).all()
        rounding = 1e-15 * X * (abs(A.T) @ abs(dy))
        error = np.maximum(abs(Z * dx - X * (A.T @ dy - g)) - rounding, 0.0) / np.sqrt(X * Z)
        met = abs(A @ dx).max() <= 2 * required.primal and np.linalg.norm(error) <= 2 * required.complementarity
        assert met or not accurate
        singular = kind == "primal degenerate" and decades > 16  # the light columns drown in their rows' rounding
        assert accurate or singular or (mode.get("precond") == "none" and decades > 24)


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_a_full_step_reaches_linear_feasibility(mode):
    standard, rng = standard_form(False), np.random.default_rng(0)
    form, p = standard.form, len(standard.form.bounds.column)
    point = Point(rng.normal(size=form.A.n), rng.normal(size=form.A.m), *rng.uniform(0.5, 2, (2, p)))
    residuals, d, rc = new_residuals(form), new_point(form), rng.normal(size=p)
    directions = NewtonSystem(form, newton_solver(form.A, standard.At, Context(Options(**mode))), residuals)
    directions.factorise(point, measure(form, point, residuals))
    directions.solve(rc, d)
    after = measure(form, Point(*map(np.add, point, d)), new_residuals(form))
    assert max(after.rp, after.rs, after.rd) < 1e-10
    assert point.z * d.s + point.s * d.z == pytest.approx(rc, abs=0.05)
