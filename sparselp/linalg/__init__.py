"""Numba kernels that know nothing of linear programming."""
