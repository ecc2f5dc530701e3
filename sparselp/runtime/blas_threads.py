"""BLAS is held to one thread while solves are under way, and left as it was found.

Some libraries have one limit for the process: the first solve lowers it, and the last puts it back. Others
have one for each thread, and each solve lowers and restores that of its own thread.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, for the controller to find)
from threadpoolctl import ThreadpoolController


class Limit(NamedTuple):
    """One library's number of threads."""

    get: Callable[[], int]
    set: Callable[[int], object]
    per_thread: bool


Lowered = list[tuple[Limit, int]]  # each limit that was lowered, with its earlier number of threads


@cache
def _limits() -> list[Limit]:
    """The limits of the BLAS libraries that use threads. SCS, which CVXPY loads, brings an OpenBLAS that does not."""
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    return [_limit(library) for library in libraries if getattr(library, "threading_layer", None) != "disabled"]


def _limit(library: Any) -> Limit:
    """How to get and set this library's limit.

    OpenBLAS's shared pool is set directly. Through threadpoolctl, the first thread to set it would own it, and the
    requests of every other thread would be ignored.
    """
    openblas = library.internal_api == "openblas"
    if openblas and library.threading_layer != "openmp":
        for name in library.check_symbols:
            if hasattr(library.dynlib, name):
                return Limit(library.dynlib[name], library.dynlib[name.replace("_get_", "_set_")], False)
    return Limit(library.get_num_threads, library.set_num_threads, openblas or library.internal_api == "mkl")


def _lower(per_thread: bool) -> Lowered:
    lowered = []
    for limit in _limits():
        if limit.per_thread == per_thread and (threads := limit.get()) not in (1, None):
            limit.set(1)
            lowered.append((limit, threads))
    return lowered


def _restore(lowered: Lowered) -> None:
    """Put the limits back, except those that the host program has changed in the meantime."""
    while lowered:
        limit, threads = lowered.pop()
        if limit.get() == 1:
            limit.set(threads)


def limit_this_thread() -> None:
    """Lower this thread's limits for good. This suits a worker thread, which ends with its solve."""
    _lower(per_thread=True)


_lock = threading.Lock()
_holders: list[int] = []  # the thread of each solve under way
_shared: Lowered = []


@contextmanager
def serial_blas() -> Iterator[None]:
    own: Lowered = []
    with _lock:
        if not _holders:
            _shared.extend(_lower(per_thread=False))
        _holders.append(threading.get_ident())
    try:
        own = _lower(per_thread=True)
        yield
    finally:
        _restore(own)
        with _lock:
            _holders.remove(threading.get_ident())
            if not _holders:
                _restore(_shared)


def _forget_other_threads() -> None:
    """In a forked child only the forking thread survives, so the solves of other threads no longer hold BLAS."""
    global _lock
    _lock = threading.Lock()
    _holders[:] = [holder for holder in _holders if holder == threading.get_ident()]
    if not _holders:
        _restore(_shared)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)
