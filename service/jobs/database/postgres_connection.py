"""Connecting to PostgreSQL. Only this module needs the extra `postgres`."""

import re
from typing import Any

import psycopg

from service.jobs.database.deadline import current_deadline

# The URL may set others. The time-outs notice within seconds a database that has vanished from the network.
_DEFAULTS = {
    "connect_timeout": 3,
    "tcp_user_timeout": 10_000,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "application_name": "spikegap",
    "client_encoding": "utf8",
}
# libpq ends the password at the first @ or /, and takes the rest of it for a host, a port or a database.
_STRAY_AT_SIGN = re.compile(r"\w+://[^@/]*[@/][^?]*@")


class MalformedUrlError(OSError):
    """Stands for an error of libpq's that would quote the password."""

    def __init__(self) -> None:
        super().__init__("the URL is malformed: percent-encode any %, @, / or space in it, such as %25 for %")


class _Connection(psycopg.Connection[Any]):
    def wait(self, gen: Any, *args: Any, **kwargs: Any) -> Any:
        """psycopg waits here for every answer, and resumes `gen` ten times a second while none comes."""
        return super().wait(self._until_deadline(gen), *args, **kwargs)

    def _until_deadline(self, exchange: Any) -> Any:
        deadline = current_deadline()
        try:
            awaited = next(exchange)
            while deadline.seconds_left > 0:
                awaited = exchange.send((yield awaited))
        except StopIteration as end:
            return end.value
        # With the connection goes its transaction, and SQLAlchemy replaces the pool's other connections too.
        self.close()
        raise psycopg.errors.ConnectionTimeout("no answer came in time")


def connect(url: str) -> psycopg.Connection[Any]:
    try:
        options: dict[str, Any] = _DEFAULTS | psycopg.conninfo.conninfo_to_dict(url)
    except (psycopg.Error, UnicodeError):
        raise MalformedUrlError from None
    try:
        # Behind PgBouncer each transaction may get another session, which lacks this one's prepared statements.
        return _Connection.connect(**options, prepare_threshold=None)
    except (psycopg.Error, UnicodeError) as error:
        if isinstance(error, UnicodeError) or _STRAY_AT_SIGN.match(url):
            raise MalformedUrlError from None
        raise
