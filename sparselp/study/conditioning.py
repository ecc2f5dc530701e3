"""The condition numbers of the stable Jacobian and of the normal equations, along the central path."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from sparselp.context import Context
from sparselp.ipm.iterate import Iterate
from sparselp.ipm.loop import follow_central_path, start
from sparselp.linalg.lu.basis import choose_basis
from sparselp.linalg.sparse import to_scipy
from sparselp.model.lp import minimisation
from sparselp.model.standard import Standard
from sparselp.newton.direct.stable_direct import StableDirect
from sparselp.newton.stable.jacobian import NullSpace
from sparselp.options import Method, Options
from sparselp.problem import Problem
from sparselp.runtime.arrays import Floats

# Larger problems are refused, since each iteration takes the singular values of a full matrix of this order.
MAX_COLUMNS = 3000
# The path is followed for at most this many iterations.
MAX_ITERATIONS = 100
# The path ends at this relative error, which is Wolkowicz's stopping tolerance.
FINAL_ERROR = 1e-12
# An x or z that is this many powers of ten away from 1 shows an LP without an optimum, and ends the path.
RUNAWAY_DIGITS = 30


class Conditions(NamedTuple):
    """One entry per iteration. The condition numbers are in the 2-norm, without dependent rows.

    Attributes:
        mu: The mean complementarity product.
        jacobian: The condition number of J = [ZN  -XA'], with N from the first basis.
        normal: That of A D^2 A' alone.
        normal_system: That of the whole system by which the normal equations give dy, then dx and dz.
        basis: A single number, the condition number of the first basis.
    """

    mu: Floats
    jacobian: Floats
    normal: Floats
    normal_system: Floats
    basis: float


def order(problem: Problem) -> int:
    """A bound on the rows and the columns of the standard form."""
    m, n = problem.A.shape
    return max(m, n + int(np.count_nonzero(problem.row_lower < problem.row_upper)))


def conditions(problem: Problem) -> Conditions:
    """Follow the central path of a small LP, without presolve or scaling, to a relative error of 1e-12."""
    if not isinstance(problem, Problem):
        raise ValueError(f"conditions takes a sparselp.Problem, such as an Instance's `problem`, not {problem!r}")
    if order(problem) > MAX_COLUMNS:
        raise ValueError(f"conditions works on full matrices, of order {MAX_COLUMNS} at most, not {order(problem)}")
    standard = Standard(minimisation(problem), False)
    context = Context(Options(method=Method(scale=False, start="mehrotra", correctors=0)))
    A, At = standard.form.A, standard.At
    rows: list[tuple[float, ...]] = []
    mu: list[float] = []
    basis = 1.0
    if len(A.val):
        split = NullSpace(A, choose_basis(A, At, np.ones(A.n), context.clock), context.clock)
        full, N = _with_null_space(to_scipy(A).toarray(), split)
        basis = float(np.linalg.cond(full[:, split.columns]))

        def measure(iterate: Iterate) -> bool:
            """Record the system that led to this iterate, with the mu at which it was set up. True ends the path."""
            X, Z, _ = iterate.system.diagonals
            if not np.abs(np.log10([X, Z])).max() < RUNAWAY_DIGITS:
                return True
            J = np.hstack([Z[:, None] * N, -X[:, None] * full.T])
            rows.append((mu[-1], np.linalg.cond(J), *normal_conditions(full, X / Z)))
            mu.append(iterate.at.mu)
            return len(rows) == MAX_ITERATIONS or iterate.error <= FINAL_ERROR

        with np.errstate(all="ignore"):
            first = start(standard, StableDirect(A, At, context), context)
            mu.append(first.at.mu)
            if first.at.mu > 0 and first.error > FINAL_ERROR:
                follow_central_path(first, measure)
    mu_path, jacobian, normal, normal_system = np.reshape(rows, (-1, 4)).T
    return Conditions(mu_path, jacobian, normal, normal_system, basis)


def normal_conditions(A: Floats, D2: Floats) -> tuple[float, float]:
    """The condition numbers of M = A D^2 A', and of F = [I G; 0 M] with G = [A'; -D^2 A'], which acts on (dz, dx, dy).

    Write G = QR, and M = U S^2 U' from the singular values S of A D. Orthogonal changes of variables reduce F to

        [ I  R U ]                        [ I  -R U S^-2 ]
        [ 0  S^2 ],   whose inverse is    [ 0     S^-2   ],

    beside an identity block that affects neither norm. Nothing is inverted numerically and M is never formed, so a
    condition number past 1e16 still shows.
    """
    m = len(A)
    U, sigma, _ = la.svd(A * np.sqrt(D2), full_matrices=False)
    R = la.qr(np.vstack([A.T, D2[:, None] * A.T]), mode="r")[0][:m] @ U
    I, O = np.eye(m), np.zeros((m, m))
    square = np.maximum(sigma, np.finfo(float).eps ** 2 * sigma[0]) ** 2
    F = np.block([[I, R], [O, I * square]])
    inverse = np.block([[I, -R / square], [O, I / square]])
    return square[0] / square[-1], la.norm(F, 2) * la.norm(inverse, 2)


def _with_null_space(A: Floats, split: NullSpace) -> tuple[Floats, Floats]:
    """The independent rows of A, and N = [-B^-1 E; I]."""
    A = A[split.rows]
    N = np.eye(A.shape[1])[:, split.nonbasic]
    N[split.columns] = -la.lu_solve(la.lu_factor(A[:, split.columns]), A[:, split.nonbasic])
    return A, N
