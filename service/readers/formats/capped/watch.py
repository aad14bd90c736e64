"""The parent's side: giving a call to a reader process, and reserving what that holds as it grows."""

import os
import threading
from collections import ChainMap
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import ExitStack
from typing import Any

from service.machine import usable_cores
from service.processes.pool import ONE_BLAS_THREAD, Workers, resident_bytes
from service.readers.table import ReadLimits

# A process can fill about 20 MB in this time, which is how far it may run ahead of its reservation.
_WATCH_SECONDS = 0.01
# Arrow's own allocator claims memory ahead and BLAS a buffer for each thread, all of which would count to the cap.
# HDF5 would load a filter from a shared library at a file's request.
_ENVIRONMENT = {"ARROW_DEFAULT_MEMORY_POOL": "system", "HDF5_PLUGIN_PRELOAD": "::", **ONE_BLAS_THREAD}

# With every library imported, a reader holds about 160 MB.
READERS = Workers(64, niceness=0, env=ChainMap(_ENVIRONMENT, os.environ), quiet=True, most_bytes_kept=256 << 20)
# More readers than cores would only cost memory. But a file waits no longer for one than starting another takes.
_turns, _LONGEST_WAIT_SECONDS = threading.Semaphore(usable_cores()), 0.5


class Watch:
    """Reserves the memory that a reader holds beyond what it has reserved itself, and gives it back at the end."""

    def __init__(self, limits: ReadLimits, least_bytes: int) -> None:
        self._limits, self._least_bytes, self.foresee = limits, least_bytes, limits.foresee
        self._charged = self._reserved_by_reader = self._idle_bytes = 0
        self._lock = threading.Lock()  # the reader's questions come in another thread
        self.pid: int | None = None
        """The reader's, once it has started on the file."""

    def run(self, call: Callable[[], Any]) -> Any:
        with ExitStack() as stack:
            self._follow()
            stack.callback(lambda: self._limits.reserve(-self._charged))
            if _turns.acquire(timeout=_LONGEST_WAIT_SECONDS):
                stack.callback(_turns.release)
            future = READERS.submit(call, self)
            try:
                while not wait([future], _WATCH_SECONDS).done:
                    self._follow()
                return future.result()
            finally:
                READERS.abandon(future)
                wait([future])  # only then is its memory free
                del future  # a failure's traceback leads back here, and the cycle would keep the file alive

    def start(self, pid: int, payload_bytes: int) -> None:
        self._idle_bytes, self.pid = resident_bytes(pid) - payload_bytes, pid

    def reserve(self, size: int) -> None:
        self._follow()
        self._limits.reserve(size)
        self._reserved_by_reader += size

    def _follow(self) -> None:
        with self._lock:
            held = resident_bytes(self.pid) - self._idle_bytes if self.pid else 0
            charge = max(0, max(self._least_bytes, held) - self._reserved_by_reader)
            self._limits.reserve(charge - self._charged)
            self._charged = charge
