"""What an answer implies: prices and their ranges."""

from sparselp.postoptimal.sensitivity import ColumnSensitivity, RowSensitivity, Sensitivity, sensitivity

__all__ = ["ColumnSensitivity", "RowSensitivity", "Sensitivity", "sensitivity"]
