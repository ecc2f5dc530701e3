"""From a nearly optimal interior point to an exact answer: a face, a vertex, its ranges."""
