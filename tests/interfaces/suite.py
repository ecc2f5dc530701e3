"""The models that every interface must solve as its library does with HiGHS. Optima and duals are unique."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparselp import Problem

inf = np.inf


def random_problem(seed, m=12, n=20, per_column=None, maximize=False):
    """Rows and columns of every kind, around a known feasible point and a known feasible dual."""
    rng = np.random.default_rng(seed)
    if per_column is None:
        A = rng.normal(size=(m, n))
    else:  # banded, like a model over time
        columns = np.repeat(np.arange(n), per_column)
        rows = (columns * m // n + rng.integers(0, 6 * per_column, len(columns))) % m
        A = sp.csc_array((rng.normal(size=len(rows)), (rows, columns)), shape=(m, n))

    def around(values, kind):
        """Kinds: lower, upper, both, equal, free."""
        lower = np.where(np.isin(kind, (1, 4)), -inf, values - rng.random(len(kind)) * (kind != 3))
        upper = np.where(np.isin(kind, (0, 4)), inf, values + rng.random(len(kind)) * (kind != 3))
        dual = rng.random(len(kind)) * np.choose(kind, [1, -1, *rng.choice([-1, 1], (2, len(kind))), 0])
        return lower, upper, dual

    x = rng.normal(size=n)
    row_lower, row_upper, y = around(A @ x, np.arange(m) % 4)
    col_lower, col_upper, z = around(x, rng.choice([0, 1, 2, 4], n, p=[0.4, 0.2, 0.3, 0.1]))
    bounds = {"row_lower": row_lower, "row_upper": row_upper, "col_lower": col_lower, "col_upper": col_upper}
    return Problem(A, (A.T @ y + z) * (-1 if maximize else 1), **bounds, maximize=maximize)


MAXIMISE = Problem([[1, 0], [0, 2], [3, 2]], [3, 5], row_upper=[4, 12, 18], maximize=True)
MINIMISE = Problem([[1, 2, 1], [3, 1, 1]], [2, 3, 4], row_lower=[4, 6])
RANGES = Problem([[1, 1], [1, -1], [1, 3]], [1, 2], row_lower=[2, -1, -50], row_upper=[5, 1, 50], col_lower=-inf)

SOLVABLE = {
    "minimise": MINIMISE,
    "maximise": MAXIMISE,
    "equalities": Problem([[1, 1, 1], [1, -1, 2]], [1, -2, 3], row_lower=[6, 1], row_upper=[6, 1]),
    "ranges": RANGES,
    "ranges, maximised": RANGES.replace(maximize=True),
    "free and bounded": Problem(
        [[1, 1, 1, 1], [1, -1, 0, 2]],
        [1, 4, -3, -1],
        row_lower=[-7, -inf],
        row_upper=[inf, 20],
        col_lower=[-inf, -2, 1, -inf],
        col_upper=[inf, 3, 4, 2.5],
    ),
    "constant": MINIMISE.replace(offset=7.5),
    "constant, maximised": MAXIMISE.replace(offset=-2.5),
    "no rows": Problem([], [1, -2], col_lower=[-1, 0], col_upper=[1, 3]),
    "no costs": Problem([[1, 1], [1, -1]], [0, 0], row_lower=[3, 1], row_upper=[3, 1]),
    **{f"random {seed}": random_problem(seed, maximize=seed % 2 == 1) for seed in range(4)},
}
UNSOLVABLE = {
    "infeasible": Problem([[1, 1], [1, 2]], [1, 1], row_lower=[5, -inf], row_upper=[inf, 3]),
    "unbounded": Problem([[1, -1], [-2, 1]], [-1, -1], row_upper=[1, 2]),
    "unbounded, maximised": Problem([[1, -1], [-2, 1]], [1, 1], row_upper=[1, 2], maximize=True),
}
MODELS = SOLVABLE | UNSOLVABLE
INTEGER = MAXIMISE.replace(integrality=[0, 1])
SLOW = random_problem(7, 30, 50)  # two iterations do not solve it


def assignment(costs):
    one = np.ones((1, len(costs)))
    identity = sp.eye_array(len(costs))
    return Problem(
        sp.vstack([sp.kron(identity, one), sp.kron(one, identity)]), np.ravel(costs), row_lower=1, row_upper=1
    )


TIED = assignment(np.ones((3, 3)))


def pivoted(result):
    """Whether a solve ended at a vertex without a Newton iteration."""
    return result.basis is not None and all("simplex" in row.solver for row in result.history)


class Answer(NamedTuple):
    """What a library reports: its own status, and if that is optimal, its numbers by name."""

    status: object
    numbers: dict


def assert_same(ours, theirs, name):
    assert ours.status == theirs.status
    assert ours.numbers.keys() == theirs.numbers.keys()
    assert bool(ours.numbers) == (name in SOLVABLE)
    for field, values in theirs.numbers.items():
        np.testing.assert_allclose(ours.numbers[field], values, rtol=1e-6, atol=1e-6, err_msg=field)


def one_sided(problem):
    """(rows, sense, right-hand sides) for each sense that occurs. A range gives a row to each inequality."""
    equal = problem.row_lower == problem.row_upper
    for sense, rhs in ("==", problem.row_upper), ("<=", problem.row_upper), (">=", problem.row_lower):
        rows = np.flatnonzero(equal if sense == "==" else ~equal & np.isfinite(rhs))
        if len(rows):
            yield rows, sense, rhs[rows]


def relate(left, sense, right):
    return left == right if sense == "==" else left <= right if sense == "<=" else left >= right


def terms(problem):
    """For each row, its (column, coefficient) pairs."""
    A = problem.A.tocsr()
    pairs = list(zip(A.indices.tolist(), A.data.tolist(), strict=True))
    return [pairs[A.indptr[i] : A.indptr[i + 1]] for i in range(A.shape[0])]


def or_none(bound):
    return float(bound) if np.isfinite(bound) else None
