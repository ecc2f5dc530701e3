"""One factor across the workers of a Dask cluster. It is imported, and Dask with it, only for `cluster=`.

`cut` gives each worker subtrees of the elimination tree, and `pieces` the entries of A that go with them. `system`
stands in for a `SchurSystem`. It reaches each worker's `actor` through `workers`. `session` lasts for one solve.
"""
