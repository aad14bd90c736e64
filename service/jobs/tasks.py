"""What the runner knows of a job's work: tasks that may run anywhere and in any order, and how to join them."""

import hashlib
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple, Protocol, runtime_checkable

import estimator
import service
from estimator.simulation import chunks
from service.jobs.records import Documents


class Outcome(NamedTuple):
    """What a task gives that is one of many. The ledger keeps it until the job ends."""

    text: str


class Finished(NamedTuple):
    """The job's result, which a task gives only if it is the whole job."""

    documents: Documents


TaskResult = Outcome | Finished


class Task(NamedTuple):
    call: Callable[[], TaskResult]
    """It must pickle."""
    name: str
    """For a message about it."""
    seconds: float
    """About how long it takes on one core."""
    memory: int
    """About how many bytes it needs."""
    progress: int
    """How much of the job's `total` it does."""

    @property
    def is_long(self) -> bool:
        """Whether it can hold a worker for longer than a small job should wait."""
        return self.seconds > 1


@runtime_checkable
class Work(Protocol):
    """One stage of a job. Most jobs have no other."""

    def __len__(self) -> int:
        """The number of tasks."""

    def task(self, position: int) -> Task: ...

    def result(self, outcomes: Iterable[str]) -> "Documents | Work":
        """The job's result or its next stage, from the outcomes of this stage's tasks in order.

        The outcomes are fetched from the ledger as they are needed. A job that resumes in a later stage calls this
        again, so the same outcomes must lead to the same tasks.
        """


@cache
def code_version() -> str:
    """The release, with a digest of its source: two checkouts can count differently under one version number."""
    digest = hashlib.sha256(str(chunks.PLAN_VERSION).encode())
    for package in (estimator, service):
        for file in sorted(Path(package.__path__[0]).rglob("*.py"), key=Path.as_posix):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return f"{estimator.__version__}+{digest.hexdigest()[:12]}"
