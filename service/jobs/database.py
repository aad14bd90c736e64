"""The ledger's SQLite file: its schema, its migrations and its transactions."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from service.errors import UnavailableError

# Entry k takes the file from schema version k to k + 1. Append to it; never edit a released entry.
MIGRATIONS: list[tuple[str, ...]] = [
    (
        """CREATE TABLE jobs (
            number INTEGER PRIMARY KEY AUTOINCREMENT,
            id TEXT NOT NULL UNIQUE,
            status TEXT NOT NULL,
            done INTEGER NOT NULL DEFAULT 0,
            total INTEGER NOT NULL,
            created_at REAL NOT NULL,
            started_at REAL,
            finished_at REAL,
            owner TEXT,
            lease_ends_at REAL NOT NULL DEFAULT 0,
            plan_version INTEGER,
            idempotency_key TEXT UNIQUE,
            fingerprint TEXT NOT NULL,
            request TEXT NOT NULL,
            error TEXT,
            result TEXT
        )""",
        "CREATE INDEX jobs_by_status ON jobs (status)",
        """CREATE TABLE chunks (
            job TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
            position INTEGER NOT NULL,
            tallies TEXT NOT NULL,
            PRIMARY KEY (job, position)
        ) WITHOUT ROWID""",
    ),
]

_BUSY_SECONDS = 5.0


class LedgerError(UnavailableError):
    """The ledger can't be read or written just now."""

    def __init__(self, cause: str) -> None:
        detail = f"the job ledger in SPIKEGAP_DATA_DIR can't be used: {cause}. Jobs go on once it can; /estimate works"
        super().__init__("ledger_unavailable", detail, retry_after=10)


class Database:
    """One connection, opened on first use. Any thread may use it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = threading.Lock()
        self._connection: sqlite3.Connection | None = None

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        with self._lock:
            try:
                self._connection = self._connection or self._open()
                yield self._connection
            except (sqlite3.Error, OSError) as error:
                raise LedgerError(_cause(error)) from error

    @contextmanager
    def writing(self, *, flush: bool = True) -> Iterator[sqlite3.Connection]:
        """One transaction. Without `flush` it outlives a crash of the server, but maybe not one of the machine."""
        with self.reading() as connection:
            connection.execute(f"PRAGMA synchronous = {'FULL' if flush else 'NORMAL'}")
            with connection:
                connection.execute("BEGIN IMMEDIATE")
                yield connection

    def close(self) -> None:
        with self._lock:
            if self._connection is not None:
                self._connection.close()
                self._connection = None

    def _open(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        connection = sqlite3.connect(self.path, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False)
        try:
            connection.row_factory = sqlite3.Row
            _use_write_ahead_log(connection)
            connection.execute("PRAGMA foreign_keys = ON")
            _migrate(connection)
        except BaseException:
            connection.close()
            raise
        return connection


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    # When two servers make this switch together, SQLite fails one at once instead of waiting.
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


def _migrate(connection: sqlite3.Connection) -> None:
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if version > len(MIGRATIONS):
            raise LedgerError(f"it has schema version {version}, from a later spikegap than this ({len(MIGRATIONS)})")
        for reached, statements in enumerate(MIGRATIONS[version:], version + 1):
            for statement in statements:
                connection.execute(statement)
            connection.execute(f"PRAGMA user_version = {reached}")


def _cause(error: sqlite3.Error | OSError) -> str:
    """The fault without the path, which is no business of a caller's."""
    if isinstance(error, OSError):
        return f"the directory can't be made ({error.strerror})"
    return f"{error} (is the disk full?)" if "I/O" in str(error) else str(error)
