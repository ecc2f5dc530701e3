"""How presolve tells rounding from data. No rule uses a solver's feasibility tolerance."""

# Numbers that differ by this share of the terms they were made of are equal.
EQUAL = 1e-14
# A conflict below this share of 1 + its terms is taken for noise in the data, not for infeasibility.
CONFLICT = 1e-9
# An implied bound is trusted only if it magnifies the solver's error by no more than this.
MAX_MAGNIFICATION = 1e3
