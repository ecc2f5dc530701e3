"""Random instances, and the same problem for CVXPY."""

import numpy as np
import pytest

PATTERNS = ("complete", "weighted", "half", "neighbours")


def squared_distances(points):
    return ((points[:, None] - points) ** 2).sum(axis=2)


def mirrored(M):
    return np.triu(M, 1) + np.triu(M, 1).T


def instance(n, pattern="complete", noise=0.1, seed=0):
    """D, the weights and the points, which are uniform in the unit cube. The noise is relative."""
    rng = np.random.default_rng(seed)
    points = rng.random((n, 3))
    D = squared_distances(points)
    near = D <= np.sort(D)[:, [min(12, n - 1)]]
    weights = {
        "complete": np.ones((n, n)),
        "weighted": rng.uniform(0.1, 2, (n, n)),
        "half": rng.random((n, n)) < 0.5,
        "neighbours": near | near.T,
    }[pattern]
    return mirrored(D * (1 + noise * rng.standard_normal((n, n)))), mirrored(1.0 * weights), points


def by_clarabel(D, weights, **settings):
    """The optimal objective, from the Gram matrix about the first point."""
    cp = pytest.importorskip("cvxpy")
    n = len(D)
    X = cp.Variable((n - 1, n - 1), PSD=True)
    G = cp.bmat([[np.zeros((1, 1)), np.zeros((1, n - 1))], [np.zeros((n - 1, 1)), X]])
    i, j = np.nonzero(np.triu(weights, 1))
    misfit = cp.multiply(weights[i, j], G[i, i] + G[j, j] - 2 * G[i, j] - D[i, j])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(misfit)))
    problem.solve(solver=cp.CLARABEL, **settings)
    assert problem.status == "optimal"
    return problem.value
