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
    """The warning points past the modellers' code and ours, at the line of the user's that asked for the solve."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").partition(".")[0] in LIBRARIES:
        frame, level = frame.f_back, level + 1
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


def undecided_integers(integer: ArrayLike, lower: Floats, upper: Floats) -> Mask:
    """An integer variable that is fixed at a whole number leaves a linear program."""
    return np.asarray(integer, np.bool_) & ~((lower == upper) & (lower == np.round(lower)))
