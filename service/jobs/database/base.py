"""What the ledger needs of a database: transactions, a clock, and a schema that is up to date."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

from sqlalchemy import ColumnElement, Connection, Engine, QueuePool, create_engine, false
from sqlalchemy.exc import DBAPIError, OperationalError

from service.errors import UnavailableError
from service.jobs.database.deadline import Deadline, current_deadline
from service.jobs.database.tables import MIGRATIONS, metadata

_MIGRATING_SECONDS = 300


class LedgerError(UnavailableError):
    """The ledger can't be read or written just now."""

    def __init__(self, setting: str, cause: str) -> None:
        detail = f"the job ledger in {setting} can't be used: {cause}. Jobs go on once it can; /estimate works"
        super().__init__("ledger_unavailable", detail, retry_after=10)

    @property
    def for_the_log(self) -> str:
        """With the first line of the driver's message. Later lines may quote a caller's values."""
        from_driver = str(self.__cause__ or "").partition("\n")[0]
        return self.detail if from_driver in self.detail else f"{self.detail} ({from_driver})"


class NoRoomError(LedgerError):
    """The disk has no room for this write. Smaller ones still go through."""


class DiskFullError(NoRoomError):
    """It has room for nothing."""


class Database(ABC):
    """It connects on first use, and again after a failure. Any thread may use it.

    Each transaction has a `Deadline`, after which it fails with a LedgerError and no longer commits.
    """

    setting: ClassVar[str]
    """The variable that says where it is."""
    now: ClassVar[ColumnElement[float]]
    """Its own clock, which all servers agree on."""
    _dialect: ClassVar[str]

    def __init__(self) -> None:
        self._engine: Engine | None = None

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One transaction, which sees the ledger as it was at one moment."""
        with self._connection() as connection:
            self._begin_reading(connection)
            yield connection

    @contextmanager
    def writing(self, *, flush: bool = True, alone: bool = False, adding: int = 0) -> Iterator[Connection]:
        """One transaction. Without `flush` it outlives a crash of the server, but maybe not one of the machine.

        Those that are `alone` run one at a time, on all servers together. `adding` is about how many bytes it stores.
        """
        with self._connection() as connection:
            self._begin_writing(connection, flush=flush, alone=alone, adding=adding)
            yield connection
            self._commit(connection, alone=alone)

    @contextmanager
    def freeing(self) -> Iterator[Connection]:
        """A transaction that removes more than it stores, and may use the room that is kept for that."""
        with self.writing() as connection:
            yield connection

    def require_room(self, connection: Connection, size: int) -> None:  # noqa: B027
        """Raise NoRoomError if `size` more bytes won't fit, where that can be known beforehand."""

    @abstractmethod
    def default_result_bytes(self) -> float:
        """The limit on stored results, where none is set."""

    def probe(self) -> None:
        """Raise LedgerError unless every table can be read and written. It takes no longer on a large ledger."""
        with self.writing(flush=False) as connection:
            self._require_known(self._schema_version(connection))
            self.require_room(connection, 0)
            self._write_without_change(connection)
            for table in metadata.sorted_tables:
                connection.execute(table.select().limit(0))
                connection.execute(table.delete().where(false()))

    def close(self) -> None:
        engine, self._engine = self._engine, None
        if engine:
            engine.dispose()

    def error(self, cause: str) -> LedgerError:
        return LedgerError(self.setting, cause)

    def too_slow(self) -> LedgerError:
        return self.error("it didn't answer in time")

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        with current_deadline().applied() as deadline:
            if deadline.seconds_left <= 0:
                raise self.too_slow()
            try:
                engine = self._engine = self._engine or self._open()
                with engine.connect() as connection:
                    yield connection
            except (DBAPIError, OSError, ImportError) as error:
                # A damaged ledger may be replaced, and must then be opened afresh. One on a full disk can't be.
                if not isinstance(error, OperationalError):
                    self.close()
                cause = error.orig if isinstance(error, DBAPIError) and error.orig else error
                raise (self._failure(cause) if deadline.seconds_left > 0 else self.too_slow()) from cause

    def _commit(self, connection: Connection, *, alone: bool) -> None:
        """A caller that was told of a failure must not find the write done after all."""
        deadline = current_deadline()
        if alone:  # as a new job is stored; every other write can safely be done late
            self._refuse_late_commit(connection)
        # In this order, the thread that waits for the deadline sees either the mark or no commit at all.
        deadline.may_have_committed = True
        if deadline.seconds_left <= 0:
            deadline.may_have_committed = False
            raise self.too_slow()
        try:
            connection.commit()
        except DBAPIError as error:
            deadline.may_have_committed = error.connection_invalidated
            raise

    def _open(self) -> Engine:
        engine = create_engine(
            f"{self._dialect}://",
            creator=self._connect,
            poolclass=QueuePool,
            max_overflow=-1,
            pool_pre_ping=True,
            hide_parameters=True,
        )
        try:
            with engine.connect() as connection:
                self._begin_reading(connection)
                is_current = self._schema_version(connection) == max(MIGRATIONS)
            if not is_current:
                with Deadline(_MIGRATING_SECONDS).applied(), engine.begin() as connection:
                    self._migrate(connection)
        except BaseException:
            engine.dispose()
            raise
        return engine

    def _migrate(self, connection: Connection) -> None:
        self._begin_writing(connection, flush=True, alone=True, adding=0)
        version = self._schema_version(connection)
        self._require_known(version)
        if version == 0:
            metadata.create_all(connection, checkfirst=False)
        else:
            for reached in range(version + 1, max(MIGRATIONS) + 1):
                for statement in MIGRATIONS[reached]:
                    connection.exec_driver_sql(statement)
        self._set_schema_version(connection, max(MIGRATIONS))

    def _require_known(self, version: int) -> None:
        if version > max(MIGRATIONS):
            raise self.error(f"it has schema version {version}, from a later spikegap than this ({max(MIGRATIONS)})")

    @abstractmethod
    def _connect(self) -> Any:
        """A connection of the driver's."""

    @abstractmethod
    def _begin_reading(self, connection: Connection) -> None: ...

    @abstractmethod
    def _begin_writing(self, connection: Connection, *, flush: bool, alone: bool, adding: int) -> None: ...

    def _refuse_late_commit(self, connection: Connection) -> None:  # noqa: B027
        """Have the database drop the transaction, should the commit reach it only after the deadline."""

    @abstractmethod
    def _write_without_change(self, connection: Connection) -> None: ...

    @abstractmethod
    def _schema_version(self, connection: Connection) -> int:
        """0 where there is no ledger yet."""

    @abstractmethod
    def _set_schema_version(self, connection: Connection, version: int) -> None: ...

    @abstractmethod
    def _failure(self, error: BaseException) -> LedgerError:
        """The fault without paths, hosts or users, which are no business of a caller's."""
