"""What an answer implies: the prices of an optimum and their ranges, or the conflict in an infeasible LP."""

from sparselp.postoptimal.sensitivity import ColumnSensitivity, RowSensitivity, Sensitivity, sensitivity

__all__ = ["ColumnSensitivity", "RowSensitivity", "Sensitivity", "sensitivity"]
