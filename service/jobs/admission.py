"""Whether the ledger takes one more job."""

from typing import NamedTuple

from sqlalchemy import Connection, func, select

from service.errors import BusyError
from service.jobs.database import Database
from service.jobs.database.tables import UNFINISHED, jobs
from service.jobs.records import NewJob
from service.settings import MEGABYTE


class Limits(NamedTuple):
    """For all callers together."""

    unfinished_jobs: int
    input_bytes: float
    result_bytes: float | None = None
    """None leaves it to the database."""


def require_admission(database: Database, db: Connection, job: NewJob, limits: Limits) -> None:
    database.require_room(db, job.input_bytes)
    unfinished, inputs = db.execute(select(func.count(), func.sum(jobs.c.input_bytes)).where(UNFINISHED)).one()
    inputs = int(inputs or 0)
    advice = "wait for one to end, or cancel one"
    if unfinished >= limits.unfinished_jobs:
        raise BusyError(
            "queue_full",
            f"the limit of {limits.unfinished_jobs} unfinished jobs (SPIKEGAP_MAX_QUEUED_JOBS) is reached: {advice}",
            retry_after=5,
        )
    if job.input_bytes and inputs + job.input_bytes > limits.input_bytes:
        raise BusyError(
            "job_storage_full",
            f"the inputs of unfinished jobs take {inputs / MEGABYTE:.4g} of {limits.input_bytes / MEGABYTE:g} MB "
            f"(SPIKEGAP_MAX_STORED_INPUT_MB), and this one needs {job.input_bytes / MEGABYTE:.4g}: {advice}",
            retry_after=5,
        )
    results = result_bytes(db)
    most_results = limits.result_bytes or database.default_result_bytes()
    if results >= most_results:
        raise BusyError(
            "job_storage_full",
            f"stored results take {results / MEGABYTE:.6g} MB, and the limit is {most_results / MEGABYTE:.6g} "
            "(SPIKEGAP_MAX_STORED_RESULTS_MB): delete jobs that are no longer needed",
            retry_after=30,
        )


def result_bytes(db: Connection) -> int:
    """The results of all jobs, with what the tasks of unfinished ones have given so far."""
    return int(db.scalar(select(func.sum(jobs.c.result_bytes))) or 0)
