"""The time by which a call to the ledger gives up. It is kept here, since a database that hangs keeps none."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

LEDGER_SECONDS = 8.0
# Committing or deleting takes longer the more there is. This allows for a disk or a network of 20 MB a second.
_SECONDS_PER_BYTE = 5e-8


class Deadline:
    def __init__(self, seconds: float = LEDGER_SECONDS) -> None:
        self.seconds = seconds
        self._ends_at = time.monotonic() + seconds
        self._moved_bytes = 0
        self.may_have_committed = False
        """Whether a write may have taken effect, even if the call then fails."""

    @property
    def seconds_left(self) -> float:
        return self._ends_at - time.monotonic()

    def allow_for(self, moved_bytes: int) -> None:
        """Start over after a piece of a large transfer, so that only one that stalls runs out of time."""
        if self.seconds_left > 0:
            self._moved_bytes += moved_bytes
            self._ends_at = time.monotonic() + self.seconds + self._moved_bytes * _SECONDS_PER_BYTE

    @contextmanager
    def applied(self) -> Iterator["Deadline"]:
        """Hold to it all that this thread asks of the ledger meanwhile."""
        token = _applied.set(self)
        try:
            yield self
        finally:
            _applied.reset(token)


_applied = ContextVar[Deadline]("ledger_deadline")


def current_deadline() -> Deadline:
    """The one that is applied, or else a new one."""
    return _applied.get(None) or Deadline()
