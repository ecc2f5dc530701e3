"""The cost model: seconds on one core of a current x86 server.

Only ratios decide anything. Nothing is timed at run time, so equal input always takes the same path.
"""

# In a factorisation, the seconds for each of these.
FLOP = 2.5e-11  # in a matrix product
SCATTER = 5e-10  # an entry of an update, added through an index
ENTRY = 1.5e-9  # a stored entry
ROW = 6e-9  # a row of a block
BLOCK = 8e-8  # a block, or an update
PRODUCT = 7e-10  # a term of A Theta A'
ROW_ENTRY = 5e-9  # an entry of A

# In a solve, the seconds for each of these.
CACHED_ENTRY = 2.5e-10  # a stored entry that is in the cache
STREAMED_ENTRY = 1.3e-9  # a stored entry that comes from memory
SOLVE_ROW = 1e-9  # a row of a block
SOLVE_BLOCK = 2e-8  # a block
MATVEC_ENTRY = 1.4e-9  # an entry of A

CACHE_ENTRIES = 2e6  # how many stored entries the cache holds

PADDING = 1e-8  # a stored zero, in a factorisation and its solves

# In the analysis, the seconds for each of these.
SCAN = 4e-9  # a neighbour that minimum degree visits
DEGREE_NODE = 2e-6  # a node, in a whole ordering by minimum degree
DEGREE_ENTRY = 4e-8  # an entry of the graph, likewise
DISSECTION_NODE = 4e-6  # a node, in nested dissection
DISSECTION_ENTRY = 3e-7  # an entry of the graph, likewise

NOTICED = 0.005  # an ordering that takes fewer seconds is not worth shortening
CALL = 8e-6  # a call from Python into a kernel

# The overhead of sharing work among threads: their start, and the data that pass between their caches.
SHARED_FACTOR = 4e-4  # in a factorisation
SHARED_SOLVE = 3e-5  # in a solve

FACTORISATIONS = 30  # in the solve of a typical LP
SOLVES_PER_FACTOR = 6  # a predictor, a corrector, and more to centre and refine


def solve_entry(entries: float) -> float:
    """The seconds per stored entry in a solve with a factor of this many entries."""
    streamed_share = min(1.0, (float(entries) / (2 * CACHE_ENTRIES)) ** 2)
    return CACHED_ENTRY + (STREAMED_ENTRY - CACHED_ENTRY) * streamed_share
