"""Pyomo's solvers. Importing this registers "sparselp" and "sparselp_persistent", in the old factory and the new."""

from sparselp.interfaces.shared import importing

with importing("pyomo"):
    from sparselp.interfaces.pyomo import persistent  # noqa: F401
    from sparselp.interfaces.pyomo.direct import SPARSELP

__all__ = ["SPARSELP"]
