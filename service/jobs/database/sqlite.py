"""The ledger in a SQLite file, for the servers of one machine."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, Double, Engine, func

from service.jobs.database.base import Database, DiskFullError, LedgerError, NoRoomError
from service.jobs.database.deadline import current_deadline
from service.jobs.database.disk_space import LOG_PAGES, SPARE_BYTES, DiskSpace
from service.jobs.database.tables import metadata
from service.settings import MEGABYTE

FILE_NAME = "jobs.sqlite3"
_LOG_BYTES = 64 * MEGABYTE
# Checking every page of a file takes about a millisecond a megabyte, so a larger one gets a spot check.
_FULLY_CHECKED_BYTES = 16 * MEGABYTE
_OUT_OF_SPACE = ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE")


class SqliteDatabase(Database):
    setting = "SPIKEGAP_DATA_DIR"
    now = func.unix_time(type_=Double)
    _dialect = "sqlite"

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self._disk = DiskSpace(path)

    @contextmanager
    def freeing(self) -> Iterator[Connection]:
        with self._connection() as connection, self._disk.reserve_lent():
            self._begin_writing(connection, flush=True, alone=False, adding=0)
            yield connection
            self._commit(connection, alone=False)
            self._disk.make_room(_driver(connection))

    def require_room(self, connection: Connection, size: int) -> None:
        if self._disk.left_after(_driver(connection), size) >= SPARE_BYTES:
            return
        advice = "delete jobs, or free space"
        # What we store leaves the spare room alone. If half of that is gone, something else has filled the disk.
        if not size or self._disk.left_after(_driver(connection), 0) < SPARE_BYTES / 2:
            raise DiskFullError(self.setting, f"its disk is full ({advice})")
        raise NoRoomError(self.setting, f"its disk has no room for {size / MEGABYTE:.3g} MB more ({advice})")

    def default_result_bytes(self) -> float:
        """The other half is for inputs, the write-ahead log, and the jobs that have been accepted."""
        return self._disk.usable_bytes() / 2

    def probe(self) -> None:
        super().probe()
        self._disk.fill_reserve()
        try:
            _require_sound(self._path)
        except (sqlite3.Error, OSError) as error:
            self.close()
            raise self._failure(error) from error

    def _open(self) -> Engine:
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)  # it holds callers' data
        with self._disk.reserve_lent():  # opening makes the log and its index
            engine = super()._open()
        self._disk.fill_reserve()
        return engine

    def _connect(self) -> sqlite3.Connection:
        seconds = current_deadline().seconds_left
        connection = sqlite3.connect(self._path, timeout=seconds, isolation_level=None, check_same_thread=False)
        try:
            _set_up_file(connection)
            connection.execute(f"PRAGMA journal_size_limit = {_LOG_BYTES}")
            connection.execute(f"PRAGMA wal_autocheckpoint = {LOG_PAGES}")
            connection.execute("PRAGMA secure_delete = OFF")  # some builds would overwrite every input as it goes
            connection.execute("PRAGMA foreign_keys = ON")
            connection.create_function("unix_time", 0, time.time)
        except BaseException:
            connection.close()
            raise
        return connection

    def _begin_reading(self, connection: Connection) -> None:
        _wait_for_locks_until_deadline(connection)
        connection.exec_driver_sql("BEGIN")

    def _begin_writing(self, connection: Connection, *, flush: bool, alone: bool, adding: int) -> None:
        self._disk.make_room(_driver(connection), adding)
        _wait_for_locks_until_deadline(connection)
        connection.exec_driver_sql(f"PRAGMA synchronous = {'FULL' if flush else 'NORMAL'}")
        connection.exec_driver_sql("BEGIN IMMEDIATE")  # every writer is alone

    def _write_without_change(self, connection: Connection) -> None:
        self._set_schema_version(connection, self._schema_version(connection))

    def _schema_version(self, connection: Connection) -> int:
        return int(connection.exec_driver_sql("PRAGMA user_version").scalar_one())

    def _set_schema_version(self, connection: Connection, version: int) -> None:
        connection.exec_driver_sql(f"PRAGMA user_version = {version}")

    def _failure(self, error: BaseException) -> LedgerError:
        if isinstance(error, OSError):
            return self.error(f"the directory can't be used ({error.strerror})")
        if getattr(error, "sqlite_errorname", None) in _OUT_OF_SPACE:
            return DiskFullError(self.setting, f"{error} (is the disk full?)")
        return self.error(str(error))


def _driver(connection: Connection) -> sqlite3.Connection:
    driver = connection.connection.driver_connection
    assert isinstance(driver, sqlite3.Connection)
    return driver


def _wait_for_locks_until_deadline(connection: Connection) -> None:
    connection.exec_driver_sql(f"PRAGMA busy_timeout = {int(1000 * current_deadline().seconds_left)}")


def _require_sound(path: Path) -> None:
    """On connections of its own: those in use would answer from their caches, or from a file that was removed."""
    uri = path.resolve().as_uri()
    # The write-ahead log can hide an overwritten file. This connection ignores the log, so it may also meet a file
    # that is being brought up to date, and only its verdict on the header counts.
    with closing(sqlite3.connect(f"{uri}?mode=ro&immutable=1", uri=True)) as connection:
        try:
            has_header = connection.execute("PRAGMA page_count").fetchone() != (0,)
        except sqlite3.DatabaseError as error:
            has_header = error.sqlite_errorcode != sqlite3.SQLITE_NOTADB
    with closing(sqlite3.connect(f"{uri}?mode=rw", uri=True)) as connection:
        is_small = path.stat().st_size <= _FULLY_CHECKED_BYTES
        if not has_header or (is_small and connection.execute("PRAGMA quick_check(1)").fetchone() != ("ok",)):
            raise sqlite3.DatabaseError("the file is damaged")
        for table in metadata.sorted_tables:
            connection.execute(f"SELECT 1 FROM {table.name} NOT INDEXED LIMIT 1")
            for index in table.indexes:
                first = f"SELECT 1 FROM {table.name} INDEXED BY {index.name} ORDER BY {index.columns[0].name} LIMIT 1"
                connection.execute(first)


def _set_up_file(connection: sqlite3.Connection) -> None:
    # When two servers switch to the write-ahead log together, SQLite fails one at once instead of waiting.
    deadline = current_deadline()
    while True:
        try:
            if connection.execute("PRAGMA page_count").fetchone() == (0,):
                # It lets the file shrink when the disk runs short, and can be chosen only for a new one.
                connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or deadline.seconds_left <= 0:
                raise
            time.sleep(0.01)
