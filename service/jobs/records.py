"""What every job has, whatever its kind."""

from collections.abc import Mapping
from datetime import datetime
from enum import StrEnum
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, Field

from estimator.notices import Notice, Suggestion

JobKind = Literal["estimate", "rolling", "simulation"]
Documents = Mapping[str, bytes | bytearray | memoryview]
"""A job's input or its result, in named parts."""


class Status(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"

    @property
    def has_ended(self) -> bool:
        return self not in (Status.QUEUED, Status.RUNNING)


class Progress(BaseModel):
    """In windows for a rolling count, and in replications for a simulation. An estimate is one piece of work."""

    done: int
    total: int


class JobError(BaseModel):
    code: str
    detail: str
    status: int | None = Field(
        None,
        exclude_if=lambda status: status is None,
        description="The HTTP status with which the same request is refused when it isn't a job, if it is.",
    )
    suggestion: Suggestion | None = Field(
        None,
        exclude_if=lambda suggestion: suggestion is None,
        description="Options that would settle it, ready to send with the same input.",
    )
    warnings: tuple[Notice, ...] = Field(
        (),
        exclude_if=lambda warnings: not warnings,
        description="With `doubtful_input` only: all that the answer would have had.",
    )


class JobSummary(BaseModel):
    id: str
    kind: JobKind
    status: Status
    progress: Progress
    request: dict[str, Any] = Field(
        description="Its options and defaults, without the data. A simulation's, sent again, gives the same cells."
    )
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: JobError | None = Field(description="Why the job failed.")

    def with_result(self, result: bytes | bytearray | memoryview) -> bytes:
        """The whole job as JSON. A result may be hundreds of megabytes, so it is never parsed on the way."""
        return b"".join([self.model_dump_json().encode()[:-1], b',"result":', result, b"}"])


class JobPage(BaseModel):
    jobs: list[JobSummary] = Field(description="Newest first, without their results.")
    next_cursor: str | None = Field(description="Send it as `cursor` for the next page. Null on the last.")


class NewJob(NamedTuple):
    """A request that has been checked, as the ledger will keep it."""

    kind: JobKind
    request: str
    """As JSON."""
    total: int
    fingerprint: str
    """The same for a repeat of the request, which may then use the same idempotency key."""
    input: Documents

    @property
    def input_bytes(self) -> int:
        return sum(map(len, self.input.values()))
