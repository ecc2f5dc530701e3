"""BLAS is held to one thread while solves are under way, and left as it was found.

Some libraries have one limit for the process: the first solve lowers it, and the last puts it back. Others
have one for each thread, and each solve minds its own.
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


Lowered = list[tuple[Limit, int]]  # with the number that each had before


@cache
def _limits() -> list[Limit]:
    """Of the libraries that have threads at all: SCS, which CVXPY loads, brings an OpenBLAS without any."""
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    return [_limit(library) for library in libraries if getattr(library, "threading_layer", None) != "disabled"]


def _limit(library: Any) -> Limit:
    """OpenBLAS's shared pool is set directly. Through threadpoolctl, the first thread to set it would own it,
    and what any other thread asks would be ignored, be it the host's or another solve's."""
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
    """A limit that the host has set in the meantime stays."""
    while lowered:
        limit, threads = lowered.pop()
        if limit.get() == 1:
            limit.set(threads)


def limit_this_thread() -> None:
    """For a worker that ends with its solve."""
    _lower(per_thread=True)


_lock = threading.Lock()
_holders: list[int] = []  # the thread of each solve under way
_shared: Lowered = []


@contextmanager
def serial_blas() -> Iterator[None]:
    own: Lowered = []
    with _lock:
        _shared.extend([] if _holders else _lower(per_thread=False))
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
    """Their solves do not go on in a forked child."""
    global _lock
    _lock = threading.Lock()
    _holders[:] = [holder for holder in _holders if holder == threading.get_ident()]
    if not _holders:
        _restore(_shared)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)
