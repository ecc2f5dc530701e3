"""Short jobs that one thread leads and others may join, without any of them going to sleep.

Waking a thread takes from 0.1 ms to several on a busy virtual machine, and so does a wait for the GIL. So between
jobs the workers spin in `join_next`. The leading thread opens and closes a job from within its kernel, where it does
not hold the GIL, so the workers are free to run their few lines of Python. The leader must be able to do the whole
job alone. The threads communicate through the *board*, an array of three counters.
"""

from __future__ import annotations

import numpy as np

from sparselp.runtime.arrays import Longs
from sparselp.runtime.atomics import fetch_and_add, read, spin_once
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper, tail

PHASE = 0  # rises by one whenever a job opens or closes, so it is odd while a job is open
INSIDE = 1  # the number of workers in the job
DISMISSED = 2  # nonzero when the workers should stop waiting for jobs

SPINS_BEFORE_SLEEP = 250_000  # a worker that finds no job for this long, about 5 ms, goes to sleep


def new_board() -> Longs:
    return np.zeros(3, np.int64)


@helper
def open_job(board: Longs) -> None:
    """Open a job. Workers that join it see everything that was written before this call."""
    fetch_and_add(tail(board, PHASE), 1)


@kernel
def close_job(board: Longs) -> None:
    """Let no more workers join, and wait until those that did have left."""
    fetch_and_add(tail(board, PHASE), read(tail(board, PHASE)) % 2)
    spins = 0
    while read(tail(board, INSIDE)):
        spins = spin_once(spins)


@kernel
def join_next(board: Longs, last: int) -> int:
    """Leave the job with phase `last`, if that is not 0, and join a later one. Returns its phase, or 0 if none came."""
    fetch_and_add(tail(board, INSIDE), -1 if last else 0)
    spins = 0
    while spins < SPINS_BEFORE_SLEEP and not read(tail(board, DISMISSED)):
        phase = read(tail(board, PHASE))
        if phase % 2 and phase > last:
            fetch_and_add(tail(board, INSIDE), 1)
            if read(tail(board, PHASE)) == phase:
                return phase  # type: ignore[no-any-return]
            fetch_and_add(tail(board, INSIDE), -1)
        spins = spin_once(spins)
    return 0
