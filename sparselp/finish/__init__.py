"""From a nearly optimal interior point to an exact answer: a face, pure Newton steps, a vertex."""
