"""Spreading one request's work over the machine's cores."""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from estimator.spectra.sample import Mapper
from service.capacity.memory import Reservation
from service.capacity.queues import LIGHT_SECONDS
from service.machine import usable_cores
from service.processes.helpers import Helpers

# Each holds about 70 MB, and a server runs as many heavy requests at once as it has cores.
_MOST_ROLLING_PROCESSES = 8


@contextmanager
def on_all_cores(reservation: Reservation) -> Iterator[Mapper]:
    """A `map` that stops when the caller has gone. Its pool is made only if it is used."""
    pool: ThreadPoolExecutor | None = None

    def unless_abandoned(work: Callable[[Any], Any], part: Any) -> Any:
        reservation.checkpoint()
        return work(part)

    def mapped(work: Callable[[Any], Any], parts: Iterable[Any]) -> Iterator[Any]:
        nonlocal pool
        pool = pool or ThreadPoolExecutor(usable_cores())
        return pool.map(partial(unless_abandoned, work), parts)

    try:
        yield mapped
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)


def helpers_for(seconds: float) -> Helpers:
    """One for each further core, as long as each process has more than light work to do."""
    processes = min(usable_cores(), _MOST_ROLLING_PROCESSES, math.ceil(seconds / LIGHT_SECONDS))
    return Helpers(max(processes - 1, 0), module="estimator.rolling")
