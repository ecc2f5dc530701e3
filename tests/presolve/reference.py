"""HiGHS as the solver of reduced LPs, checks that share no code with presolve, and LPs that invite every rule."""

import highspy
import numpy as np
import scipy.sparse as sp

import sparselp
from sparselp.linalg.sparse import from_scipy, to_scipy
from sparselp.model.lp import LP
from sparselp.presolve import presolve
from sparselp.runtime.clock import Clock

inf = np.inf


def make(A, c, row_lower=-inf, row_upper=inf, col_lower=0.0, col_upper=inf, offset=0.0):
    A = from_scipy(A if hasattr(A, "shape") else np.array(A, float))
    vectors = zip((c, row_lower, row_upper, col_lower, col_upper), (A.n, A.m, A.m, A.n, A.n), strict=True)
    return LP(A, *(np.full(size, v, float) for v, size in vectors), float(offset))


def disguised(lp, seed=0):
    """Shuffled and rescaled."""
    rng = np.random.default_rng(seed)
    p, q = rng.permutation(lp.A.m), rng.permutation(lp.A.n)
    r, s = 10 ** rng.uniform(-1, 1, lp.A.m), 10 ** rng.uniform(-1, 1, lp.A.n)
    A = sp.diags_array(r) @ to_scipy(lp.A)[p][:, q] @ sp.diags_array(s)
    return make(A, lp.c[q] * s, lp.row_lower[p] * r, lp.row_upper[p] * r, lp.col_lower[q] / s, lp.col_upper[q] / s)


def problem(lp):
    return sparselp.Problem(to_scipy(lp.A), lp.c, **dict(zip(lp._fields[2:6], lp[2:6], strict=True)))


def reduced(lp):
    return presolve(lp, Clock())


def highs(lp, **options):
    model = highspy.HighsLp()
    model.num_row_, model.num_col_, model.col_cost_, model.offset_ = lp.A.m, lp.A.n, lp.c, lp.offset
    model.row_lower_, model.row_upper_, model.col_lower_, model.col_upper_ = lp[2:6]
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = lp.A[2:]
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "presolve": "off", **options}.items():
        solver.setOptionValue(name, value)
    solver.passModel(model)
    return solver


def optimum(lp, interior=False):
    """(x, y), or None if there is none."""
    if lp.A.n == 0:
        return np.zeros(0), np.zeros(lp.A.m)
    solver = highs(lp, **({"solver": "ipx", "run_crossover": "off"} if interior else {}))
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    solution = solver.getSolution()
    return np.array(solution.col_value), np.array(solution.row_dual)


def _bounds(lp):
    return np.concatenate([lp.row_lower, lp.col_lower]), np.concatenate([lp.row_upper, lp.col_upper])


def errors(lp, x, y):
    """The primal and dual violation, each row and column against 1 + its own terms, and the relative gap."""
    A, (lower, upper) = to_scipy(lp.A), _bounds(lp)
    value, dual = np.concatenate([A @ x, x]), np.concatenate([y, lp.c - A.T @ y])
    primal = abs(np.clip(value, lower, upper) - value) / (1 + np.concatenate([abs(A) @ abs(x), abs(x)]))
    priced = np.where(dual > 0, lower, upper)
    wrong = np.isinf(priced)
    signs = wrong * abs(dual) / (1 + np.concatenate([abs(y), abs(lp.c) + abs(A.T) @ abs(y)]))
    objective, bound = lp.c @ x + lp.offset, dual[~wrong] @ priced[~wrong] + lp.offset
    return primal.max(initial=0), signs.max(initial=0), abs(objective - bound) / (1 + abs(objective) + abs(bound))


def is_farkas(lp, y):
    A, (lower, upper) = to_scipy(lp.A), _bounds(lp)
    dual = np.concatenate([y, -(A.T @ y)])
    priced = abs(dual) > 1e-11 * abs(y).max(initial=0)
    return dual[priced] @ np.where(dual > 0, lower, upper)[priced] > 0


def recession(lp):
    """The LP over the rays of this one, within the unit box."""
    lower, upper = (np.where(np.isfinite(bound), 0.0, bound) for bound in _bounds(lp))
    m = lp.A.m
    return LP(lp.A, lp.c, lower[:m], upper[:m], lower[m:].clip(-1, 1), upper[m:].clip(-1, 1), 0.0)


def is_ray(lp, x):
    return lp.c @ x < 0 and errors(recession(lp), x / abs(x).max(), np.zeros(lp.A.m))[0] < 1e-11


def farkas(lp):
    """The duals of the LP that minimises the rows' violation, or None if that is zero."""
    m, n = lp.A.m, lp.A.n
    A = np.hstack([to_scipy(lp.A).toarray(), np.eye(m), -np.eye(m)])
    lower, upper = np.r_[lp.col_lower, np.zeros(2 * m)], np.r_[lp.col_upper, np.full(2 * m, inf)]
    x, y = optimum(make(A, np.r_[np.zeros(n), np.ones(2 * m)], lp.row_lower, lp.row_upper, lower, upper))
    return y if x[n:].sum() > 1e-7 else None


def random_lp(seed):
    """Small, sparse and full of ties and multiples; mostly feasible; rescaled for every other seed."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, (6, 12, 24)[seed % 3], 2) + np.array([0, 2])
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < rng.uniform(1.5, 5) / max(m, n)) * 1.0
    for vectors in (A, A.T):
        for _ in range(rng.integers(3)):
            vectors[rng.integers(len(vectors))] = rng.choice([-2, -1, 1, 3]) * vectors[rng.integers(len(vectors))]
    x = rng.integers(-2, 3, n)

    def around(centre, gaps):
        return centre - rng.choice(gaps, len(centre)), centre + rng.choice(gaps, len(centre))

    row_lower, row_upper = around(A @ x + (rng.random(m) < 0.03) * 3, [0, 0, 0, 0, 1, 4, inf, inf])
    col_lower, col_upper = around(x, [0, 1, 2, 9, inf, inf, inf])

    def price(lower, upper):
        return rng.integers(0, 3, len(lower)) * (lower > -inf) - rng.integers(0, 3, len(lower)) * (upper < inf)

    c = A.T @ price(row_lower, row_upper) + price(col_lower, col_upper) * rng.integers(2, size=n)
    c = (c + (rng.random(n) < 0.03)) * (rng.random(n) < 0.95)
    r, s = (10 ** rng.uniform(-1, 1, size) if seed % 2 else np.ones(size) for size in (m, n))
    return make(r[:, None] * A * s, c * s, row_lower * r, row_upper * r, col_lower / s, col_upper / s, 1.5)


def assert_tidy(lp):
    A = to_scipy(lp.A)
    assert A.has_canonical_format and A.data.all()
    assert (np.diff(A.indptr) > 0).all() and (np.diff(A.tocsr().indptr) > 1).all()
    assert (lp.col_lower < lp.col_upper).all() and (lp.row_lower <= lp.row_upper).all()
    assert (np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)).all()


def assert_faithful(lp, exact=1e-11):
    """Whatever the reduced LP has, an optimum or a certificate, is one of the original. Returns which."""
    reduction = reduced(lp)
    small = reduction.lp
    if reduction.verdict is not None:
        assert (is_farkas if reduction.verdict == "infeasible" else is_ray)(lp, reduction.certificate)
        return reduction.verdict
    assert_tidy(small)
    vertex = optimum(small)
    if vertex is None:
        if (y := farkas(small)) is not None:
            assert is_farkas(lp, reduction.restore_farkas(y))
            return "farkas"
        assert is_ray(lp, reduction.restore_ray(optimum(recession(small))[0]))
        return "ray"
    for point in filter(None, (vertex, optimum(small, interior=True))):
        x, y = reduction.restore(*point)
        allowed = exact + 1e3 * max(errors(small, *point))
        assert max(errors(lp, x, y)) <= allowed
        assert abs(lp.c @ x + lp.offset - small.c @ point[0] - small.offset) <= allowed * (1 + abs(lp.c) @ abs(x))
    if (point := optimum(lp)) is not None:
        assert max(errors(small, *reduction.reduce(*point))) <= 100 * exact + 1e3 * max(errors(lp, *point))
    return "optimal"
