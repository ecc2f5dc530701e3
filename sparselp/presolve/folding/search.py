"""The steps from an LP to its folding."""

from __future__ import annotations

import numpy as np

from sparselp.linalg.sparse import Sparse, transpose
from sparselp.model.lp import LP
from sparselp.presolve.folding.check import misfits
from sparselp.presolve.folding.colouring import Colouring
from sparselp.presolve.folding.quotient import Folding, classes_of, quotient
from sparselp.presolve.folding.refinement import coarsest_partition, refine, split_off
from sparselp.presolve.folding.scales import complete_scales
from sparselp.presolve.progress import Progress

# Each failed check separates numbers that agree to ten digits but not to fourteen. Data with many of those do not fold.
MAX_CHECKS = 4


def fold(lp: LP, colouring: Colouring, progress: Progress) -> Folding | None:
    """The folded LP, or None if that would not be much smaller. The colouring is overwritten."""
    scales, hashes, most_classes = colouring
    graph = _graph(lp.A)
    complete_scales(lp, scales)
    partition = coarsest_partition(lp.A.m, hashes)
    for _ in range(MAX_CHECKS):
        if not refine(partition, graph, scales, most_classes, progress):
            return None
        classes = classes_of(partition.nodes["colour"], scales)
        if not len(wrong := misfits(lp, graph, classes)):
            return quotient(lp, graph, classes)
        split_off(partition, wrong)
    return None


def _graph(A: Sparse) -> Sparse:
    """The adjacency matrix [0 A; A' 0] of the bipartite graph, whose column k lists the neighbours of node k."""
    At = transpose(A)
    nodes = A.m + A.n
    At.idx[:] += A.m
    ptr = np.concatenate([At.ptr, A.ptr[1:] + At.ptr[-1]])
    return Sparse(nodes, nodes, ptr, np.concatenate([At.idx, A.idx]), np.concatenate([At.val, A.val]))
