"""Write a preconditioner for the stable Jacobian, and compare it with those built in."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from sparselp import study

LIGHT = 0.2  # against the m-th heaviest column


def heavy_columns(J):
    """Between `basis` and `block_chol`: exact but for the light columns, which late in a solve are most.

    J = [D^-1 N  -D A'], with D in J.x. The two blocks of J'J are N' D^-2 N and A D^2 A', and one factor serves
    both, since the inverse of the first is D_E^2 - D_E^2 E' (A D^2 A')^-1 E D_E^2.
    """
    m, split = J.A.shape[0], len(J.nonbasic)
    kept = np.union1d(J.basic, np.flatnonzero(J.x > LIGHT * np.sort(J.x)[-m]))
    AD = J.A[:, kept] @ sp.diags_array(J.x[kept])
    solve = splu(sp.csc_array(AD @ AD.T)).solve
    D2 = J.x[J.nonbasic] ** 2
    ED2 = J.A[:, J.nonbasic] @ sp.diags_array(D2 * np.isin(J.nonbasic, kept))

    def inverse(p):
        dv, dy = p[:split], p[split:]
        return np.concatenate([D2 * dv - ED2.T @ solve(ED2 @ dv), solve(dy)])

    return inverse


problems = [study.sparse_lp(100, 200), study.sparse_lp(100, 400, dense_columns=1), study.dense_lp(40, 120)]
configurations = {name: name for name in ("diag", "basis", "ilu", "block_chol")} | {"mine": {"precond": heavy_columns}}
comparison = study.compare(problems, configurations, tol=1e-10)
print(comparison)
for path in comparison.save("preconditioners"):
    print("wrote", path)
