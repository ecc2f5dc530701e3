"""Compiling on the other cores.

Numba compiles under one lock, so this takes processes. Each is a fresh interpreter that imports nothing of
the host program. It reads variants from a pipe and compiles them into the cache, where this process finds
them. Nothing depends on it: if it cannot start or dies, kernels are compiled here.
"""

from __future__ import annotations

import atexit
import gc
import os
import subprocess
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import IO, Any

import numba

from sparselp.runtime import cache
from sparselp.runtime.cores import default_threads
from sparselp.runtime.interrupts import deliver_ctrl_c
from sparselp.runtime.memory import available_bytes
from sparselp.runtime.signatures import Variant

WORKER_BYTES = 600e6  # twice what a worker takes
IDLE_SECONDS = 2.0  # a worker waits this long for more work, while a solve goes from one stage to the next
STUCK_SECONDS = 120.0  # far longer than any kernel takes to compile, so a worker that needs more is stuck
_POLL_SECONDS = 0.05  # between two checks for Ctrl-C

_READY = b"sparselp is ready\n"
_WORKER = "import sys; sys.path[:] = sys.argv[1:]; from sparselp.runtime.pool import serve; serve()"


class CompilingPool:
    """The workers and their work. Each worker is fed by a thread of this process."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._queue: list[Variant] = []
        self._seen: set[Variant] = set()
        self._under_way: set[Variant] = set()
        self._threads: dict[int, threading.Thread] = {}
        self._workers: set[subprocess.Popen[bytes]] = set()

    def expect(self, variants: Iterable[Variant]) -> None:
        """Queue those of the variants that no cache holds, and start workers for them."""
        with self._changed:
            new = [variant for variant in variants if variant not in self._seen and not any(cache.files(variant))]
            self._seen.update(new)
            self._queue += new
            self._changed.notify_all()
            for slot in range(min(len(new), _max_workers()) if new else 0):
                if slot not in self._threads or not self._threads[slot].is_alive():
                    self._threads[slot] = threading.Thread(target=self._run_worker, args=[slot], daemon=True)
                    with suppress(RuntimeError):
                        self._threads[slot].start()

    def claim(self, variant: Variant) -> None:
        """Take this variant off the queue. If a worker is already compiling it, compile others until it is done."""
        deadline = monotonic() + STUCK_SECONDS
        with self._changed:
            self._seen.add(variant)
            self._queue = [other for other in self._queue if other[:2] != variant[:2]]
        while variant in self._under_way and monotonic() < deadline:
            with self._changed:
                other = self._queue.pop(0) if self._queue else None
                if other is None and variant in self._under_way:
                    self._changed.wait(_POLL_SECONDS)
            if other is not None:
                _try_to_compile(other)
            deliver_ctrl_c()

    def dismiss(self) -> None:
        with self._changed:
            self._queue.clear()
            self._seen.clear()
            for worker in self._workers:
                worker.kill()

    def _run_worker(self, slot: int) -> None:
        with suppress(OSError), _lock_slot(slot), _start_worker() as worker:
            with self._changed:
                self._workers.add(worker)
            try:
                self._feed(worker)
            finally:
                worker.kill()
                with self._changed:
                    self._workers.remove(worker)

    def _feed(self, worker: Any) -> None:
        ready = _READY in worker.stdout  # reads up to that line, past whatever else is printed
        while ready:
            with self._changed:
                if not self._changed.wait_for(lambda: self._queue, IDLE_SECONDS) or worker.poll() is not None:
                    return
                variant = self._queue.pop(0)
                self._under_way.add(variant)
            try:
                worker.stdin.write(f"{' '.join(variant)}\n".encode())
                ready = _READY in worker.stdout
            finally:
                with self._changed:
                    self._under_way.discard(variant)
                    self._changed.notify_all()


def _max_workers() -> int:
    """How many workers there is room for. In a frozen or embedding program, `sys.executable` is not Python."""
    if getattr(sys, "frozen", False) or not Path(sys.executable or "").name.lower().startswith("python"):
        return 0
    cores = min(default_threads(), numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    return int(min(cores - 1, available_bytes() / WORKER_BYTES))


def _lock_slot(slot: int) -> IO[bytes]:
    """Lock the slot's file in the cache, so that programs which start together share one set of workers.

    It raises an OSError if another program holds the lock.
    """
    for folder in cache.roots():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            file = open(folder / f"slot-{slot}", "wb")
        except OSError:
            continue
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                os.lockf(file.fileno(), os.F_TLOCK, 0)
        except OSError:
            file.close()
            raise
        return file
    raise PermissionError("no cache can be written")


def _start_worker() -> subprocess.Popen[bytes]:
    """The worker is out of reach of the terminal's signals, since what Ctrl-C means is for this process to say."""
    return subprocess.Popen(
        [sys.executable, "-c", _WORKER, *map(str, sys.path), str(cache.PACKAGE.parent)],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        process_group=0,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _try_to_compile(variant: Variant) -> None:
    with suppress(Exception):  # the plan may be out of date
        variant.compile()


def serve() -> None:
    """A worker's main loop. It ends with the pipe, and so with the process that started it."""
    while os.write(sys.stdout.fileno(), b"\n" + _READY) and (line := sys.stdin.readline()):
        _try_to_compile(Variant(*line.rstrip().split(" ", 2)))
        gc.collect(0)
        gc.freeze()  # what is left stays for good, and need not be searched again


pool = CompilingPool()
atexit.register(pool.dismiss)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: CompilingPool.__init__(pool))
