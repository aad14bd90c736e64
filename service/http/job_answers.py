"""What the routes of every kind of job share: adding a job, waiting for it, and answering with it."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator
from functools import partial
from typing import Any

from fastapi import Request, Response
from pydantic import BaseModel, ConfigDict, Field

from service.capacity.memory import Reservation
from service.errors import NoResultError
from service.http.job_headers import LONGEST_WAIT
from service.http.ledger_calls import FOR_DOCUMENTS, ask_ledger, store_in_ledger, unconfirmed
from service.http.middleware.access import caller_of
from service.http.schemas.estimates import EstimateAnswer, RollingAnswer
from service.http.schemas.openapi import other_formats, reference
from service.jobs.database import LedgerError
from service.jobs.ledger import View
from service.jobs.manager import Jobs
from service.jobs.records import Documents, JobKind, JobSummary, NewJob, Status
from service.jobs.simulation_schemas import SimulationResult
from service.render import Format, Part
from service.request_steps import showing

_POLL_SECONDS = 0.25
# A result may wait for a thread behind other large ones.
_RESULT_SECONDS = 30
_UNITS = {"estimate": "counts", "rolling": "windows", "simulation": "replications"}


class JobQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    wait: float = Field(
        0, ge=0, le=LONGEST_WAIT, description="Hold the answer until the job ends, for up to these seconds."
    )
    format: Format = Field("json", description="Any but `json` shows the result of a job that has succeeded.")


class PageQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    limit: int = Field(50, ge=1, le=500)
    cursor: str | None = Field(None, pattern="^[0-9]{1,18}$", description="The `next_cursor` of the page before.")
    status: Status | None = None


class AnyJob(JobSummary):
    """A job of any kind."""

    model_config = ConfigDict(arbitrary_types_allowed=True, defer_build=True)

    result: EstimateAnswer | RollingAnswer | SimulationResult | None = Field(
        description="The ordinary answer. Null until the job has succeeded."
    )


JOB_CONTENT: dict[str, Any] = {"content": {"application/json": {"schema": reference(AnyJob)}}}
OTHER_FORMATS: dict[str, Any] = {"content": other_formats()}


def view_of(request: Request, kind: JobKind | None = None) -> View:
    return View(caller_of(request.scope), kind)


async def add_job(request: Request, new: NewJob, key: str | None) -> JobSummary:
    add = partial(Jobs.add, job=new, caller=caller_of(request.scope), idempotency_key=key or None)
    return await store_in_ledger(request, add)


async def wait_for(request: Request, job_id: str, seconds: float, kind: JobKind | None = None) -> JobSummary:
    """The job once it ends, the time is up, the caller hangs up or the server starts to shut down."""
    state = request.app.state
    deadline = time.monotonic() + seconds
    ended = asyncio.Event()
    with state.jobs.watching(job_id, partial(asyncio.get_running_loop().call_soon_threadsafe, ended.set)):
        while True:
            ended.clear()
            job = await ask_ledger(request, lambda jobs: jobs.ledger.get(job_id, view_of(request, kind)))
            left = deadline - time.monotonic()
            if job.status.has_ended or left <= 0 or state.draining.is_set() or await request.is_disconnected():
                return job
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), min(left, _POLL_SECONDS))


async def answer_with_job(
    request: Request, job: JobSummary, format: Format = "json", part: Part | None = None
) -> Response:
    """The job as JSON, or its result in another format."""
    if format != "json":
        return await answer_with_result(request, job, format, part)
    if job.status != Status.SUCCEEDED:
        return Response(job.with_result(b"null"), media_type="application/json")
    async with _result(request, job) as (result, _):
        return Response(job.with_result(result["result"]), media_type="application/json")


async def answer_with_new_job(request: Request, job: JobSummary, prefix: str, format: Format = "json") -> Response:
    """202, with the result if the job has one already."""
    try:
        response = await answer_with_job(request, job, format if job.status == Status.SUCCEEDED else "json")
    except LedgerError:  # whose code would tell the caller that no job was stored
        raise unconfirmed(f"job {job.id} has succeeded, but the ledger can't give its result just now") from None
    response.status_code = 202
    response.headers["Location"] = location(request, prefix, job)
    return response


async def answer_with_result(request: Request, job: JobSummary, format: Format, part: Part | None = None) -> Response:
    if job.status != Status.SUCCEEDED:
        raise _no_result(job, format)
    state = request.app.state
    async with _result(request, job) as (result, reservation):
        if format == "json":
            return Response(memoryview(result["result"]), media_type="application/json")
        step = showing(job, result, format, part, state.settings.max_answer_mb)
        body, media_type = await state.pools.run(step, reservation, request.receive)
        return Response(body, media_type=media_type)


def location(request: Request, prefix: str, job: JobSummary) -> str:
    return f"{request.scope.get('root_path', '')}{prefix}/{job.id}"


@contextlib.asynccontextmanager
async def _result(request: Request, job: JobSummary) -> AsyncIterator[tuple[Documents, Reservation]]:
    reservation = Reservation(request.app.state.budget)

    def fetch(jobs: Jobs) -> Documents:
        return jobs.ledger.documents(job.id, lambda size: reservation.reserve(2 * size))  # the answer is a copy

    with contextlib.closing(reservation):
        yield await ask_ledger(request, fetch, seconds=_RESULT_SECONDS, threads=FOR_DOCUMENTS), reservation


def _no_result(job: JobSummary, format: Format) -> NoResultError:
    lack = f"job {job.id} has no result to show as {format}"
    if job.status.has_ended:
        return NoResultError(
            "no_result", f"{lack}: it {f'failed: {job.error.detail}' if job.error else 'was cancelled'}"
        )
    state = f"it is {job.status}, with {job.progress.done} of {job.progress.total} {_UNITS[job.kind]} done"
    return NoResultError("no_result_yet", f"{lack} yet: {state}. Add wait=SECONDS, or ask again", retry_after=1)
