"""What goes on around a kernel's first call: the clock stops, Ctrl-C is kept safe, and the pool compiles ahead."""

from __future__ import annotations

import gc
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numba

from sparselp.runtime import cache, plan
from sparselp.runtime.clock import pauses
from sparselp.runtime.digest import source
from sparselp.runtime.interrupts import ctrl_c_postponed, deliver_ctrl_c
from sparselp.runtime.pool import pool
from sparselp.runtime.signatures import Variant

_thread = threading.local()
_setting_lock = threading.Lock()
_jit_users: list[bool] = []  # for each `jit_enabled` under way, in any thread, the setting that it found


def manage_compilation(dispatcher: Any) -> None:
    """Give a Numba dispatcher this package's cache, and its handling of the clock and of Ctrl-C."""
    function = dispatcher.py_func
    if source(function.__module__):
        dispatcher._cache = cache.KernelCache(function)
    dispatcher.compile = partial(_compile, function, jit_enabled()(dispatcher.compile))


@contextmanager
def jit_enabled() -> Iterator[None]:
    """Set NUMBA_DISABLE_JIT aside for a while.

    A host sets it to measure the coverage of its own functions. The kernels use pointers and atomic operations, which
    Python cannot run, so they are compiled all the same. The last thread to leave puts back what the first one found.
    """
    config: Any = numba.config
    with _setting_lock:
        _jit_users.append(config.DISABLE_JIT)
        config.DISABLE_JIT = False
    try:
        yield
    finally:
        with _setting_lock:
            config.DISABLE_JIT = _jit_users.pop()


def _compile(function: Any, load_or_compile: Callable[[Any], Any], kinds: Any) -> Any:
    if getattr(_thread, "compiling", False):  # this kernel is called by the one being compiled
        deliver_ctrl_c()
        return load_or_compile(kinds)
    variant = Variant.of(function, kinds)
    try:
        _thread.compiling = True
        with ctrl_c_postponed(), pauses().pause(), _garbage_collection_paused():
            if any(cache.files(variant)):
                return load_or_compile(kinds)
            stage = plan.stage_of(variant)
            with _progress(stage):
                pool.claim(variant)
                pool.expect(stage)
                return load_or_compile(kinds)
    except KeyboardInterrupt:
        pool.dismiss()
        raise
    finally:
        _thread.compiling = False


@contextmanager
def _garbage_collection_paused() -> Iterator[None]:
    """Searching the compiler's many objects for cycles would add a tenth to its time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@contextmanager
def _progress(stage: Sequence[Variant]) -> Iterator[None]:
    """Show the progress on a line that is erased afterwards, and only on a terminal or in a notebook."""
    done = sum(any(cache.files(variant)) for variant in stage)
    line = f"sparselp: compiling kernel {min(done + 1, len(stage))} of {len(stage)}"
    _show(f"{line}\r")
    try:
        yield
    finally:
        _show(f"{' ' * len(line)}\r")


def _show(text: str) -> None:
    with suppress(AttributeError, OSError, ValueError):  # there may be no standard error, or a closed one
        if sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"):
            print(text, end="", file=sys.stderr, flush=True)
