import numpy as np
import scipy.sparse as sp

import sparselp


def blocks(count, rows, links=6, seed=0):
    """Shuffled blocks, joined by `links` rows and as many columns. Returns the problem and its planted optimum."""
    rng, columns = np.random.default_rng(seed), 2 * rows

    def scattered(m, n, per_column):
        where = rng.integers(m, size=n * per_column), np.repeat(np.arange(n), per_column)
        return sp.csc_array((rng.uniform(-1, 1, n * per_column), where), shape=(m, n))

    own = sp.block_diag([scattered(rows, columns, 6) + sp.eye_array(rows, columns) for _ in range(count)])
    joining_rows = scattered(count * columns, links, 5 * count).T
    A = sp.block_array([[own, scattered(count * rows, links, 5 * count)], [joining_rows, sp.eye_array(links)]]).tocsc()
    basic = np.append(np.tile(np.arange(columns) < rows, count), np.ones(links, bool))
    m, n = A.shape
    x, z = rng.uniform(0.1, 1, n) * basic, rng.uniform(0.1, 1, n) * ~basic
    b, c, p, q = A @ x, A.T @ rng.standard_normal(m) + z, rng.permutation(m), rng.permutation(n)
    return sparselp.Problem(A[p][:, q], c[q], row_lower=b[p], row_upper=b[p]), c @ x
