"""All that is asked of Dask: who the workers are, an actor on each, and calls to all the actors in one round trip.

Dask places the actors, and frees them when their futures or the client are gone. The calls go as those of its `Actor`
do. That class is not used, since it binds to the default client and waits without end for a worker that is lost.
"""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Sequence
from concurrent.futures import wait
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from distributed import Client, Future, KilledWorker
from distributed.actor import ProxyRPC
from distributed.protocol import to_serialize

from sparselp.cluster.actor import Actor
from sparselp.runtime.clock import Clock

USABLE_SHARE = 0.8  # of a worker's memory limit: there Dask pauses it
PROCESS_BYTES = 2.5e8  # of a worker with Dask, sparselp and its kernels loaded
POLL_SECONDS = 0.1  # between looks at the clock; and not every system lets Ctrl-C end an endless wait
ROLL_CALL_SECONDS = 1.0  # while an answer is awaited, the scheduler is asked this often whether its worker lives
ABANDON_SECONDS = 1.0  # the longest wait to tell a worker that a solve has ended


@dataclass(eq=False)
class Worker:
    address: str
    threads: int
    bytes: float  # that its parts of factors may take
    sent: int = 0  # the bytes of the arrays sent to it
    received: int = 0
    calls: int = 0


class WorkerLost(Exception):
    def __init__(self, worker: Worker) -> None:
        self.worker = worker


def find_workers(client: Client) -> list[Worker]:
    """Those with the least memory for a thread come first. Raises `ValueError` if any has another sparselp."""

    def describe(dask_worker: Any) -> tuple[Any, ...]:  # nested, so that it travels by value to any installation
        try:
            version = import_module("sparselp").__version__
        except ImportError:
            version = None
        limit = dask_worker.memory_manager.memory_limit or import_module("distributed.system").MEMORY_LIMIT
        return version, dask_worker.state.nthreads, limit

    ours, workers = import_module("sparselp").__version__, []
    for address, answer in sorted(client.run(describe, on_error="ignore").items()):
        version, threads, limit = answer
        if version != ours:
            theirs = f"sparselp {version}" if version else "no sparselp"
            raise ValueError(f"the worker {address} has {theirs}, and this process has {ours}; install that on it")
        workers.append(Worker(address, threads, max(USABLE_SHARE * limit - PROCESS_BYTES, 0.0)))
    return sorted(workers, key=lambda worker: worker.bytes / worker.threads)


class Actors:
    """One on each of the workers, until `close`. A call raises `WorkerLost`, or what the actor raised."""

    def __init__(self, client: Client, workers: list[Worker], clock: Clock) -> None:
        self._client, self._workers, self._clock, self._busy = client, workers, clock, False
        self._futures: list[Future] = [
            client.submit(Actor, worker.threads, actor=True, workers=[worker.address], pure=False) for worker in workers
        ]

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        """The method of every actor at once, each with its own arguments."""
        self._busy = True
        calls = [(*call, method) for call in zip(self._workers, self._futures, arguments, strict=True)]
        pending = asyncio.run_coroutine_threadsafe(self._watched(calls), self._client.loop.asyncio_loop)
        try:
            while not wait([pending], POLL_SECONDS).done:
                self._clock.check()
                if self._client.status in ("closing", "closed"):
                    raise ConnectionError("the Dask client was closed, or lost its scheduler, during the solve")
        finally:
            pending.cancel()
        answers, self._busy = pending.result(), False
        return answers

    def close(self) -> None:
        """Stop what the actors are doing, and let Dask free them."""
        if self._busy and self._client.status == "running":
            with suppress(TimeoutError):
                self._client.sync(self._abandon, callback_timeout=ABANDON_SECONDS)
        while self._futures:
            self._futures.pop().release()

    async def _watched(self, calls: list[tuple[Worker, Future, tuple[Any, ...], str]]) -> list[Any]:
        """A machine that vanishes closes no connection. Only the scheduler notices."""
        tasks = [asyncio.ensure_future(self._call(*call)) for call in calls]
        try:
            while True:
                done, waiting = await asyncio.wait(
                    tasks, timeout=ROLL_CALL_SECONDS, return_when=asyncio.FIRST_EXCEPTION
                )
                answers = [task.result() for task in tasks if task in done]
                if not waiting:
                    return answers
                alive = await self._listed()
                for worker in self._workers:
                    if worker.address not in alive:
                        raise WorkerLost(worker)
        finally:
            for task in tasks:
                if not task.cancel() and not task.cancelled():
                    task.exception()  # so that asyncio does not log it as overlooked

    async def _listed(self) -> Any:
        """The addresses of the workers that the scheduler knows."""
        return await self._client.scheduler.ncores()

    async def _call(self, worker: Worker, future: Future, arguments: tuple[Any, ...], method: str) -> Any:
        try:
            if future.status == "pending":
                await future
            if future.status != "finished":
                raise WorkerLost(worker)
            reply = await self._send(worker, future, method, arguments)
        except (OSError, KilledWorker) as error:
            raise WorkerLost(worker) from error
        if reply["status"] != "OK":
            reply["exception"].add_note(f"It was raised on the worker {worker.address}.")
            raise reply["exception"]
        worker.sent += sum(getattr(argument, "nbytes", 0) for argument in arguments)
        worker.received += getattr(reply["result"], "nbytes", 0)
        worker.calls += 1
        return reply["result"]

    async def _abandon(self) -> None:
        calls = (self._send(*actor, "abandon", ()) for actor in zip(self._workers, self._futures, strict=False))
        await asyncio.gather(*calls, return_exceptions=True)

    def _send(self, worker: Worker, future: Future, method: str, arguments: tuple[Any, ...]) -> Awaitable[Any]:
        """Straight to the worker, unless the user's client forbids that."""
        client, address = self._client, worker.address
        rpc = ProxyRPC(client.scheduler, address) if client.direct_to_workers is False else client.rpc(address)
        return rpc.actor_execute(function=method, actor=future.key, args=[to_serialize(part) for part in arguments])
