"""The cost model: seconds on one core of a current x86 server.

Only ratios decide anything. Nothing is timed at run time, so equal input always takes the same path.
"""

# A factorisation.
FLOP = 2.5e-11  # in a matrix product
SCATTER = 5e-10  # an entry of an update, added through an index
ENTRY = 1.5e-9  # a stored entry
ROW = 6e-9  # a row of a block
BLOCK = 8e-8  # a block, or an update
PRODUCT = 7e-10  # a term of A Theta A'
ROW_ENTRY = 5e-9  # an entry of A

# A solve.
CACHED_ENTRY, STREAMED_ENTRY = 2.5e-10, 1.3e-9  # a stored entry, from the cache and from memory
CACHE_ENTRIES = 2e6
SOLVE_ROW = 1e-9
SOLVE_BLOCK = 2e-8
MATVEC_ENTRY = 1.4e-9  # an entry of A

PADDING = 1e-8  # a stored zero, in a factorisation and its solves

# Analysis.
SCAN = 4e-9  # minimum degree visits a neighbour
DEGREE_NODE, DEGREE_ENTRY = 2e-6, 4e-8
DISSECTION_NODE, DISSECTION_ENTRY = 4e-6, 3e-7
NOTICED = 0.005  # an ordering that takes less is not worth shortening

CALL = 8e-6  # from Python into a kernel
# What sharing a factorisation or a solve must save: for the threads' start, and for the data that pass between caches.
SHARED_FACTOR, SHARED_SOLVE = 4e-4, 3e-5

# A typical LP.
FACTORISATIONS = 30
SOLVES_PER_FACTOR = 6  # a predictor, a corrector, and more to centre and refine


def solve_entry(entries: float) -> float:
    """What each of so many stored entries costs in a solve."""
    return CACHED_ENTRY + (STREAMED_ENTRY - CACHED_ENTRY) * min(1.0, (float(entries) / (2 * CACHE_ENTRIES)) ** 2)
