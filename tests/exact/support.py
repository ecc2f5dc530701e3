"""A check in plain fractions that shares nothing with the package, and LPs that doubles cannot decide."""

from fractions import Fraction

import numpy as np

import sparselp
from tests.oracle import bounds_of


def typed(doubles):
    return np.array([Fraction(repr(v)) if np.isfinite(v) else v for v in np.ravel(doubles).tolist()], object)


def assert_exactly_proved(problem, result):
    exact, sense = result.exact, -1 if problem.maximize else 1
    assert exact is not None, result.message
    A, c = typed(problem.A.toarray()).reshape(problem.A.shape), typed(problem.c)
    lower, upper = map(typed, bounds_of(problem))

    def values(x):
        return np.append(A @ np.array(x, object), x)

    def dual_objective(y, c):
        prices = np.append(y, c - A.T @ y)
        return sum(price * (lower if price > 0 else upper)[k] for k, price in enumerate(prices) if price)

    if result.status == "infeasible":
        assert (lower > upper).any() or dual_objective(np.array(exact.certificate, object), 0) > 0
        return
    assert ((lower <= values(exact.x)) & (values(exact.x) <= upper)).all()
    if result.status == "unbounded":
        rates = values(exact.certificate)
        assert all(abs((upper if rate > 0 else lower)[k]) == np.inf for k, rate in enumerate(rates) if rate)
        assert sense * (c @ np.array(exact.certificate)) < 0
    else:
        assert result.status == "optimal"
        cost = c @ np.array(exact.x, object)
        assert sense * cost == dual_objective(sense * np.array(exact.y, object), sense * c)
        assert exact.objective == cost + typed(problem.offset)[0]


def hilbert(n):
    H = 1 / (np.arange(n)[:, None] + np.arange(n) + 1)
    return sparselp.Problem(H, H.sum(axis=0), row_lower=H.sum(axis=1))


def compound(periods, rate=1.000000123456789):
    """The last x is rate^periods, which has 15 digits for each period above the line, and as many below."""
    A = np.eye(periods + 1) - rate * np.eye(periods + 1, k=-1)
    return sparselp.Problem(A, np.arange(periods + 1) == periods, row_lower=np.arange(periods + 1) == 0)
