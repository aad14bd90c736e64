"""POST /estimate and POST /estimate/rolling."""

from collections.abc import Callable
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response

from service import analysis, costs
from service.admission import Ticket
from service.intake.body import read_body
from service.intake.submission import Submission, Upload, read_submission
from service.problems import problem_responses
from service.render import ResultKind, render
from service.schemas import estimates
from service.schemas.openapi import result_response, table_body
from service.schemas.options import EstimateOptions, RollingOptions
from service.settings import Settings

router = APIRouter(tags=["estimate"])

_REFUSALS = problem_responses(400, 408, 413, 415, 422, 503)
_TINY_BYTES, _SMALL_BYTES = 1 << 14, 1 << 19


@router.post(
    "/estimate",
    operation_id="estimate",
    response_class=Response,
    responses=result_response(estimates.EstimateAnswer) | _REFUSALS,
    openapi_extra=table_body(
        estimates.EstimateRequest, estimates.ESTIMATE_EXAMPLES, options=EstimateOptions, csv=estimates.CSV_EXAMPLE
    ),
)
async def estimate(request: Request) -> Response:
    """Count the factors of one data set, sent as a matrix, a file, eigenvalues or a covariance."""
    state = request.app.state
    settings, ticket = state.settings, Ticket(state.budget)
    try:
        upload = await _upload(request, ticket)
        read = partial(read_submission, upload, EstimateOptions, settings.read_limits(ticket.reserve))
        answer = partial(_answer, "estimate", analysis.estimate, settings, ticket)
        if not _is_tiny_spectrum(upload):
            lane = state.lanes.small if len(upload.body) <= _SMALL_BYTES else state.lanes.large
            response: Response = await lane.run(lambda: answer(read()), request, ticket)
        elif _takes_microseconds(submission := read()):
            response = answer(submission)  # handing it to a thread would take longer
        else:
            response = await state.lanes.small.run(partial(answer, submission), request, ticket)
        return response
    finally:
        ticket.release()


@router.post(
    "/estimate/rolling",
    operation_id="estimate_rolling",
    response_class=Response,
    responses=result_response(estimates.RollingAnswer) | _REFUSALS,
    openapi_extra=table_body(
        estimates.RollingRequest, estimates.ROLLING_EXAMPLES, options=RollingOptions, csv=estimates.CSV_EXAMPLE
    ),
)
async def estimate_rolling(request: Request) -> Response:
    """Count the factors in each of a series of moving windows. No value depends on a later row."""
    state = request.app.state
    settings, ticket = state.settings, Ticket(state.budget)
    try:
        upload = await _upload(request, ticket)
        read = partial(read_submission, upload, RollingOptions, settings.read_limits(ticket.reserve))
        answer = partial(_answer, "rolling", analysis.estimate_rolling, settings, ticket)
        response: Response = await state.lanes.rolling.run(lambda: answer(read()), request, ticket)
        return response
    finally:
        ticket.release()


async def _upload(request: Request, ticket: Ticket) -> Upload:
    headers = dict(request.scope["headers"])
    return Upload(
        await read_body(request, ticket),
        headers.get(b"content-type", b"").decode("latin-1"),
        headers.get(b"content-encoding", b"").decode("latin-1"),
        request.query_params.multi_items() if request.scope["query_string"] else (),
    )


def _answer(
    kind: ResultKind,
    analyse: Callable[..., analysis.Answer],
    settings: Settings,
    ticket: Ticket,
    submission: Submission[Any],
) -> Response:
    result = analyse(*submission, settings, ticket)
    body, media_type = render(kind=kind, result=result, format=submission.options.format)
    costs.require_answer_size(len(body), settings)
    return Response(body, media_type=media_type)


def _is_tiny_spectrum(upload: Upload) -> bool:
    body = upload.body
    return len(body) <= _TINY_BYTES and body[:1] == b"{" and b'"eigenvalues"' in bytes(body)


def _takes_microseconds(submission: Submission[EstimateOptions]) -> bool:
    options = submission.options
    plain = options.method == "gap" and options.format == "json" and not (options.compare or options.include)
    return plain and submission.kind == "eigenvalues"
