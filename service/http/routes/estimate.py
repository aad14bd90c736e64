"""POST /estimate and POST /estimate/rolling."""

from collections.abc import Callable, Coroutine, Mapping
from contextlib import closing, suppress
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel

from service.analysis import AnalysisKind, read_limits
from service.capacity.memory import Reservation
from service.http.body import read_body
from service.http.job_answers import JOB_CONTENT, add_job, answer_with_new_job, answer_with_result, location, wait_for
from service.http.job_headers import async_wait, idempotency_key
from service.http.problems import problem, problem_responses
from service.http.schemas import estimates
from service.http.schemas.openapi import result_response, table_body
from service.intake.opening import Upload
from service.jobs.database import LedgerError
from service.jobs.records import JobSummary, Status
from service.options import EstimateOptions, RollingOptions
from service.render import Format, Part, Rendered
from service.request_steps import CountRequest, opening


class _PlainRoute(APIRoute):
    """For an endpoint that takes the request and returns the response itself.

    FastAPI's handler would look for parameters and dependencies, which takes a tenth of a small request's time.
    """

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        return self.endpoint


router = APIRouter(tags=["estimate"], route_class=_PlainRoute)

_OTHER_ANSWERS = problem_responses(400, 408, 413, 415, 422, 429, 503) | {
    202: {"description": "A job, with `Prefer: respond-async`. `Location` says where it is.", **JOB_CONTENT}
}
_HEADERS = {
    "Prefer": "`respond-async` starts a job. Add `, wait=SECONDS`, and what ends in time is answered as usual.",
    "Idempotency-Key": "A repeat of the request with this key returns the same job.",
}


def _described(model: type, examples: Mapping[str, object], *, options: type[BaseModel], csv: str) -> dict[str, Any]:
    extra = table_body(model, examples, options=options, csv=csv)
    for name, description in _HEADERS.items():
        header = {"name": name, "in": "header", "description": description, "schema": {"type": "string"}}
        extra["parameters"].append(header)
    return extra


@router.post(
    "/estimate",
    operation_id="estimate",
    response_class=Response,
    responses=result_response(estimates.EstimateAnswer) | _OTHER_ANSWERS,
    openapi_extra=_described(
        estimates.EstimateRequest, estimates.ESTIMATE_EXAMPLES, options=EstimateOptions, csv=estimates.CSV_EXAMPLE
    ),
)
async def estimate(request: Request) -> Response:
    """Count the factors of one data set, sent as a matrix, a file, eigenvalues or a covariance."""
    return await _serve(request, "estimate")


@router.post(
    "/estimate/rolling",
    operation_id="estimate_rolling",
    response_class=Response,
    responses=result_response(estimates.RollingAnswer) | _OTHER_ANSWERS,
    openapi_extra=_described(
        estimates.RollingRequest, estimates.ROLLING_EXAMPLES, options=RollingOptions, csv=estimates.CSV_EXAMPLE
    ),
)
async def estimate_rolling(request: Request) -> Response:
    """Count the factors in each of a series of moving windows. No value depends on a later row."""
    return await _serve(request, "rolling")


async def _serve(request: Request, kind: AnalysisKind) -> Response:
    state = request.app.state
    wait = async_wait(request.headers.getlist("prefer"))
    key = None if wait is None else idempotency_key(request)
    asked = CountRequest(kind, state.settings if wait is None else state.settings.for_jobs(), wait)
    with closing(Reservation(state.budget)) as reservation:
        first_step = opening(asked, await _upload(request, reservation))
        outcome = await state.pools.run(first_step, reservation, request.receive)
        if isinstance(outcome, Rendered):
            return Response(outcome.body, media_type=outcome.media_type)
        job = await add_job(request, outcome.job, key)
        format = outcome.format
        part = outcome.part
        del outcome  # the ledger has the input now
    if wait:
        with suppress(LedgerError):  # the job is accepted all the same
            job = await wait_for(request, job.id, wait)
            if job.status == Status.SUCCEEDED or job.error:
                return await _as_usual(request, job, format, part)
    response = await answer_with_new_job(request, job, "/jobs")
    response.headers["Preference-Applied"] = "respond-async"
    return response


async def _as_usual(request: Request, job: JobSummary, format: Format, part: Part | None) -> Response:
    """The answer or the refusal that the request would have had without a job."""
    if error := job.error:
        status = error.status or 500
        return problem(status, error.code, error.detail, suggestion=error.suggestion, warnings=error.warnings)
    response = await answer_with_result(request, job, format, part)
    response.headers["Content-Location"] = location(request, "/jobs", job)
    return response


async def _upload(request: Request, reservation: Reservation) -> Upload:
    headers = request.headers
    query = request.query_params.multi_items()
    if (length := headers.get("content-length", "")).isdecimal():
        read_limits(query, b"", request.app.state.settings, reservation).foresee_file(int(length))
    body = await read_body(request, reservation)
    return Upload(body, headers.get("content-type", ""), headers.get("content-encoding", ""), query)
