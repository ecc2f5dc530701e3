"""All that is asked of Dask: who the workers are, an actor on each, and calls to all the actors in one round trip.

Dask places the actors, and frees them when their futures or the client are gone. The calls go as those of its `Actor`
do. That class is not used, since it binds to the default client and waits without end for a worker that is lost.
"""

import asyncio
from collections.abc import Sequence
from concurrent.futures import wait
from dataclasses import dataclass
from importlib import import_module
from math import inf
from typing import Any

from distributed import Client
from distributed.actor import ProxyRPC
from distributed.protocol import to_serialize

from sparselp.cluster.actor import Actor
from sparselp.runtime.clock import Clock

USABLE_SHARE = 0.8  # of a worker's memory limit: there Dask pauses it
PROCESS_BYTES = 2.5e8  # of a worker with Dask, sparselp and its kernels loaded
POLL_SECONDS = 0.1  # between looks at the clock; and not every system lets Ctrl-C end an endless wait
BRIEF_SECONDS = 0.02  # a shorter call runs on the worker's event loop, which saves waking two threads
ROLL_CALL_SECONDS = 1.0  # a machine that vanishes closes no connection, so the scheduler is asked this often


@dataclass(eq=False)
class Worker:
    address: str
    threads: int
    bytes: float  # that its parts of factors may take
    sent: int = 0  # the bytes of the arrays sent to it
    received: int = 0
    calls: int = 0


class WorkerLost(Exception):
    """Its argument is the `Worker`."""


def find_workers(client: Client) -> list[Worker]:
    """Those with the least memory for a thread come first. Raises `ValueError` if any has another sparselp."""

    def describe(dask_worker: Any) -> tuple[str, int, int]:  # nested, so that it travels by value to any installation
        limit = dask_worker.memory_manager.memory_limit or import_module("distributed.system").MEMORY_LIMIT
        return import_module("sparselp").__version__, dask_worker.state.nthreads, limit

    ours, workers = import_module("sparselp").__version__, []
    for address, answer in sorted(client.run(describe, on_error="return").items()):
        if isinstance(answer, OSError):  # lost already
            continue
        if isinstance(answer, Exception) or answer[0] != ours:
            found = answer if isinstance(answer, Exception) else f"it has {answer[0]}"
            raise ValueError(f"the worker {address} needs sparselp {ours}, as this process has: {found}")
        workers.append(Worker(address, answer[1], max(USABLE_SHARE * answer[2] - PROCESS_BYTES, 0.0)))
    return sorted(workers, key=lambda worker: worker.bytes / worker.threads)


class Actors:
    """One on each of the workers, until `close`."""

    def __init__(self, client: Client, workers: list[Worker], clock: Clock) -> None:
        self._client, self._clock = client, clock
        self._futures = {w: client.submit(Actor, w.threads, actor=True, workers=w.address, pure=False) for w in workers}

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]], seconds: float = inf) -> list[Any]:
        """Of all at once, each with its own arguments, for about so long. Raises `WorkerLost`, or what one raised."""
        self._check()
        calls = self._call_all(method, arguments, seconds > BRIEF_SECONDS)
        pending = asyncio.run_coroutine_threadsafe(calls, self._client.loop.asyncio_loop)
        try:
            while not wait([pending], POLL_SECONDS).done:
                self._check()
        finally:
            pending.cancel()
        return pending.result()

    def close(self) -> None:
        for future in self._futures.values():
            future.release()

    def _check(self) -> None:
        self._clock.check()
        if self._client.status != "running":  # it has lost its scheduler, and so all the workers
            raise WorkerLost(next(iter(self._futures)))

    async def _call_all(self, method: str, arguments: Sequence[tuple[Any, ...]], long: bool) -> list[Any]:
        calls = (self._call(worker, method, own, long) for worker, own in zip(self._futures, arguments, strict=True))
        answers = asyncio.gather(*calls)
        answers.add_done_callback(lambda _: answers.exception())  # or asyncio would log a cancelled one as overlooked
        try:
            while not (await asyncio.wait([answers], timeout=ROLL_CALL_SECONDS))[0]:
                listed = await self._client.scheduler.ncores()
                if lost := [worker for worker in self._futures if worker.address not in listed]:
                    raise WorkerLost(lost[0])
            return answers.result()
        finally:
            answers.cancel()

    async def _call(self, worker: Worker, method: str, arguments: tuple[Any, ...], long: bool) -> Any:
        """Straight to the worker, unless the user's client forbids that."""
        client, future, address = self._client, self._futures[worker], worker.address
        rpc = ProxyRPC(client.scheduler, address) if client.direct_to_workers is False else client.rpc(address)
        try:
            if future.status != "finished":
                await future
            args, kwargs = [method, *map(to_serialize, arguments)], {"separate_thread": long}
            reply = await rpc.actor_execute(function="run", actor=future.key, args=args, kwargs=kwargs)
            if reply["status"] != "OK":
                raise reply["exception"]
        except Exception as error:  # Dask has many ways to say that a worker is dead or closing
            raise WorkerLost(worker) from error
        if isinstance(reply["result"], Exception):
            reply["result"].add_note(f"It was raised on the worker {address}.")
            raise reply["result"]
        worker.sent, worker.received = worker.sent + _bytes(arguments), worker.received + _bytes(reply["result"])
        worker.calls += 1
        return reply["result"]


def _bytes(message: Any) -> int:
    return sum(map(_bytes, message)) if isinstance(message, tuple) else getattr(message, "nbytes", 0)
