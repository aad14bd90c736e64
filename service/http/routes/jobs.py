"""/jobs: read, list, stop and remove jobs of any kind."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from service.http.job_answers import (
    JOB_CONTENT,
    OTHER_FORMATS,
    JobQuery,
    PageQuery,
    answer_with_job,
    view_of,
    wait_for,
)
from service.http.ledger_calls import ask_ledger
from service.http.problems import problem_responses
from service.jobs.records import JobKind, JobPage
from service.render import Part

router = APIRouter(prefix="/jobs", tags=["jobs"])

_ANY_FORMAT = {"content": JOB_CONTENT["content"] | OTHER_FORMATS["content"]}


class _ResultQuery(JobQuery):
    part: Part | None = Field(None, description="Which table a CSV or a Parquet file holds, when there are several.")


class _KindQuery(PageQuery):
    kind: JobKind | None = None


@router.get("", operation_id="list_jobs", responses=problem_responses(422, 503))
async def list_jobs(request: Request, query: Annotated[_KindQuery, Query()]) -> JobPage:
    """List the caller's jobs, newest first."""
    view = view_of(request, query.kind)
    return await ask_ledger(request, lambda jobs: jobs.ledger.page(view, **query.model_dump(exclude={"kind"})))


@router.get(
    "/{id}",
    operation_id="read_job",
    response_class=Response,
    responses={200: _ANY_FORMAT, **problem_responses(404, 409, 413, 422, 503)},
)
async def read_job(request: Request, id: str, query: Annotated[_ResultQuery, Query()]) -> Response:
    """Read a job: its progress and, once it has succeeded, its result."""
    return await answer_with_job(request, await wait_for(request, id, query.wait), query.format, query.part)


@router.post(
    "/{id}/cancel",
    operation_id="cancel_job",
    response_class=Response,
    responses={200: JOB_CONTENT, **problem_responses(404, 422, 503)},
)
async def cancel_job(request: Request, id: str) -> Response:
    """Stop a job. One that has already ended stays as it is."""
    return await answer_with_job(request, await ask_ledger(request, lambda jobs: jobs.cancel(id, view_of(request))))


@router.delete("/{id}", operation_id="delete_job", status_code=204, responses=problem_responses(404, 422, 503))
async def delete_job(request: Request, id: str) -> None:
    """Remove a job with all that is stored for it, stopping it if it is running."""
    await ask_ledger(request, lambda jobs: jobs.delete(id, view_of(request)))
