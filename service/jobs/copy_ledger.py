"""Copy the jobs in SPIKEGAP_DATA_DIR to SPIKEGAP_DATABASE_URL: `python -m service.jobs.copy_ledger`."""

import sys
from contextlib import closing

from sqlalchemy import or_

from service.jobs.database import Database, LedgerError, database_for
from service.jobs.database.deadline import Deadline
from service.jobs.database.sqlite import FILE_NAME
from service.jobs.database.tables import chunks, documents, jobs
from service.settings import JobSettings

_STALL_SECONDS = 60


def copy_jobs(source: Database, target: Database) -> int:
    """Copy every job whose id and idempotency key are new to the target, and return their number."""
    copied = 0
    with source.reading() as old:
        for job in old.execute(jobs.select().order_by(jobs.c.number)).all():
            same_key = [jobs.c.idempotency_key == job.idempotency_key] if job.idempotency_key else []
            with Deadline(_STALL_SECONDS).applied() as deadline, target.writing(alone=True) as new:
                if new.execute(jobs.select().where(or_(jobs.c.id == job.id, *same_key))).first():
                    continue
                new.execute(jobs.insert(), {name: value for name, value in job._asdict().items() if name != "number"})
                for table in (chunks, documents):
                    for row in old.execute(table.select().where(table.c.job == job.id)):
                        new.execute(table.insert(), row._asdict())
                        deadline.allow_for(len(row[-1]))
            copied += 1
    return copied


def main() -> None:
    settings = JobSettings()
    if not settings.database_url:
        sys.exit("error: set SPIKEGAP_DATABASE_URL to the database that is to take the jobs")
    file = settings.data_dir / FILE_NAME
    if not file.is_file() or not file.stat().st_size:
        sys.exit(f"error: there is no ledger at {file}: check SPIKEGAP_DATA_DIR")
    source = database_for(settings.model_copy(update={"database_url": None}))
    with closing(source), closing(database_for(settings)) as target:
        try:
            print(f"copied {copy_jobs(source, target)} jobs from {settings.data_dir}")
        except LedgerError as error:
            sys.exit(f"error: {error.for_the_log}")


if __name__ == "__main__":
    main()
