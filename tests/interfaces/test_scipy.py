import sys
from types import ModuleType

import numpy as np
import pytest
import scipy.optimize

import sparselp


def library(monkeypatch, name, source):
    module = ModuleType(name)
    monkeypatch.setitem(sys.modules, name, module)
    exec(source, vars(module))
    return module


def is_ours(linprog):
    return "sparselp" in linprog([1], bounds=(1, 2)).message


def test_names_bound_before_and_within_the_block_change_and_change_back(monkeypatch):
    scipys = scipy.optimize.linprog
    early = library(monkeypatch, "early", "from scipy.optimize import linprog as lp\nfrom sparselp import linprog")
    with pytest.raises(ZeroDivisionError), sparselp.as_scipy_linprog():
        with sparselp.as_scipy_linprog():
            late = library(monkeypatch, "late", "from scipy.optimize import linprog")
        assert all(map(is_ours, [scipy.optimize.linprog, early.lp, late.linprog]))
        raise ZeroDivisionError
    assert scipy.optimize.linprog is early.lp is late.linprog is scipys
    assert early.linprog is sparselp.linprog


@pytest.mark.parametrize(("quantile", "alpha"), [(0.5, 0), (0.9, 0.01)])
def test_scikit_learns_quantile_regression_is_that_with_highs(quantile, alpha, capsys):
    linear_model = pytest.importorskip("sklearn.linear_model")
    rng = np.random.default_rng(0)
    X = rng.normal(size=(201, 4))
    y = X @ [1, -2, 0, 3] + rng.standard_t(2, 201)
    theirs = linear_model.QuantileRegressor(quantile=quantile, alpha=alpha).fit(X, y)
    ours = linear_model.QuantileRegressor(quantile=quantile, alpha=alpha, solver_options={"verbose": True})
    with sparselp.as_scipy_linprog():
        ours.fit(X, y)
    assert "objective" in capsys.readouterr().out  # our log
    np.testing.assert_allclose([*ours.coef_, ours.intercept_], [*theirs.coef_, theirs.intercept_], atol=1e-8)


def test_a_quantile_regression_on_powers_of_the_day_is_as_good_as_with_highs():
    linear_model = pytest.importorskip("sklearn.linear_model")
    day = np.arange(365.0)
    X = day[:, None] ** np.arange(1, 6)  # up to 6e12
    y = day / 10 + np.random.default_rng(0).normal(size=365)

    def deviation():
        return abs(linear_model.QuantileRegressor(alpha=0).fit(X, y).predict(X) - y).sum()

    theirs = deviation()
    with sparselp.as_scipy_linprog():
        assert deviation() == pytest.approx(theirs, rel=1e-7)


@pytest.mark.parametrize("unit", [1e9, 1e12, 1e13])
def test_a_median_regression_does_not_depend_on_the_unit_of_a_regressor(unit):
    rng = np.random.default_rng(0)
    n = 20
    size = rng.lognormal(size=n)
    y = 2 * size + rng.normal(size=n)

    def deviation(linprog, unit):
        X = np.c_[np.ones(n), unit * size]
        return linprog(np.r_[np.zeros(4), np.full(2 * n, 0.5)], A_eq=np.c_[X, -X, np.eye(n), -np.eye(n)], b_eq=y).fun

    assert deviation(sparselp.linprog, unit) == pytest.approx(deviation(scipy.optimize.linprog, 1.0), rel=1e-9)
