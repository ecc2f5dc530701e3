"""Pivoting: from a point or an earlier basis to an optimal basis, or to a proof that there is none."""
