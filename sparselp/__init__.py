"""An interior-point solver for linear programs."""

from importlib import import_module
from typing import TYPE_CHECKING

from sparselp.batch.schedule import solve_many
from sparselp.formats import read, write
from sparselp.formats.document import FormatError, FormatWarning
from sparselp.interfaces.linprog import linprog
from sparselp.interfaces.scipy import as_scipy_linprog
from sparselp.options import Method
from sparselp.postoptimal import Sensitivity, sensitivity
from sparselp.postoptimal.conflict import Conflict
from sparselp.postoptimal.search import conflict
from sparselp.problem import Problem
from sparselp.result import Basis, Iteration, Result, Status
from sparselp.solve import solve
from sparselp.solver import Solver

__version__ = "0.3.0"

__all__ = [
    "Basis",
    "Conflict",
    "FormatError",
    "FormatWarning",
    "Iteration",
    "Method",
    "Problem",
    "Result",
    "Sensitivity",
    "Solver",
    "Status",
    "as_scipy_linprog",
    "conflict",
    "linprog",
    "read",
    "sensitivity",
    "solve",
    "solve_many",
    "write",
]

# Imported at first use, so that a plain solve does not wait for them.
_LAZY = ("edm", "study")

if TYPE_CHECKING:
    from sparselp import edm as edm
    from sparselp import study as study
else:

    def __getattr__(name: str) -> object:
        if name in _LAZY:
            return import_module(f"sparselp.{name}")
        raise AttributeError(f"module 'sparselp' has no attribute {name!r}")
