"""Admission by memory: a request reserves what it is about to allocate, or is refused."""

import math
import threading

from service.errors import TooLargeError, UnavailableError
from service.processes.worker import ask
from service.settings import MEGABYTE

# Kept back from large requests, so that they can't starve small ones.
_SMALL_SHARE = 0.05


class MemoryBudget:
    def __init__(self, megabytes: float) -> None:
        self.size = int(megabytes * MEGABYTE)
        self.reserved = 0
        self.releases = 0
        self.lock = threading.Lock()


class Reservation:
    """One request's share of the budget."""

    def __init__(self, budget: MemoryBudget) -> None:
        self._budget = budget
        self._expected = 0
        self.held = 0
        self.abandoned = False
        """Set when the caller hangs up; work in a thread stops at its next reservation or checkpoint."""

    def reserve(self, size: int) -> None:
        """Take `size` more bytes. A negative size gives bytes back."""
        with self._budget.lock:
            self.checkpoint()
            size = max(size, -self.held)
            if size > 0:
                self.require_room(size)
            self._budget.reserved += size
            self.held += size

    def require_room(self, size: int) -> None:
        """Refuse if `size` more bytes wouldn't fit now, without taking them."""
        budget, needed = self._budget, self.held + size
        kept_back = int(budget.size * _SMALL_SHARE)
        room = budget.size - (kept_back if needed > kept_back // 4 else 0)
        if needed > room:
            whole = max(needed, self._expected) / MEGABYTE
            bound = "up to" if self._expected > needed else "at least"
            raise TooLargeError(
                "memory_limit",
                f"this request needs {bound} {whole:.0f} MB of memory; the "
                f"limit for one request is {room / MEGABYTE:.0f} MB. Raise SPIKEGAP_MEMORY_MB to "
                f"{math.ceil(whole / (1 - _SMALL_SHARE))} or more",
            )
        if budget.reserved + size > room:
            raise UnavailableError(
                "server_busy",
                f"other requests hold {(budget.reserved - self.held) / MEGABYTE:.0f} of {budget.size / MEGABYTE:.0f} "
                "MB of memory (SPIKEGAP_MEMORY_MB): try again shortly",
                retry_after=1,
            )

    def expect(self, size: int) -> None:
        """Note that up to `size` more bytes will be asked for, so that a refusal can state the whole need."""
        self._expected = max(self._expected, self.held + size)

    def checkpoint(self) -> None:
        if self.abandoned:
            raise ConnectionAbortedError

    def shrink_to(self, size: int) -> None:
        """Give back all but `size` bytes, and forget what was expected."""
        with self._budget.lock:
            self._expected = 0
            freed = max(self.held - size, 0)
            self._budget.reserved -= freed
            self._budget.releases += 1
            self.held -= freed

    def close(self) -> None:
        self.abandoned = True
        self.shrink_to(0)


class ServersReservation(Reservation):
    """Stands in a worker process for the reservation that the server holds for the request."""

    def __init__(self) -> None:
        super().__init__(MemoryBudget(0))

    def reserve(self, size: int) -> None:
        ask("reserve", size)

    def require_room(self, size: int) -> None:
        ask("require_room", size)

    def expect(self, size: int) -> None:
        ask("expect", size)

    def shrink_to(self, size: int) -> None:
        ask("shrink_to", size)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return type(self), ()
