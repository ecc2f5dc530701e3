"""Short jobs that one thread leads and others may join, without any of them going to sleep.

To wake a thread takes from 0.1 ms to several on a busy virtual machine, and so does a wait for the GIL. So between
jobs the helpers spin in `join_next`. The leader opens and closes a job from within its kernel: the helpers then run
their few lines of Python while it has no need of the GIL. It must be able to do the whole job alone.
"""

from __future__ import annotations

import numpy as np

from sparselp.runtime.arrays import Longs
from sparselp.runtime.atomics import bide, fetch_and_add, read
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper, tail

# The places on a board. The phase is odd while a job is open, and rises with each opening and closing.
PHASE, INSIDE, DISMISSED = range(3)
PATIENCE = 250_000  # spins, or about 5 ms, after which a helper without a job goes to sleep


def new_board() -> Longs:
    return np.zeros(3, np.int64)


@helper
def open_job(board: Longs) -> None:
    """Helpers that join see all that was written before."""
    fetch_and_add(tail(board, PHASE), 1)


@kernel
def close_job(board: Longs) -> None:
    """Let no more helpers join, and wait until those that did have left."""
    fetch_and_add(tail(board, PHASE), read(tail(board, PHASE)) % 2)
    spins = 0
    while read(tail(board, INSIDE)):
        spins = bide(spins)


@kernel
def join_next(board: Longs, last: int) -> int:
    """Leave the job of the phase `last`, unless that is 0, and join another. Returns its phase, or 0 if none came."""
    fetch_and_add(tail(board, INSIDE), -1 if last else 0)
    spins = 0
    while spins < PATIENCE and not read(tail(board, DISMISSED)):
        phase = read(tail(board, PHASE))
        if phase % 2 and phase > last:
            fetch_and_add(tail(board, INSIDE), 1)
            if read(tail(board, PHASE)) == phase:
                return phase  # type: ignore[no-any-return]
            fetch_and_add(tail(board, INSIDE), -1)
        spins = bide(spins)
    return 0
