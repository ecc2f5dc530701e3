"""Random LPs in standard form.

All but `packing_lp` are built around an optimum: pick x, y and z with x z = 0, then b = Ax and c = A'y + z.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import inf, log
from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from numpy.random import Generator

from sparselp.options import check_count, check_number
from sparselp.problem import Problem
from sparselp.runtime.arrays import Floats

# The nonzero x and z are drawn from this range, so that the optimum is strictly complementary by a clear margin.
POSITIVE_RANGE = (0.1, 1.0)
# To make a basis ill conditioned, this share of its columns in E become twins: nearly parallel to another basic column.
TWINNED_SHARE = 0.1
# Twins at a small angle give the basis a condition number of about this divided by the angle.
TWIN_CONDITION = 4.0


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A problem and an optimal solution, which is the only one unless the problem is degenerate.

    Attributes:
        name: Its label in tables and plots.
        problem: min c'x  s.t.  Ax = b, x >= 0, with b as both `row_lower` and `row_upper`.
        x: The n primal values.
        y: The m row duals.
        z: The n reduced costs.
        basis: The m columns of an optimal basis.
    """

    name: str
    problem: Problem
    x: Floats
    y: Floats
    z: Floats
    basis: Any

    @property
    def objective(self) -> float:
        return float(self.problem.c @ self.x)

    def __repr__(self) -> str:
        return f"<Instance: {self.name}, objective {self.objective:.10g}>"


def sparse_lp(
    m: int,
    n: int,
    *,
    per_row: int = 4,
    dense_columns: int = 0,
    condition: float | None = None,
    degeneracy: float = 0.0,
    dual_degeneracy: float = 0.0,
    seed: int = 0,
) -> Instance:
    """Wolkowicz's family: A = [I E] with E sparse, and up to half of the optimal basis in E.

    Args:
        m: Rows.
        n: Columns, more than `m + dense_columns`.
        per_row: Random entries in each row of E. Each basic column of E has one more, its pivot.
        dense_columns: Full columns, at the end of E and outside the basis.
        condition: The order of magnitude of the optimal basis's condition number. Left alone it is about 10.
            It is raised by making pairs of columns nearly parallel, which no scaling undoes.
        degeneracy: The share of the basic x that are zero.
        dual_degeneracy: The share of the nonbasic z that are zero.
        seed: Equal arguments give equal problems.
    """
    check_count("dense_columns", dense_columns, least=0)
    rng = _generator(m, n, seed, spare=dense_columns)
    check_count("per_row", per_row, least=0)
    for name, share in (("degeneracy", degeneracy), ("dual_degeneracy", dual_degeneracy)):
        check_number(name, share, lambda v: 0 <= v <= 1, "from 0 to 1")
    width = n - m - dense_columns
    # The optimal basis is I, with the slacks of the rows `leaving` replaced by the columns `entering` of E.
    exchanged = min((m + 1) // 2, width)
    entering = rng.choice(width, exchanged, replace=False)
    leaving = rng.choice(m, exchanged, replace=False)
    E = _with_pivots(_scattered(m, width, min(per_row, width), rng), leaving, entering)
    if condition is not None:
        E = E @ _twinning(width, entering, condition)
    A = sp.hstack([sp.eye_array(m), E, sp.csc_array(rng.uniform(-1, 1, (m, dense_columns)))], format="csc")
    basis = np.arange(m)
    basis[leaving] = m + entering

    x, z = _complementary(n, basis, rng)
    for values, share in ((x, degeneracy), (z, dual_degeneracy)):
        positive = np.flatnonzero(values)
        values[rng.permutation(positive)[: round(share * len(positive))]] = 0.0
    name = _name(
        f"sparse-{m}x{n}", nnz=per_row != 4 and per_row, dense=dense_columns, cond=condition,
        deg=degeneracy, dualdeg=dual_degeneracy, seed=seed,
    )  # fmt: skip
    return _plant(name, A, x, rng.standard_normal(m), z, basis)


def dense_lp(m: int, n: int, *, condition: float | None = None, seed: int = 0) -> Instance:
    """Hughes's Algorithm 5.1.1: A = [B E], with the singular values of B and of the optimal basis in [1, condition].

    `condition` is log(m) by default.
    """
    rng = _generator(m, n, seed)
    if condition is not None:
        _check_condition(condition)
    name = _name(f"dense-{m}x{n}", cond=condition, seed=seed)
    condition = condition or max(log(m), 1.0)
    A = np.hstack([_conditioned(m, m, condition, rng), _conditioned(m, n - m, condition, rng)])
    basis = np.sort(rng.choice(n, m, replace=False))
    # The optimal basis's columns in E are replaced by ones orthogonal to its columns in B, with singular values in the
    # same range. Those of the whole basis then lie in that range too.
    in_B = int(np.count_nonzero(basis < m))
    complement = la.qr(A[:, basis[:in_B]])[0][:, in_B:] if in_B else np.eye(m)
    A[:, basis[in_B:]] = complement * _spectrum(m - in_B, condition, rng)
    x, z = _complementary(n, basis, rng)
    return _plant(name, A, x, rng.standard_normal(m), z, basis)


def positive_lp(m: int, n: int, *, seed: int = 0) -> Instance:
    """The family of Xie, Liu and Yu: a full random A, and positive costs, so that the objective is positive."""
    rng = _generator(m, n, seed)
    basis = rng.choice(n, m, replace=False)
    x, z = _complementary(n, basis, rng)
    A = rng.uniform(0, 1, (m, n))
    y = rng.uniform(*POSITIVE_RANGE, m) / m
    return _plant(_name(f"positive-{m}x{n}", seed=seed), A, x, y, z, basis)


def packing_lp(m: int, n: int, *, per_column: int = 3, seed: int = 0) -> Problem:
    """A packing problem with its slacks: A = [I E], with E, b and -c positive, and a random pattern.

    No basis is planted, so nothing in the optimal one is dominant, and the optimum is not known.
    Each column of E has `per_column` entries.
    """
    rng = _generator(m, n, seed)
    check_count("per_column", per_column, least=1)
    E = _scattered(n - m, m, min(per_column, m), rng).T
    E.data = rng.uniform(*POSITIVE_RANGE, E.nnz)
    b = rng.uniform(1, 2, m)
    c = np.concatenate([np.zeros(m), -rng.uniform(0.5, 1, n - m)])
    return Problem(sp.hstack([sp.eye_array(m), E], format="csc"), c, row_lower=b, row_upper=b)


def _generator(m: int, n: int, seed: int, spare: int = 0) -> Generator:
    """Check the sizes and the seed, and return the random generator. n must exceed m by more than `spare`."""
    check_count("m", m, least=1)
    check_count("n", n, least=m + spare + 1)
    check_count("seed", seed, least=0)
    return np.random.default_rng(seed)


def _check_condition(condition: float) -> None:
    check_number("condition", condition, lambda v: 1 <= v < inf, "of at least 1")


def _name(stem: str, **traits: float | None) -> str:
    """A label such as sparse-10x20-cond1e6. Traits that are zero, False or None are left out."""
    spelled = {key: value if key == "seed" else f"{value:.4g}" for key, value in traits.items() if value}
    return stem + "".join(f"-{key}{value}".replace("e+0", "e").replace("e+", "e") for key, value in spelled.items())


def _complementary(n: int, basis: Any, rng: Generator) -> tuple[Floats, Floats]:
    """A random x that is positive on the basis, and a z that is positive off it. Both are zero elsewhere."""
    x, z = np.zeros(n), rng.uniform(*POSITIVE_RANGE, n)
    x[basis], z[basis] = z[basis], 0.0
    return x, z


def _plant(name: str, A: Any, x: Floats, y: Floats, z: Floats, basis: Any) -> Instance:
    """The LP with this A for which x, y and z are optimal."""
    b = A @ x
    return Instance(name, Problem(A, A.T @ y + z, row_lower=b, row_upper=b), x, y, z, np.sort(basis))


def _scattered(m: int, width: int, per_row: int, rng: Generator) -> sp.csr_array:
    """Each row has `per_row` entries in [-1, 1]. Adding 0, 1, 2, ... to sorted draws makes their columns distinct."""
    columns = np.sort(rng.integers(width - per_row + 1, size=(m, per_row)), axis=1) + np.arange(per_row)
    return sp.csr_array((rng.uniform(-1, 1, m * per_row), columns.ravel(), per_row * np.arange(m + 1)), (m, width))


def _with_pivots(E: sp.csr_array, rows: Any, columns: Any) -> sp.csr_array:
    """E with E[rows, columns] made diagonally dominant, by a margin of 1 in each row."""
    block = E[rows][:, columns]
    increase = 1 + abs(block).sum(axis=1) - block.diagonal()
    return E + sp.csr_array((increase, (rows, columns)), E.shape)


def _twinning(width: int, basic: Any, condition: float) -> sp.csr_array:
    """The T for which E T has some basic columns e replaced by f + angle e, where f is another basic column."""
    _check_condition(condition)
    if len(basic) < 2:
        raise ValueError("condition needs two basic columns in E: at least 3 rows, and 2 sparse columns in E")
    count = max(1, int(TWINNED_SHARE * len(basic)))
    twins = basic[:count]
    models = basic[count : 2 * count]
    angles = np.ones(width)
    angles[twins] = np.geomspace(min(TWIN_CONDITION / condition, 1.0), 1.0, count)
    return sp.diags_array(angles) + sp.csr_array((np.ones(count), (models, twins)), (width, width))


def _spectrum(size: int, condition: float, rng: Generator) -> Floats:
    """Random values from `condition` down to 1, with both ends taken."""
    values = rng.uniform(1, condition, size)
    values[-1:] = 1.0
    values[:1] = condition
    return values


def _conditioned(rows: int, columns: int, condition: float, rng: Generator) -> Floats:
    """U diag(spectrum) V', for random U and V with orthonormal columns."""
    rank = min(rows, columns)
    U, V = (la.qr(rng.standard_normal((size, rank)), mode="economic")[0] for size in (rows, columns))
    return (U * _spectrum(rank, condition, rng)) @ V.T
