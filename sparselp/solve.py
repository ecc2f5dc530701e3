"""The pipeline: validate, let the driver presolve, scale, iterate, finish, undo and check, then report."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparselp.driver.run import run
from sparselp.driver.start import decide_from, start_of
from sparselp.model import validate
from sparselp.model.lp import minimisation
from sparselp.options import Options
from sparselp.problem import Problem
from sparselp.result import Result
from sparselp.runtime.clock import Clock


def solve(A: Any, b: ArrayLike | None = None, c: ArrayLike | None = None, **options: Any) -> Result:
    """Solve a `Problem`, as `solve(problem)`, or min c'x s.t. Ax = b, x >= 0, as `solve(A, b, c)`.

    Args:
        A: A `Problem`, or the m x n matrix: SciPy sparse, a NumPy array or nested lists.
        b: The m right-hand sides.
        c: The n costs.

    Keyword Args:
        linsolve (str): The Newton solver: `"auto"` (default), `"lsqr"`, `"stable_direct"`, `"normal"`,
            `"augmented"` or `"full"`.
        precond (str | Callable): LSQR's preconditioner: `"auto"` (default), `"block_chol"`, `"diag"`,
            `"triangular"`, `"ilu"`, `"basis"`, `"none"` or your own. Naming one implies `linsolve="lsqr"`.
        tol (float): The largest relative residual and gap of an optimal answer, on your own data. 1e-8.
        max_iter (int): The most Newton iterations. 1000.
        time_limit (float | None): In seconds. None.
        threads (int | None): By default one per core, up to 8.
        presolve (bool): True.
        verbose (bool): Print a line per iteration. False.
        log (TextIO | str | Path | Logger | None): Also send those lines to a text stream, to the end of the file
            at a path, or to a `logging` logger at the level INFO. None.
        callback (Callable | None): Called with each `Iteration`. If it returns `True`, the solve ends as
            `interrupted`.
        warm_start (Result | Basis | tuple | ArrayLike | None): An earlier result, a basis, `(x, y)`, or `x` alone.
            Entries that are NaN, or that are missing because rows or columns were appended since, count as unknown.
        vertex (bool): Return a basic solution, and its basis. False.
        exact (bool): Prove the status in rational arithmetic, and return the fractions as `result.exact`. Each double
            of the problem stands for the shortest decimal that gives it. Implies `vertex`. False.
        relax_integrality (bool): Solve the relaxation of a problem with integer columns. False.
        method (Method): Variants of the interior-point method, for study.
        cluster (dask.distributed.Client | None): Spread the factor over this client's workers. None.

    Returns:
        The outcome, whatever it is: infeasibility and limits are statuses.

    Raises:
        ValueError: For bad input or an unknown option.
        MemoryError: If the factor that the named solver, or the cluster, needs would not fit.
    """
    settings = Options.from_keywords(options)
    clock = Clock(settings.time_limit)
    problem = _problem(A, b, c)
    plan = partial(decide_from, start_of(problem, settings.warm_start))
    return run(problem, minimisation(problem), settings, clock, plan)


def _problem(A: Any, b: ArrayLike | None, c: ArrayLike | None) -> Problem:
    if not isinstance(A, Problem):
        if b is None or c is None:
            raise ValueError("solve takes a Problem, or all of A, b and c; sparselp.read makes a Problem of a file")
        if hasattr(b, "axes"):  # a pandas object, whose labels the Problem matches
            validate.right_hand_side(b, np.size(b))
            return Problem(A, c, row_lower=b, row_upper=b)
        problem = Problem(A, c)
        b = validate.right_hand_side(b, problem.A.shape[0])
        vars(problem).update(row_lower=b, row_upper=b)  # in place, as nobody else has it and A may be large
        return problem
    if b is not None or c is not None:
        raise ValueError("a Problem has its own b and c; change them with problem.replace")
    return A
