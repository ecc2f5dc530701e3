"""Solvers of the Newton system, behind the one interface in `interface.py`."""
