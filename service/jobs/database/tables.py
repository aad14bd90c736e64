"""The ledger's tables. To change them, append to `MIGRATIONS`; never edit a released entry."""

from sqlalchemy import BigInteger, Column, Double, ForeignKey, Index, Integer, LargeBinary, MetaData, Table, Text

metadata = MetaData()

# Times are seconds since 1970, by the database's clock.
jobs = Table(
    "jobs",
    metadata,
    Column("number", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("status", Text, nullable=False),
    Column("done", BigInteger, nullable=False, server_default="0"),
    Column("total", BigInteger, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("started_at", Double),
    Column("finished_at", Double),
    Column("lease_holder", Text),
    Column("lease_ends_at", Double, nullable=False, server_default="0"),
    Column("plan_version", BigInteger),
    # A named caller's key follows its name and a newline, which no header can hold.
    Column("idempotency_key", Text, unique=True),
    Column("fingerprint", Text, nullable=False),
    Column("request", Text, nullable=False),
    Column("error", Text),
    Column("kind", Text, nullable=False),
    Column("input_bytes", BigInteger, nullable=False),
    # The name of the API key that started it. It is empty for SPIKEGAP_API_KEY, and on a server without keys.
    Column("caller", Text, nullable=False, server_default=""),
    # The size of its result or, while it is unfinished, of its chunks.
    Column("result_bytes", BigInteger, nullable=False, server_default="0"),
    Index("jobs_by_status", "status"),
    Index("jobs_by_caller", "caller", "number"),
    Index("jobs_by_result_bytes", "result_bytes"),
    sqlite_autoincrement=True,
)
UNFINISHED = jobs.c.status.in_(["queued", "running"])

# What each finished task of an unfinished job gave, as JSON.
chunks = Table(
    "chunks",
    metadata,
    Column("job", Text, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("position", BigInteger, primary_key=True),
    Column("outcome", Text, nullable=False),
    sqlite_with_rowid=False,
)

# An unfinished job's input or a finished one's result, in pieces: neither database takes a value over 1 GB.
documents = Table(
    "documents",
    metadata,
    Column("job", Text, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

# The statements that lead to each schema version from the one before. A new ledger is made from the tables above.
MIGRATIONS: dict[int, tuple[str, ...]] = {
    2: (  # Version 1 was for SQLite alone.
        "ALTER TABLE jobs ADD COLUMN kind TEXT NOT NULL DEFAULT 'simulation'",
        "ALTER TABLE jobs ADD COLUMN input_bytes BIGINT NOT NULL DEFAULT 0",
        "ALTER TABLE chunks RENAME COLUMN tallies TO outcome",
        """CREATE TABLE documents (
            job TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
            name TEXT NOT NULL,
            position INTEGER NOT NULL,
            content BLOB NOT NULL,
            PRIMARY KEY (job, name, position)
        )""",
        "INSERT INTO documents SELECT id, 'result', 0, CAST(result AS BLOB) FROM jobs WHERE result IS NOT NULL",
        # The column stays, since SQLite can drop one only from 3.35.
        "UPDATE jobs SET result = NULL",
    ),
    3: (
        # A running server of version 2 would show every caller's jobs. Without this column its queries fail.
        "ALTER TABLE jobs RENAME COLUMN owner TO lease_holder",
        "ALTER TABLE jobs ADD COLUMN caller TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE jobs ADD COLUMN result_bytes BIGINT NOT NULL DEFAULT 0",
        """UPDATE jobs SET result_bytes = coalesce(CASE status
            WHEN 'succeeded' THEN (SELECT sum(length(content)) FROM documents WHERE job = jobs.id)
            ELSE (SELECT sum(length(outcome)) FROM chunks WHERE job = jobs.id)
        END, 0)""",
        "CREATE INDEX jobs_by_caller ON jobs (caller, number)",
        "CREATE INDEX jobs_by_result_bytes ON jobs (result_bytes)",
    ),
}
