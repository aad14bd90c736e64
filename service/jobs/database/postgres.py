"""The ledger in PostgreSQL, for replicas on several machines."""

from typing import Any

from sqlalchemy import Connection, Double, cast, extract, func

from service.jobs.database.base import Database, DiskFullError, LedgerError
from service.jobs.database.deadline import LEDGER_SECONDS, current_deadline
from service.settings import MEGABYTE

# The database's disk can't be seen from here.
_DEFAULT_RESULT_BYTES = 32_768 * MEGABYTE
_DISK_FULL = "53100"
# Any number will do for the advisory lock, as long as all releases use the same.
_LOCK = int.from_bytes(b"spikegap")


class PostgresDatabase(Database):
    setting = "SPIKEGAP_DATABASE_URL"
    now = cast(extract("epoch", func.clock_timestamp()), Double)
    _dialect = "postgresql+psycopg"

    def __init__(self, url: str) -> None:
        super().__init__()
        self._url = url.replace(f"{self._dialect}://", "postgresql://")

    def default_result_bytes(self) -> float:
        return _DEFAULT_RESULT_BYTES

    def _connect(self) -> Any:
        from service.jobs.database.postgres_connection import connect

        return connect(self._url)

    def _begin_reading(self, connection: Connection) -> None:
        connection.exec_driver_sql(f"SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; {_lock_timeout()}")

    def _begin_writing(self, connection: Connection, *, flush: bool, alone: bool, adding: int) -> None:
        # Every commit is flushed: servers outlive a crash of this machine, and rely on what they recorded.
        # The timeout frees the locks of a server that freezes in the middle of a transaction.
        connection.exec_driver_sql(
            f"SET TRANSACTION ISOLATION LEVEL READ COMMITTED; {_lock_timeout()}; "
            "SET LOCAL idle_in_transaction_session_timeout = '10s'"
        )
        if alone:
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_LOCK})")

    def _refuse_late_commit(self, connection: Connection) -> None:
        left = _milliseconds(current_deadline().seconds_left)
        connection.exec_driver_sql(f"SET LOCAL idle_in_transaction_session_timeout = {left}")

    def _write_without_change(self, connection: Connection) -> None:
        # It waits for no other probe, whose connection may have hung.
        unlocked = "SELECT version FROM schema_version FOR UPDATE SKIP LOCKED"
        connection.exec_driver_sql(f"UPDATE schema_version SET version = version WHERE version IN ({unlocked})")

    def _schema_version(self, connection: Connection) -> int:
        # A query of the catalogue sees a table that another server made while this one waited for the lock.
        tables = "SELECT 1 FROM pg_tables WHERE tablename = 'schema_version' AND schemaname = current_schema()"
        if not connection.exec_driver_sql(tables).first():
            return 0
        return int(connection.exec_driver_sql("SELECT max(version) FROM schema_version").scalar() or 0)

    def _set_schema_version(self, connection: Connection, version: int) -> None:
        if not self._schema_version(connection):
            connection.exec_driver_sql("CREATE TABLE schema_version AS SELECT 0 AS version")
        # A table that is published for logical replication can be updated only if it has a key. Version 2 had none.
        keys = "SELECT 1 FROM pg_index WHERE indrelid = 'schema_version'::regclass AND indisprimary"
        if not connection.exec_driver_sql(keys).first():
            connection.exec_driver_sql("ALTER TABLE schema_version ADD PRIMARY KEY (version)")
        connection.exec_driver_sql(f"UPDATE schema_version SET version = {version}")

    def _failure(self, error: BaseException) -> LedgerError:
        if isinstance(error, ImportError):
            return self.error("it needs a package that is missing: pip install 'spikegap[postgres]'")
        if getattr(error, "sqlstate", None) == _DISK_FULL:
            return DiskFullError(self.setting, "its disk is full")
        from_server = getattr(getattr(error, "diag", None), "message_primary", None)
        return self.error(from_server or "the connection failed, and the server's log says why")


def _lock_timeout() -> str:
    """A backend that waits for a lock doesn't notice that we have hung up, so such backends would pile up."""
    # Just before our own deadline, which keeps the connection and gives the database's own message.
    seconds = 0.9 * min(current_deadline().seconds_left, LEDGER_SECONDS)
    return f"SET LOCAL lock_timeout = {_milliseconds(seconds)}"


def _milliseconds(seconds: float) -> int:
    """At least 1, since 0 means no limit."""
    return max(int(1000 * seconds), 1)
