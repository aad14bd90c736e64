"""Processes that help one request with its calls, since threads that count share a GIL."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from importlib import import_module
from typing import TypeVar

from service.errors import UnavailableError
from service.processes.pool import FOR_COUNTING, WorkerDiedError, Workers

T = TypeVar("T")


class Helpers:
    """They start at once and end at `close`. No call waits for one, so work that ends soon loses nothing by them.

    `module` is what the calls need, which a helper imports before it counts as ready.
    """

    def __init__(self, count: int, *, module: str) -> None:
        self._workers = Workers(max(count, 1), niceness=0, env=FOR_COUNTING | dict(os.environ))
        self._free = threading.Semaphore(0)
        for _ in range(count):
            self._workers.submit(partial(_load, module)).add_done_callback(self._note_start)

    def run(self, call: Callable[[], T]) -> T:
        """Run `call`, which must pickle, in a helper if one is free, or else in this thread."""
        if not self._free.acquire(blocking=False):
            return call()
        try:
            return self._workers.submit(call).result()
        except WorkerDiedError as error:
            raise UnavailableError("worker_died", f"{error}: try again", retry_after=5) from None
        finally:
            self._free.release()

    def close(self) -> None:
        self._workers.close()

    def _note_start(self, start: Future[None]) -> None:
        if start.exception() is None:  # the work goes on without one that couldn't start
            self._free.release()


def _load(module: str) -> None:
    import_module(module)
