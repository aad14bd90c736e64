"""Where the ledger is kept: a SQLite file, or PostgreSQL for replicas on several machines."""

from service.jobs.database.base import Database, DiskFullError, LedgerError, NoRoomError
from service.jobs.database.postgres import PostgresDatabase
from service.jobs.database.sqlite import FILE_NAME, SqliteDatabase
from service.settings import JobSettings

__all__ = ["Database", "DiskFullError", "LedgerError", "NoRoomError", "database_for"]


def database_for(settings: JobSettings) -> Database:
    if settings.database_url:
        return PostgresDatabase(settings.database_url.get_secret_value())
    return SqliteDatabase(settings.data_dir / FILE_NAME)
