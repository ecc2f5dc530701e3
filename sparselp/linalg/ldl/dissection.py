"""Nested dissection, by METIS where it is installed."""

from __future__ import annotations

import numpy as np

from sparselp.arrays import Ints
from sparselp.linalg.ldl.graph import Graph


def nested_dissection(graph: Graph) -> Ints | None:
    """The nodes in their order of elimination, or None without pymetis."""
    try:
        import pymetis
    except ImportError:
        return None
    index = pymetis.zero_copy_dtype()
    order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(graph.ptr.astype(index), graph.idx.astype(index)))
    return np.array(order, np.int32)
