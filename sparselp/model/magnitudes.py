"""What counts as huge, and what as rounding error."""

ROUNDING = 4 * 2.0**-52  # a sum smaller than this, against its terms, has no correct digit
SOLVED_TO = 1e-13  # what a solve of A_B'y = c_B leaves of the terms, at most
DEFAULT_TOL = 1e-8
# A tolerance is relative to a sum's terms only up to this many of its units. So terms of 1e9 cannot hide an error of 1.
MAX_TERMS = 100.0
INFINITE = 1e20  # a bound of this size or more is absent, as in other solvers' files
# A bound this large is often written for infinity. It sets no scale, and no column is put on it without need.
HUGE_BOUND = 1e8
# An entry under this share of the largest in its row, and of the largest in its column, is dust.
DUST = 1e-12
# So are all the entries of a row or column that has none above this, where the matrix has entries of 1 or more.
ALL_DUST = 1e-15
# Costs are penalties if a gap of this many powers of two parts them from all the smaller ones, and they are
# this large: below, it is more likely that the smaller ones are noise.
PENALTY_GAP, LEAST_PENALTY = 20, 1e5
