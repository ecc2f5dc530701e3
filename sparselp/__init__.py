"""An interior-point solver for linear programs."""

from sparselp.formats import read, write
from sparselp.formats.document import FormatError, FormatWarning
from sparselp.options import Method
from sparselp.postoptimal import Sensitivity, sensitivity
from sparselp.problem import Problem
from sparselp.result import Basis, Iteration, Result, Status
from sparselp.solve import solve

__version__ = "0.1.0"

__all__ = [
    "Basis",
    "FormatError",
    "FormatWarning",
    "Iteration",
    "Method",
    "Problem",
    "Result",
    "Sensitivity",
    "Status",
    "read",
    "sensitivity",
    "solve",
    "write",
]
