"""A linear program, as the user states it."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from math import isfinite
from typing import Any, NoReturn

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sparselp.model import labels, validate
from sparselp.runtime.arrays import Floats, Mask, read_only


class Problem:
    """Minimise or maximise `c'x + offset` over `row_lower <= Ax <= row_upper`, `col_lower <= x <= col_upper`.

    A problem holds read-only copies of its arguments, as attributes of the same names. Bounds are
    scalars or vectors; `None` or a size of 1e20 or more means no bound, also within a vector.

    The labels of a pandas data frame and series are matched with one another, whatever their order, and become the
    names unless names are given. Where `A` has no labels, series are matched with the names.

    Args:
        A: m x n. A SciPy sparse matrix or array, a NumPy array, a data frame or nested lists.
            Kept as a `csc_array`.
        c: The n costs.
        row_lower: Lower bounds on `Ax`.
        row_upper: Upper bounds on `Ax`.
        col_lower: Lower bounds on `x`.
        col_upper: Upper bounds on `x`.
        offset: The objective's constant.
        maximize: Whether to maximise.
        row_names: One string per row.
        col_names: One string per column.
        integrality: Nonzero for each integer column. Kept as a mask, or as `None` if there is none.
            `solve` refuses integer columns unless `relax_integrality` is set.

    Raises:
        ValueError: For a wrong shape, a NaN, labels that do not match or a corrupt sparse matrix.
    """

    A: sp.csc_array
    c: Floats
    row_lower: Floats
    row_upper: Floats
    col_lower: Floats
    col_upper: Floats
    offset: float
    maximize: bool
    row_names: tuple[str, ...] | None
    col_names: tuple[str, ...] | None
    integrality: Mask | None

    def __init__(
        self,
        A: Any,
        c: ArrayLike,
        *,
        row_lower: ArrayLike | None = -np.inf,
        row_upper: ArrayLike | None = np.inf,
        col_lower: ArrayLike | None = 0.0,
        col_upper: ArrayLike | None = np.inf,
        offset: float = 0.0,
        maximize: bool = False,
        row_names: Iterable[str] | None = None,
        col_names: Iterable[str] | None = None,
        integrality: ArrayLike | None = None,
    ) -> None:
        row_labels = labels.of_matrix(A, axis=0)
        col_labels = labels.of_matrix(A, axis=1)
        A = validate.matrix(A, columns_if_empty=validate.real_array("c", c).size)
        m, n = A.shape
        row_names, (row_lower, row_upper) = labels.matched(
            row_labels, row_names, m, "row", row_lower=row_lower, row_upper=row_upper
        )
        col_names, (c, col_lower, col_upper, integrality) = labels.matched(
            col_labels, col_names, n, "column", c=c, col_lower=col_lower, col_upper=col_upper, integrality=integrality
        )
        constant = validate.real_array("offset", offset)
        if constant.ndim or not isfinite(constant):
            raise ValueError(f"offset is {offset!r}; it must be one finite number")
        if not isinstance(maximize, bool | np.bool_):
            raise ValueError(f"maximize is {maximize!r}; it must be True or False")
        integer = None
        if integrality is not None:
            integer = validate.vector("integrality", integrality, n, "column", scalar=True) != 0
        vars(self).update(  # `__setattr__` refuses every assignment
            A=A,
            c=validate.vector("c", c, n, "column"),
            row_lower=validate.bound("row_lower", row_lower, m, "row", -np.inf),
            row_upper=validate.bound("row_upper", row_upper, m, "row", np.inf),
            col_lower=validate.bound("col_lower", col_lower, n, "column", -np.inf),
            col_upper=validate.bound("col_upper", col_upper, n, "column", np.inf),
            offset=float(constant),
            maximize=bool(maximize),
            row_names=row_names,
            col_names=col_names,
            integrality=integer if integer is not None and integer.any() else None,
        )
        for owner in (vars(A), vars(self)):
            owner.update({name: read_only(value) for name, value in owner.items() if isinstance(value, np.ndarray)})

    def replace(self, **changes: Any) -> Problem:
        """A new problem with the named arguments changed."""
        for name in changes:
            if name not in vars(self):
                raise ValueError(f"a Problem has no argument {name!r}; it has {', '.join(vars(self))}")
        return Problem(**(vars(self) | changes))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a Problem does not change; problem.replace({name}=...) makes a new one")

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Problem, **vars(self)), ()

    def __repr__(self) -> str:
        m, n = self.A.shape
        integer = "" if self.integrality is None else f" ({self.integrality.sum()} integer)"
        sense = "maximize" if self.maximize else "minimize"
        return f"<Problem: {sense}, {m} rows, {n} columns{integer}, {self.A.nnz} nonzeros>"
