"""The disk under a SQLite ledger. Deleting a job is a write too, so some room is always kept for it."""

import math
import os
import shutil
import sqlite3
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from service.jobs.database.deadline import current_deadline
from service.settings import MEGABYTE

# Deleting writes about 2 kB to the write-ahead log for each megabyte that it frees.
_RESERVE_BYTES = 2 * MEGABYTE
# Left free by all that is stored, for leases, progress and the ends of jobs.
SPARE_BYTES = 2 * MEGABYTE
# The log is copied into the file at this length, 1 MB, so that the reserve is enough to finish copying it.
LOG_PAGES = 256
# Giving a page back may write three, and all must fit in the reserve.
_PAGES_AT_ONCE = 128
_TIDYING_SECONDS = 2


class DiskSpace:
    def __init__(self, ledger: Path) -> None:
        self._ledger = ledger
        self._log = ledger.with_name(f"{ledger.name}-wal")
        self._reserve = ledger.with_suffix(".reserve")
        self._lending = threading.RLock()

    def usable_bytes(self) -> int:
        """What the ledger takes now, and all that it could take besides."""
        return int(min(self._free_bytes() + _size(self._ledger) + _size(self._log), _largest_file_bytes()))

    def left_after(self, connection: sqlite3.Connection, size: int) -> float:
        """The free bytes at the worst moment of storing `size` more, when both the log and the file hold them."""
        file_bytes = _database_bytes(connection) + max(size - _unused_bytes(connection), 0)
        growth = max(file_bytes - _size(self._ledger), 0)
        on_disk = self._free_bytes() - size - growth
        return min(on_disk, _largest_file_bytes() - max(file_bytes, _size(self._log) + size))

    def make_room(self, connection: sqlite3.Connection, size: int = 0) -> None:
        """If `size` bytes wouldn't fit, give the disk back the log and the pages that deleted jobs have left."""
        if self.left_after(connection, size) >= SPARE_BYTES:
            return
        deadline = current_deadline()
        stop_at = max(deadline.seconds_left - _TIDYING_SECONDS, deadline.seconds_left / 2)
        # Emptying the log waits for every reader, and isn't worth a long wait.
        connection.execute("PRAGMA busy_timeout = 200")
        with suppress(sqlite3.OperationalError):
            used_bytes = _database_bytes(connection) - _unused_bytes(connection)
            if not _pragma(connection, "auto_vacuum") and used_bytes < _RESERVE_BYTES / 2:
                # A file from before schema 3 shrinks only by being written anew, which fits once it is nearly empty.
                connection.executescript("PRAGMA auto_vacuum = INCREMENTAL; VACUUM")
            while deadline.seconds_left > stop_at:
                if _database_bytes(connection) - _size(self._ledger) > self._free_bytes():
                    return  # copying the log into the file would take the last room, and still fail
                (is_blocked, _, _) = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
                can_shrink = _pragma(connection, "auto_vacuum") and _unused_bytes(connection)
                if is_blocked or not can_shrink:
                    return
                connection.executescript(f"PRAGMA incremental_vacuum({_PAGES_AT_ONCE})")

    @contextmanager
    def reserve_lent(self) -> Iterator[None]:
        """Free the reserve meanwhile, if the disk is full. It is taken back at once, before another program can."""
        is_full = self._free_bytes() < _RESERVE_BYTES
        if not (is_full and self._lending.acquire(timeout=max(current_deadline().seconds_left, 0))):
            yield
            return
        try:
            self._reserve.unlink(missing_ok=True)
            yield
        finally:
            self.fill_reserve()
            self._lending.release()

    def fill_reserve(self) -> None:
        """With as much as fits. The bytes are random, since some file systems store zeros in no space."""
        missing = _RESERVE_BYTES - _size(self._reserve)
        if missing > 0 and self._lending.acquire(blocking=False):
            with suppress(OSError), self._reserve.open("ab", buffering=0) as file:
                file.write(os.urandom(missing))
            self._lending.release()

    def _free_bytes(self) -> int:
        return shutil.disk_usage(self._ledger.parent).free


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchone()[0])


def _database_bytes(connection: sqlite3.Connection) -> int:
    """The file's size once the log has been copied into it."""
    return _pragma(connection, "page_size") * _pragma(connection, "page_count")


def _unused_bytes(connection: sqlite3.Connection) -> int:
    return _pragma(connection, "page_size") * _pragma(connection, "freelist_count")


def _size(file: Path) -> int:
    try:
        return file.stat().st_size
    except FileNotFoundError:
        return 0


def _largest_file_bytes() -> float:
    """As `ulimit -f` sets it."""
    if sys.platform == "win32":
        return math.inf
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_FSIZE)
    return math.inf if limit == resource.RLIM_INFINITY else limit
