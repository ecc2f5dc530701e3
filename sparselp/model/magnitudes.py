"""What counts as huge, and what as rounding error."""

ROUNDING = 4 * 2.0**-52  # a sum smaller than this, against its terms, has no correct digit
INFINITE = 1e20  # a bound of this size or more is absent, as in other solvers' files
# A bound this large is often written for infinity. It sets no scale, and no column is put on it without need.
HUGE_BOUND = 1e8
