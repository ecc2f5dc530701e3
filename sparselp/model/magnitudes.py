"""What counts as huge, and what as rounding error."""

# A sum smaller than this share of its terms has no correct digit.
ROUNDING = 4 * 2.0**-52
# An accurate solve of A_B'y = c_B leaves a residual of at most this share of the terms.
SOLVED_TO = 1e-13
# The default of the option `tol`.
DEFAULT_TOL = 1e-8
# A tolerance grows with a sum's terms only up to this many of its units, so terms of 1e9 cannot hide an error of 1.
MAX_TERMS = 100.0
# A bound of this size or more is absent, as in other solvers' files.
INFINITE = 1e20
# A bound this large is often written for infinity. It sets no scale, and no column is put on it without need.
HUGE_BOUND = 1e8
# An entry under this share of the largest in its row, and of the largest in its column, is dust (see `dust.py`).
DUST = 1e-12
# All entries of a row or column are negligible if none is above this. It shrinks with A's largest entry, below 1.
ALL_DUST = 1e-15
# Costs may be penalties if a gap of this many powers of two separates them from all smaller costs.
PENALTY_GAP_BITS = 20
# Penalties must also be this large. Below that, it is more likely that the smaller costs are noise.
MIN_PENALTY = 1e5
