"""Checks of an answer that share no code with the package, and random LPs of every status."""

import highspy
import numpy as np
import scipy.sparse as sp

import sparselp

INF = np.inf


def events(result):
    """Everything that the history notes, as one string."""
    return " ".join(event for row in result.history for event in row.events)


def bounds_of(problem):
    return np.r_[problem.row_lower, problem.col_lower], np.r_[problem.row_upper, problem.col_upper]


def violation(problem, x):
    """The largest violation of a bound, against that row's own terms."""
    lower, upper = bounds_of(problem)
    value, terms = np.r_[problem.A @ x, x], np.r_[abs(problem.A) @ abs(x), abs(x)]
    return (abs(np.clip(value, lower, upper) - value) / (1 + terms)).max(initial=0)


def kkt_error(problem, result):
    sense = -1 if problem.maximize else 1
    c, y = sense * problem.c, sense * result.y
    dual = np.r_[y, c - problem.A.T @ y]
    dual[abs(dual) <= 1e-15 * np.r_[0 * y, abs(c) + abs(problem.A.T) @ abs(y)]] = 0  # rounding prices no bound
    priced = np.where(dual > 0, *bounds_of(problem))
    absent = np.isinf(priced)
    primal_objective, dual_objective = c @ result.x, dual[~absent] @ priced[~absent]
    return max(
        violation(problem, result.x),
        abs(dual[absent]).max(initial=0) / (1 + max(abs(c).max(initial=0), abs(problem.A.T @ y).max(initial=0))),
        abs(primal_objective - dual_objective) / (1 + abs(primal_objective) + abs(dual_objective)),
    )


def assert_proved(problem, result, tol=1e-8):
    """The result's claim holds."""
    A, v = problem.A, result.certificate
    lower, upper = bounds_of(problem)
    if result.status == "optimal":
        assert kkt_error(problem, result) <= tol
    elif result.status == "unbounded":
        assert violation(problem, result.x) <= tol
        assert (-1 if problem.maximize else 1) * (problem.c @ v) < 0
        rate, terms = np.r_[A @ v, v], np.r_[abs(A) @ abs(v), abs(v)]
        assert (abs(rate) <= 1e-12 * terms)[np.isfinite(np.where(rate > 0, upper, lower))].all()
    else:
        assert result.status == "infeasible", result.message
        if not (lower > upper).any():
            dual, terms = np.r_[v, -A.T @ v], np.r_[abs(v), abs(A.T) @ abs(v)]
            counts = abs(dual) > 1e-12 * terms
            assert dual[counts] @ np.where(dual > 0, lower, upper)[counts] > 0


def highs_with(problem):
    """HiGHS's simplex solver, holding the problem as a minimisation."""
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = problem.A.shape
    lp.col_lower_, lp.col_upper_ = problem.col_lower, problem.col_upper
    lp.row_lower_, lp.row_upper_ = problem.row_lower, problem.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = problem.A.indptr, problem.A.indices, problem.A.data
    lp.col_cost_ = -problem.c if problem.maximize else problem.c
    solver = highspy.Highs()
    for option in [("output_flag", False), ("solver", "simplex"), ("presolve", "off")]:
        solver.setOptionValue(*option)
    solver.passModel(lp)
    return solver


def highs(problem):
    """HiGHS's status and objective."""
    solver = highs_with(problem)
    solver.run()
    objective = solver.getInfo().objective_function_value
    status = solver.modelStatusToString(solver.getModelStatus()).lower()
    return status, (-objective if problem.maximize else objective) + problem.offset


def _bounds_around(value, rng, kinds):
    below, above = rng.integers(0, 3, (2, len(value)))
    kind = rng.choice(5, len(value), p=kinds)  # lower, upper, both, fixed, free
    lower = np.select([np.isin(kind, (0, 2)), kind == 3], [value - below, value], -INF)
    upper = np.select([np.isin(kind, (1, 2)), kind == 3], [value + above, value], INF)
    return lower, upper


def random_lp(seed, size=9, spread=0.0):
    """A small degenerate LP of any status. `spread` rescales rows and columns by up to that many decades."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, size + 1, 2)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < rng.uniform(0.15, 0.9))
    for vectors in (A, A.T):
        if len(vectors) > 2 and rng.random() < 0.4:
            vectors[0] = rng.integers(-2, 3) * vectors[1] + rng.integers(0, 2) * vectors[2]
    x = rng.integers(-3, 4, n).astype(float)
    activity = A @ x + (rng.random() < 0.3) * rng.integers(-3, 4, m)
    row_lower, row_upper = _bounds_around(activity, rng, [0.25, 0.25, 0.1, 0.35, 0.05])
    col_lower, col_upper = _bounds_around(x, rng, [0.45, 0.1, 0.2, 0.05, 0.2])
    c = rng.integers(-3, 4, n) * (rng.random(n) < 0.8)
    R, C = (10 ** rng.uniform(-spread, spread, k) for k in (m, n))
    return sparselp.Problem(
        sp.csr_array(R[:, None] * A * C),
        c * C,
        row_lower=row_lower * R,
        row_upper=row_upper * R,
        col_lower=col_lower / C,
        col_upper=col_upper / C,
        offset=float(rng.integers(-5, 6)),
        maximize=bool(rng.random() < 0.5),
    )


def planted(m, n, seed=0, density=0.2):
    """A, b, c and the unique optimal x of a nondegenerate LP in standard form."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n)) * (rng.random((m, n)) < density)
    basis = rng.permutation(n)[:m]
    A[np.arange(m), basis] += 4 + m * density
    x, z = np.zeros(n), rng.uniform(0.5, 1, n)
    x[basis], z[basis] = rng.uniform(0.5, 1, m), 0
    return sp.csr_array(A), A @ x, A.T @ rng.standard_normal(m) + z, x


def precedence_lp(columns, rows, equations=0, seed=0):
    """Choose parts of items, each no more than some others, within two budgets. The rows' graph is random."""
    rng = np.random.default_rng(seed)
    first, second = np.sort(rng.integers(columns, size=(2, rows)), axis=0)
    first, second = first[first < second], second[first < second]
    each = sp.eye_array(columns, format="csr")
    sums = each[rng.integers(columns, size=equations)] + each[rng.integers(columns, size=equations)]
    A = sp.vstack([each[second] - each[first], sp.csr_array(rng.random((2, columns))), sums])
    upper = np.r_[rng.random(len(first)) / 5, [columns / 5] * 2, np.full(equations, 0.6)]
    lower = np.r_[np.full(len(first) + 2, -np.inf), np.full(equations, 0.6)]
    return sparselp.Problem(A, rng.normal(-0.2, 1, columns), row_lower=lower, row_upper=upper, col_upper=1)
