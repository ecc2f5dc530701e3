"""The pipeline: validate, let the driver presolve, scale, iterate, finish, undo and check, then report."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparselp.context import Context, Stop
from sparselp.driver.diagnosis import Diagnosis
from sparselp.driver.log import open_log
from sparselp.driver.report import report
from sparselp.driver.strategy import Solution, decide
from sparselp.model import validate
from sparselp.model.lp import minimisation
from sparselp.options import Options
from sparselp.problem import Problem
from sparselp.result import Result, Status
from sparselp.runtime.arrays import Floats
from sparselp.runtime.clock import Clock, OutOfTime
from sparselp.runtime.interrupts import stops_the_program
from sparselp.runtime.threads import Team, default_threads, serial_blas
from sparselp.verify.best import BestPoint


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
        warm_start (Result | tuple | None): An earlier result or `(x, y)`. Entries that are NaN, or that
            are missing because rows or columns were appended since, count as unknown.
        vertex (bool): Return a basic solution, and its basis. False.
        relax_integrality (bool): Solve the relaxation of a problem with integer columns. False.
        method (Method): Variants of the interior-point method, for study.

    Returns:
        The outcome, whatever it is: infeasibility and limits are statuses.

    Raises:
        ValueError: For bad input or an unknown option.
        MemoryError: If the factor that the named solver needs would not fit.
    """
    settings = Options.from_keywords(options)
    clock = Clock(settings.time_limit)
    problem = _problem(A, b, c, settings)
    guess = _guess(problem, settings.warm_start)
    lp = minimisation(problem)
    context = Context(settings, clock, Team(settings.threads or default_threads()), -1.0 if problem.maximize else 1.0)
    if isinstance(settings.warm_start, Result):
        context.earlier = settings.warm_start._reusable or ()
    solution = Solution(BestPoint(lp, settings.tol), Diagnosis(lp, context))
    with open_log(settings) as context.log, serial_blas(), np.errstate(all="ignore"):
        try:
            status = decide(solution, guess, context)
        except Stop as stop:
            status = stop.status
        except OutOfTime:
            status = Status.time_limit
        except KeyboardInterrupt:
            if stops_the_program(clock.elapsed(), settings.callback is not None):
                raise
            status = Status.interrupted
        finally:
            context.team.close()
        if status not in (Status.optimal, Status.unbounded):
            solution.take_best_iterate()
        return report(problem, status, solution, context)


def _problem(A: Any, b: ArrayLike | None, c: ArrayLike | None, options: Options) -> Problem:
    if not isinstance(A, Problem):
        if b is None or c is None:
            raise ValueError("solve takes a Problem, or all of A, b and c; sparselp.read makes a Problem of a file")
        problem = Problem(A, c)
        b = validate.right_hand_side(b, problem.A.shape[0])
        vars(problem).update(row_lower=b, row_upper=b)  # in place, as nobody else has it and A may be large
        return problem
    if b is not None or c is not None:
        raise ValueError("a Problem has its own b and c; change them with problem.replace")
    if A.integrality is not None and not options.relax_integrality:
        raise ValueError(
            f"the problem has {A.integrality.sum()} integer columns, and sparselp solves only linear programs; "
            "set relax_integrality to solve its relaxation"
        )
    return A


def _guess(problem: Problem, warm_start: Any) -> tuple[Floats, Floats] | None:
    """x and y of the minimisation, with what is unknown as near zero as the bounds allow."""
    if warm_start is None:
        return None
    if isinstance(warm_start, Result):
        warm_start = warm_start.x, warm_start.y
    if not isinstance(warm_start, tuple | list) or len(warm_start) != 2:
        raise ValueError("warm_start must be a Result or a pair (x, y)")
    m, n = problem.A.shape
    x = validate.partial_vector("warm_start's x", warm_start[0], n, "column")
    y = validate.partial_vector("warm_start's y", warm_start[1], m, "row")
    if np.isnan(x.sum() + y.sum()):
        x, y = np.where(np.isnan(x), np.clip(0.0, problem.col_lower, problem.col_upper), x), np.nan_to_num(y)
    return x, -y if problem.maximize else y
