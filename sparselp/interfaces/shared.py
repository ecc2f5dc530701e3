"""What the interfaces have in common."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike

from sparselp.options import Options
from sparselp.result import Result, Status
from sparselp.runtime.arrays import Floats, Mask

LIBRARIES = ("sparselp", "cvxpy", "linopy", "oemof", "pulp", "pyomo", "pypsa")
ANOTHER_SOLVER = "make the model linear, or choose another solver"


def refusal(finding: str, remedy: str = ANOTHER_SOLVER) -> str:
    """The message for a model that is no linear program: what was found, why that is refused, and what to do."""
    return f"{finding}, but sparselp solves linear programs only; {remedy}"


def integer_refusal(name: str, relaxation: str) -> str:
    """`relaxation` says how this interface's user asks for the relaxation."""
    return refusal(f"{name} is integer", f"choose a mixed-integer solver, or solve the relaxation with {relaxation}")


def warn_the_user(message: str) -> None:
    """Warn, and point past the modellers' code and ours, at the user's line that asked for the solve."""
    frame = sys._getframe()
    level = 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").partition(".")[0] in LIBRARIES:
        frame = frame.f_back
        level += 1
    warn(message, stacklevel=level)


@contextmanager
def importing(library: str) -> Iterator[None]:
    """Around the imports of an optional library: if it is missing or too old, say how to get it."""
    try:
        yield
    except ImportError as error:
        raise type(error)(
            f"sparselp.interfaces.{library} needs a recent {library} ({error}); "
            f"install it with: pip install 'sparselp[{library}]'",
            name=error.name,
        ) from error


def has_feasible_point(result: Result, options: dict[str, Any]) -> bool:
    """Whether x is worth handing on: it is optimal, or the solve stopped early with x feasible."""
    if result.status in (Status.infeasible, Status.unbounded):
        return False
    return result.status is Status.optimal or result.primal_residual <= options.get("tol", Options.tol)


def time_left(options: dict[str, Any], spent: float) -> float | None:
    """The `time_limit` for a further solve, after so many seconds were spent under these options."""
    limit = options.get("time_limit")
    return None if limit is None else max(limit - spent, 0.0)


def undecided_integers(integer: ArrayLike, lower: Floats, upper: Floats) -> Mask:
    """The integer variables that are not fixed at a whole number. Without any, the model is a linear program."""
    return np.asarray(integer, np.bool_) & ~((lower == upper) & (lower == np.round(lower)))
