"""What runs on a worker: one interior of one system, as a Dask actor. Its methods take and return arrays."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.linalg.substructure import Interior
from sparselp.runtime.arrays import Floats, Ints, Mask
from sparselp.runtime.clock import Clock, OutOfTime
from sparselp.runtime.threads import Team, serial_blas


class Actor(Clock):
    """It is its own clock, whose time is up once the client has abandoned it."""

    def __init__(self, threads: int) -> None:
        super().__init__()
        self._team, self._abandoned = Team(threads), False

    def check(self) -> None:
        if self._abandoned:
            raise OutOfTime

    async def abandon(self) -> None:
        """Dask runs a coroutine at once, and so beside a factorisation that is under way."""
        self._abandoned = True

    def load(self, m: int, ptr: Ints, idx: Ints, val: Floats, kept: Mask, order: Ints, size: int, redo: bool) -> None:
        """With `redo`, the order may be made again by nested dissection."""
        A = Sparse(m, len(kept), _usable(ptr), _usable(idx), _usable(val))
        self._interior = Interior(A, _usable(kept), _usable(order), size, redo, self, self._team)

    def front(self, theta: Floats, delta: Floats, share: float, big_pivots: bool, threshold: float) -> Floats:
        """With the number of lost pivots as one more entry."""
        with self._threads():
            return np.append(*self._interior.front(_usable(theta), _usable(delta), share, big_pivots, threshold))

    def forward(self, r: Floats) -> Floats:
        with self._threads():
            return self._interior.forward(_usable(r))

    def backward(self, on_boundary: Floats) -> Floats:
        with self._threads():
            return self._interior.backward(on_boundary)

    @contextmanager
    def _threads(self) -> Iterator[None]:
        """They end with the call, since Dask may drop an actor at any time."""
        with serial_blas(), closing(self._team):
            yield


def _usable(array: Any) -> Any:
    """An array from the network may be read-only or unaligned, which kernels do not take."""
    return np.require(array, requirements=["CONTIGUOUS", "ALIGNED", "WRITEABLE"])
