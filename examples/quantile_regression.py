"""Quantile regression, by the dual of its linear program.

Minimising the sum of tau r+ + (1 - tau) r- over the residuals r = y - X beta has a row per observation.
Its dual, max y'a over X'a = (1 - tau) X'1 and 0 <= a <= 1, has a row per coefficient, and beta is
the dual of those rows.
"""

import numpy as np

import sparselp


def fit(X, y, tau):
    """The coefficients of the tau-quantile of y given X."""
    b = (1 - tau) * X.sum(axis=0)
    result = sparselp.solve(sparselp.Problem(X.T, y, row_lower=b, row_upper=b, col_upper=1, maximize=True))
    assert result.status == "optimal", result.message
    return result.y


def main():
    # Made-up delivery times, whose spread grows with the distance.
    rng, count = np.random.default_rng(0), 10_000
    distance, stops = rng.uniform(1, 40, count), rng.poisson(3, count)
    minutes = 8 + 1.5 * distance + 4 * stops + (1 + 0.3 * distance) * rng.exponential(size=count)
    X = np.c_[np.ones(count), distance, stops]

    print("Quantile  Minutes  per km (true)  per stop  Share below the fit")
    for tau in (0.1, 0.5, 0.9, 0.99):
        beta = fit(X, minutes, tau)
        below, true_slope = np.mean(minutes < X @ beta), 1.5 - 0.3 * np.log(1 - tau)
        print(f"{tau:8} {beta[0]:8.2f} {beta[1]:7.2f} ({true_slope:.2f}) {beta[2]:9.2f} {below:20.4f}")
        assert abs(below - tau) < 1e-3


if __name__ == "__main__":
    main()
