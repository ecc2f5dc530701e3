"""Problems with a planted optimum, and HiGHS as a judge of bases."""

import highspy
import numpy as np
import scipy.sparse as sp

from sparselp import Problem


def planted(m, n, seed, *, degenerate, density=0.3):
    """A problem with every kind of bound, and an optimal x and y.

    A degenerate one has small integer data, repeated rows and columns, and many optima.
    """
    rng = np.random.default_rng(seed)
    draw = (lambda *size: rng.integers(-2, 3, size).astype(float)) if degenerate else rng.standard_normal
    A = draw(m * n).reshape(m, n) * (rng.random((m, n)) < density)
    if degenerate:
        A[m - m // 6 :] = A[: m // 6]
        A[:, n - n // 6 :] = A[:, : n // 6]
        place = rng.choice([-1, 0, 1], n + m)
    else:
        A[np.arange(m), np.arange(m)] += 3.0
        place = rng.choice([-1, 1], n + m)
        place[np.arange(m) + n * (rng.random(m) < 0.3)] = 0
    x = draw(n)
    value = np.concatenate([x, A @ x])
    below, above = np.where(rng.random((2, n + m)) < 0.5, np.inf, 1 + abs(draw(2 * (n + m)).reshape(2, -1)))
    fixed = (place != 0) & (rng.random(n + m) < 0.25)
    lower = np.where((place < 0) | fixed, value, value - below)
    upper = np.where((place > 0) | fixed, value, value + above)
    dual = -place * abs(draw(n + m))
    y = dual[n:]
    bounds = {"col_lower": lower[:n], "col_upper": upper[:n], "row_lower": lower[n:], "row_upper": upper[n:]}
    return Problem(sp.csc_array(A), A.T @ y + dual[:n], **bounds), x, y


def highs_from(problem, basis):
    """HiGHS, after a run from this basis."""
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = problem.A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = problem.c, problem.col_lower, problem.col_upper
    lp.row_lower_, lp.row_upper_ = problem.row_lower, problem.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = problem.A.indptr, problem.A.indices, problem.A.data
    lp.sense_ = highspy.ObjSense.kMaximize if problem.maximize else highspy.ObjSense.kMinimize
    start = highspy.HighsBasis()
    start.row_status = [getattr(highspy.HighsBasisStatus, "k" + place.title()) for place in basis.rows]
    start.col_status = [getattr(highspy.HighsBasisStatus, "k" + place.title()) for place in basis.cols]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.passModel(lp)
    assert highs.setBasis(start) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs
