"""What runs on a worker: one `Interior`, as a Dask actor."""

from contextlib import closing
from typing import Any

import numpy as np
from distributed import get_worker

from sparselp.linalg.sparse import Sparse
from sparselp.linalg.substructure import Interior
from sparselp.runtime.arrays import Floats, Ints
from sparselp.runtime.clock import Clock, OutOfTime
from sparselp.runtime.threads import Team, serial_blas


class Actor(Clock):
    """It is its own clock, whose time is up once Dask has dropped it. That ends a factorisation under way."""

    def __init__(self, threads: int) -> None:
        super().__init__()
        self._team, self._actors = Team(threads), get_worker().state.actors

    def check(self) -> None:
        if self not in list(self._actors.values()):
            raise OutOfTime

    def run(self, method: str, *arguments: Any) -> Any:
        """Arrays from the network may be read-only or unaligned, which kernels do not take. Threads end with a call."""
        usable = (np.require(a, requirements=["A", "W"]) if isinstance(a, np.ndarray) else a for a in arguments)
        with serial_blas(), closing(self._team):
            return getattr(self if method == "load" else self._interior, method)(*usable)

    def load(self, m: int, n: int, ptr: Ints, idx: Ints, val: Floats, *nodes: Any) -> None:
        kept, interior, boundary = nodes
        self._interior = Interior(Sparse(m, n, ptr, idx, val), kept, interior, boundary, self, self._team)
