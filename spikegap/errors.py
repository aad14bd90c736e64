"""What the client raises."""

from collections.abc import Sequence
from typing import Any

from spikegap.results import Job, Notice


class SpikegapError(Exception):
    """Any failure, with a stable `code` and a `detail` for people.

    Where options would settle it, `suggestion` holds them, ready to send with the same input.
    With the code `doubtful_input`, which `strict` gives, `warnings` are all that the answer would have had.
    """

    suggestion: dict[str, Any] | None = None
    warnings: Sequence[Notice] = ()

    def __init__(self, code: str, detail: str, *rest: object) -> None:
        super().__init__(code, detail, *rest)  # all of them, so that it survives pickling
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.detail} [{self.code}]"


class ApiError(SpikegapError):
    """The server refused the request. `code`, `detail`, the HTTP `status` and `request_id` are its own."""

    def __init__(
        self,
        code: str,
        detail: str,
        status: int,
        request_id: str | None = None,
        suggestion: dict[str, Any] | None = None,
        warnings: Sequence[Notice] = (),
    ) -> None:
        super().__init__(code, detail, status, request_id)
        self.status = status
        self.request_id = request_id
        self.suggestion = suggestion
        self.warnings = list(warnings)


class ConnectionFailedError(SpikegapError):
    """No answer came: the code is `timeout` or `connection_failed`."""


class _JobError(SpikegapError):
    def __init__(self, code: str, detail: str, job: Job) -> None:
        super().__init__(code, detail, job)
        self.job = job
        self.suggestion = job.error.suggestion if job.error else None
        self.warnings = job.error.warnings if job.error else []


class JobFailedError(_JobError):
    """The job failed or was cancelled. `job` holds its last state."""


class JobTimeoutError(_JobError):
    """The wait ran out. The job goes on: read or cancel it by `job.id`."""
