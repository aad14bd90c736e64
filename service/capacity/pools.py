"""Where a request's steps wait and run, by what they cost, so that the event loop only moves bytes.

Light steps run in threads, which cost nothing to enter and end soon by themselves. Heavy ones run in processes, which
share no GIL with the server and are killed when the caller leaves.
"""

import asyncio
import math
import os
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

from starlette.requests import ClientDisconnect
from starlette.types import Receive

from service.capacity.memory import Reservation, ServersReservation
from service.capacity.steps import LIGHT_SECONDS, Step, advance
from service.errors import UnavailableError
from service.machine import usable_cores
from service.processes.pool import ONE_BLAS_THREAD, WorkerDiedError, Workers

# With LIGHT_SECONDS, the longest step of each queue, in core-seconds. docs/limits.md describes them.
_QUICK_SECONDS, _HEAVY_SECONDS = 0.25, 30.0
# A step lets cheaper ones pass until it has waited this many times its own cost, so none waits for ever.
_PATIENCE = 20
# A quick step that is still running after this long was misjudged. It goes on, and gives its place to the next.
_OVERDUE_SECONDS, _MOST_OVERDUE = 0.4, 24
# Below the server's own threads, and above the jobs' workers.
_NICENESS = 5


class _Queue:
    """Turns at a fixed number of places, for the cheapest step first."""

    def __init__(self, places: int, most_waiting: int) -> None:
        self._places, self._most_waiting = places, most_waiting
        self._running: set[asyncio.Future[None]] = set()
        self._due: dict[asyncio.Future[None], float] = {}

    def join(self, seconds: float) -> asyncio.Future[None]:
        """A future that is done when the step may run. Give it to `leave` in any case."""
        loop = asyncio.get_running_loop()
        turn = loop.create_future()
        if len(self._running) < self._places:
            self._running.add(turn)
            turn.set_result(None)
        elif len(self._due) < self._most_waiting:
            self._due[turn] = loop.time() + _PATIENCE * seconds
        else:
            detail = f"{self._most_waiting} requests are waiting already (SPIKEGAP_MAX_WAITING_REQUESTS)"
            raise UnavailableError("server_busy", f"{detail}: try again shortly", retry_after=1)
        return turn

    def leave(self, turn: asyncio.Future[None]) -> None:
        self._due.pop(turn, None)
        self._running.discard(turn)
        if self._due and len(self._running) < self._places:
            following = min(self._due, key=self._due.__getitem__)
            del self._due[following]
            self._running.add(following)
            following.set_result(None)


class Pools:
    def __init__(self, most_waiting: int) -> None:
        cores = max(2, usable_cores())
        places = {_QUICK_SECONDS: 4, LIGHT_SECONDS: cores, _HEAVY_SECONDS: cores, math.inf: 2}
        self._queues = {seconds: _Queue(count, most_waiting) for seconds, count in places.items()}
        self._threads = ThreadPoolExecutor(sum(places.values()) + _MOST_OVERDUE, "request")
        self._workers = Workers(sum(places.values()), niceness=_NICENESS, env=ONE_BLAS_THREAD | dict(os.environ))

    async def run(self, step: Step, reservation: Reservation, receive: Receive) -> Any:
        """The result of the last step. Raises ClientDisconnect once the caller has left and its work has stopped."""
        hang_up = asyncio.ensure_future(_until_disconnected(receive))
        outcome: Any = step
        try:
            while isinstance(outcome, Step):
                most_seconds = next(seconds for seconds in self._queues if outcome.seconds <= seconds)
                queue = self._queues[most_seconds]
                turn, overdue = queue.join(outcome.seconds), None
                try:
                    if not turn.done():
                        await asyncio.wait((turn, hang_up), return_when=asyncio.FIRST_COMPLETED)
                    if hang_up.done():
                        raise ClientDisconnect
                    if most_seconds == _QUICK_SECONDS:
                        overdue = asyncio.get_running_loop().call_later(_OVERDUE_SECONDS, queue.leave, turn)
                    outcome = await self._finish(self._start(outcome, most_seconds, reservation), reservation, hang_up)
                finally:
                    if overdue:
                        overdue.cancel()
                    queue.leave(turn)
            return outcome
        except WorkerDiedError as error:
            raise UnavailableError("worker_died", f"{error}: try again", retry_after=5) from None
        finally:
            hang_up.cancel()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._workers.close()

    def _start(self, step: Step, most_seconds: float, reservation: Reservation) -> Future[Any]:
        if most_seconds <= LIGHT_SECONDS:
            return self._threads.submit(advance, step, most_seconds, reservation)
        call = partial(advance, step, most_seconds, ServersReservation())
        return self._workers.submit(call, reservation, on_sent=step.let_go)

    async def _finish(self, running: Future[Any], reservation: Reservation, hang_up: asyncio.Future[None]) -> Any:
        result = asyncio.wrap_future(running)
        try:
            await asyncio.wait((result, hang_up), return_when=asyncio.FIRST_COMPLETED)
            if result.done():
                return result.result()
            raise ClientDisconnect
        except (ClientDisconnect, asyncio.CancelledError) as reason:
            reservation.abandoned = True
            self._workers.abandon(running)
            if isinstance(reason, ClientDisconnect):
                with suppress(Exception):  # only then is its memory truly free
                    await result
            result.cancel()
            raise
        finally:
            # A failure's traceback leads back to this frame; without the cycle its arrays are freed at once.
            del result, running


async def _until_disconnected(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass
