"""Every error as application/problem+json (RFC 9457)."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any

import orjson
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import Response

from estimator import InputError
from estimator.notices import DoubtfulInputError, Notice, Suggestion
from service.errors import ServiceError
from service.intake.validation import refusal

MEDIA_TYPE = "application/problem+json"

_EXAMPLES = {
    400: ("invalid_json", "not valid JSON: unexpected end of data at line 1, column 17"),
    401: ("unauthorized", "this server needs the header 'Authorization: Bearer KEY'"),
    403: ("cross_origin", "a page on another origin can't make this request (SPIKEGAP_TRUSTED_ORIGINS)"),
    404: ("not_found", "there is no such job"),
    408: ("body_too_slow", "the body stalled or trickled (SPIKEGAP_BODY_TIMEOUT_SECONDS is 10)"),
    409: ("no_result_yet", "the job has no result to show as png yet: it is running"),
    413: ("body_too_large", "the body is over the limit of 256 MB (SPIKEGAP_MAX_BODY_MB)"),
    415: ("unsupported_encoding", "Content-Encoding is 'br'; only gzip is served"),
    422: ("partial_spectrum", "got 20 eigenvalues but p is 500: send sigma2 or trace, or the whole spectrum"),
    429: ("queue_full", "the job queue is full: try again later"),
    503: ("server_busy", "other requests hold the memory (SPIKEGAP_MEMORY_MB): try again shortly"),
}


@dataclass(frozen=True)
class Problem:
    """Why a request was refused."""

    status: int
    title: str
    code: str
    """A stable name for the cause."""
    detail: str
    """The field, row or column at fault, the values seen, and what to do."""
    suggestion: Suggestion | None = None
    """Options that would settle it, ready to send with the same input. Absent if there are none."""
    warnings: tuple[Notice, ...] | None = None
    """With `doubtful_input` only: all that the answer would have had."""

    def body(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


def problem(
    status: int,
    code: str,
    detail: str,
    headers: Mapping[str, str] | None = None,
    *,
    suggestion: Suggestion | None = None,
    warnings: Sequence[Notice] = (),
) -> Response:
    # A detail may quote bytes that were never valid text.
    detail = detail.encode(errors="replace").decode()
    body = orjson.dumps(Problem(status, _title(status), code, detail, suggestion, tuple(warnings) or None).body())
    return Response(body, status, headers, MEDIA_TYPE)


def problem_for(error: BaseException) -> Response | None:
    """The answer to an exception that is the request's doing or the load's; None for a fault of ours."""
    if isinstance(error, RequestValidationError):
        error = refusal(error.errors())
    match error:
        case DoubtfulInputError():
            return problem(422, error.code, error.detail, suggestion=error.suggestion, warnings=error.warnings)
        case InputError():
            return problem(422, error.code, error.detail, suggestion=error.suggestion)
        case ServiceError():
            headers = {} if error.retry_after is None else {"Retry-After": str(error.retry_after)}
            if error.status == 401:
                headers["WWW-Authenticate"] = "Bearer"
            if error.status == 408:
                headers["Connection"] = "close"
            return problem(error.status, error.code, error.detail, headers, suggestion=error.suggestion)
        case HTTPException():
            detail = f"{error.detail}: /docs lists the routes and their methods"
            return problem(error.status_code, HTTPStatus(error.status_code).name.lower(), detail, error.headers)
        case MemoryError():
            return problem(503, "out_of_memory", "the server ran out of memory: try again", {"Retry-After": "5"})
        case asyncio.CancelledError():
            detail = "the server shut down before this request ended (SPIKEGAP_DRAIN_SECONDS): send it again"
            return problem(503, "shutting_down", detail, {"Retry-After": "5"})
    return None


def problem_responses(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`: these refusals, each with an example."""
    responses: dict[int | str, dict[str, Any]] = {}
    for status in statuses:
        example = Problem(status, _title(status), *_EXAMPLES[status])
        content = {"schema": {"$ref": "#/components/schemas/Problem"}, "example": example.body()}
        responses[status] = {"description": example.title, "content": {MEDIA_TYPE: content}}
        if status in (429, 503):
            responses[status]["headers"] = {"Retry-After": {"description": "Seconds.", "schema": {"type": "integer"}}}
    return responses


def _title(status: int) -> str:
    # Python 3.13 renamed these two, and an answer shouldn't depend on the interpreter.
    return {413: "Content Too Large", 422: "Unprocessable Content"}.get(status) or HTTPStatus(status).phrase
