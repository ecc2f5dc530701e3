"""An interior-point solver for linear programs."""

from sparselp.options import Method
from sparselp.problem import Problem
from sparselp.result import Basis, Iteration, Result, Status

__version__ = "0.1.0"

__all__ = [
    "Basis",
    "Iteration",
    "Method",
    "Problem",
    "Result",
    "Status",
]
