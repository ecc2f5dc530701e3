"""Preconditioners for the normal operator of the path's least-squares problem.

For the scaled points P (n x n - 1), whose columns are orthogonal, that operator is close to

    S + P' K*(H o H o K(P S P')) P,

and equal to it on the central path. Both preconditioners are a diagonal plus terms of rank one,
M(S) = S / kernel + sum_k c_k (a_k' S a_k) a_k a_k', inverted by Woodbury's formula.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy.linalg as la

from sparselp.edm.fit import Fit, K, K_adjoint, symmetric
from sparselp.runtime.arrays import Floats

Inverse: TypeAlias = Callable[[Floats, Floats], None]  # out = M^-1 vector, for flattened matrices

# `by_edges` factors a dense triangle of this order at most: 625 MB.
MAX_EDGES = 12500
# Lifts the capacitance matrix's diagonal above its own rounding errors, so that M^-1 stays definite.
DIAGONAL_LIFT = 1e-14
# The kernel is expanded in eigenvectors, down to this share of its largest eigenvalue.
KERNEL_ACCURACY = 1e-10
# The Python overhead of an LSQR step, in floating-point operations that take as long.
STEP_OVERHEAD = 3e6


def mean_curvature(fit: Fit) -> float:
    """The mean factor by which the map X -> K*(H o H o K(X)) multiplies an entry off the diagonal."""
    n = len(fit.H)
    return 4 * float(np.vdot(fit.H, fit.H)) / (n * (n - 1))


def edges_pay(fit: Fit, steps: int) -> bool:
    """Whether an iteration on `by_edges` fits in memory and costs less than so many steps on `by_points`."""
    n = len(fit.H)
    edges = np.count_nonzero(fit.H) // 2
    flops_by_edges = edges**2 * (edges / 3 + n)  # to factorise and to form the capacitance matrix
    flops_by_points = steps * (20 * n**3 + STEP_OVERHEAD)
    return bool(edges <= MAX_EDGES and flops_by_edges < flops_by_points)


def by_points(fit: Fit, P: Floats) -> Inverse:
    """A diagonal plus a term per point. Nearly exact for equal weights.

    A point's own entry of X enters all of its distances. So n eigenvalues are n / 2 times the rest,
    and no diagonal can take them out.
    """
    x = (P**2).sum(axis=0)
    kernel = 1 / (1 + mean_curvature(fit) * np.outer(x, x))
    packed_capacitance, _ = la.lapack.dtrttf(_point_capacitance(P, kernel))
    solve = _factor(packed_capacitance, 2 * (fit.H**2).sum(axis=1))

    def inverse(vector: Floats, out: Floats) -> None:
        S = kernel * vector.reshape(kernel.shape)
        z = solve(np.einsum("ki,ki->k", P @ S, P))
        out[:] = symmetric(S - kernel * ((P.T * z) @ P)).ravel()

    return inverse


def _point_capacitance(P: Floats, kernel: Floats) -> Floats:
    """C_kl = sum_ij kernel_ij P_ki P_kj P_li P_lj. The kernel is smooth, so a few of its eigenvectors do."""
    lengths = np.linalg.norm(P, axis=0)
    values, vectors = la.eigh(kernel * np.outer(lengths, lengths) ** 2, driver="evd")
    kept = np.abs(values) >= KERNEL_ACCURACY * np.abs(values).max()
    axes = P / lengths
    C = np.zeros((len(P), len(P)))
    for value, vector in zip(values[kept], vectors.T[kept], strict=True):
        C += value * ((axes * vector) @ axes.T) ** 2
    return C


def by_edges(fit: Fit, P: Floats) -> Inverse:
    """The identity plus a term per known distance. Exact on the central path, whatever the weights."""
    i, j = np.nonzero(np.triu(fit.H))
    # The capacitance matrix is C_kl = (a_k' a_l)^2, where a_k = P_i - P_j for edge k = (i, j).
    C = np.zeros(len(i) * (len(i) + 1) // 2)
    C = la.lapack.dsfrk(len(i), P.shape[1], 1.0, P[i] - P[j], 0.0, C, overwrite_c=True)
    solve = _factor(np.square(C, out=C), 2 * fit.H[i, j] ** 2)

    def inverse(vector: Floats, out: Floats) -> None:
        S = vector.reshape(-1, P.shape[1])
        z = np.zeros_like(fit.H)
        z[i, j] = z[j, i] = solve(K(P @ S @ P.T)[i, j]) / 2
        out[:] = symmetric(S - P.T @ K_adjoint(z) @ P).ravel()

    return inverse


def _factor(C: Floats, c: Floats) -> Callable[[Floats], Floats]:
    """(C + Diag(1 / c))^-1 as a function. C is in LAPACK's rectangular full packed form, and is overwritten."""
    order = len(c)
    half = order // 2
    height = 2 * half + 1  # of the rectangle in which LAPACK stores the triangle, column by column
    k = np.arange(order)
    diagonal = np.where(k < half, half + 1 + k + k * height, k + (k - half) * height)
    C[diagonal] = C[diagonal] * (1 + DIAGONAL_LIFT) + 1 / c
    factor, failed = la.lapack.dpftrf(order, C, overwrite_a=True)
    if failed:
        raise la.LinAlgError("the capacitance matrix is not positive definite")
    return lambda rhs: la.lapack.dpftrs(order, factor, rhs[:, None])[0][:, 0]
