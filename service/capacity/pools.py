"""Where a request's steps wait and run, by what they cost, so that the event loop only moves bytes.

Light steps run in threads, which cost nothing to enter and end soon by themselves. Heavy ones run in processes, which
share no GIL with the server and are killed when the caller leaves.
"""

import asyncio
import os
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import TypeVar

from starlette.requests import ClientDisconnect
from starlette.types import Receive

from service.capacity.memory import Reservation, ServersReservation
from service.capacity.queues import Queue, make_queues
from service.capacity.steps import Step, advance
from service.errors import UnavailableError
from service.processes.pool import FOR_COUNTING, WorkerDiedError, Workers

T = TypeVar("T")

_MOST_OVERDUE_THREADS = 24
# Below the server's own threads, and above the jobs' workers.
_NICENESS = 5


class Pools:
    def __init__(self, most_waiting: int) -> None:
        self._queues = make_queues(most_waiting)
        places = sum(queue.places for queue in self._queues)
        self._threads = ThreadPoolExecutor(places + _MOST_OVERDUE_THREADS, "request")
        self._workers = Workers(places, niceness=_NICENESS, env=FOR_COUNTING | dict(os.environ))

    async def run(self, first: Step[T], reservation: Reservation, receive: Receive) -> T:
        """The result of the last step. Raises ClientDisconnect once the caller has left and its work has stopped."""
        hang_up = asyncio.ensure_future(_until_disconnected(receive))
        outcome: Step[T] | T = first
        try:
            while isinstance(outcome, Step):
                outcome = await self._take_turn(outcome, reservation, hang_up)
            return outcome
        except WorkerDiedError as error:
            raise UnavailableError("worker_died", f"{error}: try again", retry_after=5) from None
        finally:
            hang_up.cancel()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._workers.close()

    async def _take_turn(self, step: Step[T], reservation: Reservation, hang_up: asyncio.Future[None]) -> Step[T] | T:
        """Wait in the step's queue. Then run it, and the steps after it for as long as they fit that queue."""
        queue = next(queue for queue in self._queues if step.seconds <= queue.most_seconds)
        turn = queue.join(step.seconds)
        overdue = None
        try:
            if not turn.done():
                await asyncio.wait((turn, hang_up), return_when=asyncio.FIRST_COMPLETED)
            if hang_up.done():
                raise ClientDisconnect
            if queue.overdue_seconds:
                overdue = asyncio.get_running_loop().call_later(queue.overdue_seconds, queue.leave, turn)
            return await self._finish(self._start(step, queue, reservation), reservation, hang_up)
        finally:
            if overdue:
                overdue.cancel()
            queue.leave(turn)

    def _start(self, step: Step[T], queue: Queue, reservation: Reservation) -> Future[Step[T] | T]:
        if queue.in_threads:
            return self._threads.submit(advance, step, queue.most_seconds, reservation)
        call = partial(advance, step, queue.most_seconds, ServersReservation())
        return self._workers.submit(call, reservation, on_sent=step.let_go)

    async def _finish(self, running: Future[T], reservation: Reservation, hang_up: asyncio.Future[None]) -> T:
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
