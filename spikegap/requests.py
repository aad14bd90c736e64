"""What to send and when, with no I/O, so that the blocking and the async client share every rule.

Each method is a generator: it yields an `Attempt` and is sent the outcome, or yields seconds to sleep.
"""

import asyncio
import json
import math
import time
import uuid
from collections.abc import Container, Generator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple, TypeVar
from urllib.parse import quote, urlencode

import httpx
import numpy as np
import pydantic

from spikegap.connection import header_value
from spikegap.encoding import Upload
from spikegap.errors import ApiError, ConnectionFailedError, JobFailedError, JobTimeoutError
from spikegap.results import Estimate, Job, JobPage, Notice, Rolling
from spikegap.retries import may_have_arrived, pause_before_retry
from spikegap.side_tables import SIDE_TABLES, side_files
from spikegap.waiting import Waiting, progress_display

T = TypeVar("T")
Answer = TypeVar("Answer", bound=pydantic.BaseModel)
Count = TypeVar("Count", Estimate, Rolling)


class Call(NamedTuple):
    """The arguments of httpx's `request`."""

    method: str
    url: str
    content: bytes | None = None
    params: dict[str, Any] | None = None
    headers: dict[str, Any] | None = None
    data: dict[str, Any] | None = None
    files: dict[str, bytes] | None = None


class Attempt(NamedTuple):
    call: Call
    seconds: float = math.inf
    """For the whole exchange. httpx's own time-outs bound only each read and write."""


Outcome = httpx.Response | httpx.RequestError | None
Steps = Generator[Attempt | float, Outcome, T]

INTERRUPTS = (KeyboardInterrupt, asyncio.CancelledError)
"""A client throws these into the steps, which may then send a last call."""

_POLL_SECONDS = 1.0
# The server may hold a request until the caller's time is up, and its answer still has to arrive.
_GRACE_SECONDS = 0.5
_CANCELLING_SECONDS = 10.0
# Proxies refuse addresses from about 8 kB, and a long `select` makes one.
_LONGEST_QUERY = 4000
# The server can't take a job just now, but may still answer the same request directly.
_NO_ROOM_FOR_A_JOB = ("queue_full", "job_storage_full", "ledger_unavailable", "job_too_large", "result_not_stored")


@dataclass(frozen=True)
class Requests:
    retries: int
    timeout: float | None
    patience: float

    def count(
        self, model: type[Count], upload: Upload, options: Mapping[str, Any], waiting: Waiting
    ) -> Steps[Count | Job]:
        """An estimate or a rolling count. The server answers quick work at once, and makes a job of the rest."""
        if options.get("format", "json") not in (("json",) if waiting.wait else ("json", "parquet")):
            raise ValueError('the client returns typed results, so it takes no format but "parquet", with wait=False')
        deadline = _deadline(waiting)
        direct = _upload("/estimate" if model is Estimate else "/estimate/rolling", upload, options)
        prefer = f"respond-async, wait={round(self._hold(waiting.timeout), 3):g}" if waiting.wait else "respond-async"
        as_job = direct._replace(headers={**(direct.headers or {}), "Prefer": prefer, **_key(waiting)})
        # A job that nobody asked for is ours to do without, and to cancel.
        is_ours = waiting.wait and waiting.idempotency_key is None
        response = yield from self._send(as_job, deadline, final_codes=_NO_ROOM_FOR_A_JOB if is_ours else ())
        if is_ours and _problem_code(response) in _NO_ROOM_FOR_A_JOB:
            response = yield from self._send(direct, deadline)
        if response.status_code != 202:
            return _parsed(response, model)
        job = _parsed(response, Job)
        if not waiting.wait:
            return job
        try:
            job = yield from self._poll(job, waiting, deadline)
        except INTERRUPTS:
            if is_ours:
                yield Attempt(Call("POST", f"{_job_url(job.id)}/cancel"), _CANCELLING_SECONDS)
            raise
        if is_ours and job.error and job.error.code in _NO_ROOM_FOR_A_JOB:
            return (yield from self._ask(direct, model, deadline))
        if (error := job.error) and error.status:  # the same exception as without a job
            raise ApiError(error.code, error.detail, error.status, suggestion=error.suggestion, warnings=error.warnings)
        result = _succeeded(job).result
        assert isinstance(result, model)
        return result

    def simulate(self, request: Mapping[str, Any], waiting: Waiting) -> Steps[Job]:
        headers = {"Content-Type": "application/json", **_key(waiting)}
        call = Call("POST", "/simulate", json.dumps(request, default=_plain).encode(), headers=headers)
        deadline = _deadline(waiting)
        job = yield from self._ask(call, Job, deadline)
        return _succeeded((yield from self._poll(job, waiting, deadline))) if waiting.wait else job

    def wait(self, job: Job | str, waiting: Waiting) -> Steps[Job]:
        deadline = _deadline(waiting)
        if isinstance(job, str) or (job.status == "succeeded" and job.result is None):  # as listed by `jobs`
            job = yield from self._ask(Call("GET", _job_url(job)), Job, deadline)
        return _succeeded((yield from self._poll(job, waiting, deadline)))

    def job(self, job: Job | str) -> Steps[Job]:
        return self._ask(Call("GET", _job_url(job)), Job)

    def table(self, job: Job | str, part: str | None) -> Steps[Any]:
        import pyarrow.parquet

        response = yield from self._send(Call("GET", _job_url(job), params=_given({"format": "parquet", "part": part})))
        if not response.is_success:
            raise _refusal(response)
        table = pyarrow.parquet.read_table(pyarrow.BufferReader(response.content))
        return table.to_pandas(date_as_object=False)

    def cancel(self, job: Job | str) -> Steps[Job]:
        return self._ask(Call("POST", f"{_job_url(job)}/cancel"), Job)

    def delete(self, job: Job | str) -> Steps[None]:
        response = yield from self._send(Call("DELETE", _job_url(job)))
        if not response.is_success:
            raise _refusal(response)

    def jobs(self, kind: str | None, status: str | None, limit: int) -> Steps[list[Job]]:
        found: list[Job] = []
        cursor = None
        while len(found) < limit:
            query = _given({"kind": kind, "status": status, "cursor": cursor, "limit": min(limit - len(found), 500)})
            page = yield from self._ask(Call("GET", "/jobs", params=query), JobPage)
            found += page.jobs
            if (cursor := page.next_cursor) is None:
                break
        return found

    def _poll(self, job: Job, waiting: Waiting, deadline: float) -> Steps[Job]:
        """The job once it has ended. It outlives the server, so silence is borne for `patience` seconds."""
        last_heard, failures = time.monotonic(), 0
        with progress_display(waiting.progress) as show:
            show(job)
            while not job.has_ended:
                if (left := deadline - time.monotonic()) <= 0:
                    detail = f"job {job.id} is still {job.status} after {waiting.timeout} s"
                    raise JobTimeoutError("job_timeout", detail, job)
                call = Call("GET", _job_url(job), params={"wait": self._hold(left)})
                outcome = yield _attempt(call, deadline)
                timed_out = isinstance(outcome, httpx.TimeoutException)
                pause = 0.0 if timed_out else pause_before_retry(outcome, min(failures, 3))
                if pause is not None and time.monotonic() - last_heard < self.patience:
                    failures += 1
                    yield max(min(pause, deadline - time.monotonic()), 0)
                    continue
                job, last_heard, failures = _parsed(_response(call, outcome), Job), time.monotonic(), 0
                show(job)
        return job

    def _hold(self, most: float | None) -> float:
        """How long the server may hold a request open: briefly, so that progress shows and no time-out strikes."""
        return max(min(_POLL_SECONDS, (self.timeout or 2) / 2, math.inf if most is None else most), 0)

    def _ask(self, call: Call, model: type[Answer], deadline: float = math.inf) -> Steps[Answer]:
        return _parsed((yield from self._send(call, deadline)), model)

    def _send(
        self, call: Call, deadline: float = math.inf, final_codes: Container[str | None] = ()
    ) -> Steps[httpx.Response]:
        """Every call is safe to repeat: estimates change nothing, and jobs carry a key."""
        outcome = yield _attempt(call, deadline)
        for attempt in range(self.retries):
            pause = pause_before_retry(outcome, attempt)
            if pause is None or _problem_code(outcome) in final_codes or time.monotonic() + pause > deadline:
                break
            if may_have_arrived(outcome):  # only a repeat can find the job that it may have started
                final_codes = ()
            yield pause
            outcome = yield _attempt(call, deadline)
        return _response(call, outcome)


def _deadline(waiting: Waiting) -> float:
    return math.inf if waiting.timeout is None else time.monotonic() + waiting.timeout


def _attempt(call: Call, deadline: float) -> Attempt:
    return Attempt(call, max(deadline + _GRACE_SECONDS - time.monotonic(), 0))


def _upload(url: str, upload: Upload, options: Mapping[str, Any]) -> Call:
    plain = {name: value for name, value in _given(options).items() if name not in SIDE_TABLES}
    given = upload.options | json.loads(json.dumps(plain, default=_plain))
    further_files = side_files(options)
    if further_files or len(urlencode(given, doseq=True)) > _LONGEST_QUERY:
        fields = {name: ",".join(map(str, each)) if isinstance(each, list) else each for name, each in given.items()}
        return Call("POST", url, data=fields, files={"file": upload.content, **further_files})
    return Call("POST", url, upload.content, given, {"Content-Type": "application/octet-stream"})


def _given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _plain(value: Any) -> Any:
    """Dates, NumPy's numbers and arrays, and sets, as JSON can hold them."""
    if isinstance(value, date | np.datetime64) or hasattr(type(value), "to_timestamp"):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else list(value)


def _key(waiting: Waiting) -> dict[str, bytes]:
    """With a key, a retry after a lost answer finds the job instead of starting a second."""
    return {"Idempotency-Key": header_value(waiting.idempotency_key or str(uuid.uuid4()), "idempotency_key")}


def _job_url(job: Job | str) -> str:
    return f"/jobs/{quote(job if isinstance(job, str) else job.id, safe='')}"


def _succeeded(job: Job) -> Job:
    if job.error:
        raise JobFailedError(job.error.code, job.error.detail, job)
    if job.status != "succeeded":
        raise JobFailedError(job.status, f"job {job.id} was {job.status}", job)
    return job


def _parsed(response: httpx.Response, model: type[Answer]) -> Answer:
    if response.is_success:
        with suppress(ValueError):
            return model.model_validate_json(response.content)
    raise _refusal(response)


def _refusal(response: httpx.Response) -> ApiError:
    try:
        problem = response.json()
        code, detail = problem["code"], problem["detail"]
        suggestion = problem.get("suggestion")
        warnings = [Notice.model_validate(each) for each in problem.get("warnings", ())]
    except (ValueError, KeyError, TypeError):  # a proxy's page, or another service altogether
        code, detail = "unexpected_answer", f"HTTP {response.status_code}: {response.text[:200]}"
        suggestion = None
        warnings = []
    return ApiError(code, detail, response.status_code, response.headers.get("X-Request-ID"), suggestion, warnings)


def _problem_code(outcome: Outcome) -> str | None:
    return _refusal(outcome).code if isinstance(outcome, httpx.Response) and outcome.is_error else None


def _response(call: Call, outcome: Outcome) -> httpx.Response:
    if isinstance(outcome, httpx.Response):
        return outcome
    code = "timeout" if isinstance(outcome, httpx.TimeoutException) else "connection_failed"
    raise ConnectionFailedError(code, f"{call.method} {call.url} got no answer: {outcome!r}") from outcome
