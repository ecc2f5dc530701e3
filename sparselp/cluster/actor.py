"""What runs on a worker: one `Interior`, as a Dask actor. It is in no cycle, so its memory goes when Dask drops it."""

from contextlib import closing
from traceback import clear_frames
from typing import Any

import numpy as np
from distributed import get_worker

from sparselp.linalg.sparse import Sparse
from sparselp.linalg.substructure import Interior
from sparselp.runtime.arrays import Floats, Ints
from sparselp.runtime.clock import Clock, OutOfTime
from sparselp.runtime.threads import Team, serial_blas


class UntilDropped(Clock):
    """Made in the task that makes an actor. Its time is up once Dask has dropped that, which ends a factorisation."""

    def __init__(self) -> None:
        super().__init__()
        self._key, self._actors = get_worker().get_current_task(), get_worker().state.actors

    def check(self) -> None:
        if self._key not in self._actors:
            raise OutOfTime


class Actor:
    def __init__(self, threads: int) -> None:
        self._team, self._clock = Team(threads), UntilDropped()
        self._interior: Interior | None = None

    def run(self, method: str, *arguments: Any) -> Any:
        """`load`, or a method of the interior. Its exception is returned: one that is raised means a lost actor."""
        # Arrays from the network may be read-only or unaligned, which kernels do not take.
        usable = (np.require(a, requirements=["A", "W"]) if isinstance(a, np.ndarray) else a for a in arguments)
        try:
            with serial_blas(), closing(self._team):
                return getattr(self if method == "load" else self._interior, method)(*usable)
        except Exception as error:
            self._interior = None
            clear_frames(error.__traceback__)  # they would keep the factor
            self._clock.check()
            return error

    def load(self, m: int, n: int, ptr: Ints, idx: Ints, val: Floats, *nodes: Any) -> None:
        kept, interior, boundary = nodes
        self._interior = Interior(Sparse(m, n, ptr, idx, val), kept, interior, boundary, self._clock, self._team)
