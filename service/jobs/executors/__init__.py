"""Where tasks run: processes on this machine, or a Dask cluster."""

from collections.abc import Sequence
from concurrent.futures import Future
from typing import Protocol

from service.jobs.tasks import Task, TaskResult

TaskFuture = Future[TaskResult]


class ExecutorLostError(Exception):
    """The executor went away, through no fault of the task."""


class Executor(Protocol):
    """Unlike the executors of `concurrent.futures`, one of these outlives its workers and can stop a running call."""

    def problems(self) -> list[str]:
        """Why it can't run tasks just now."""

    def has_room(self, task: Task, running: Sequence[Task]) -> bool: ...

    def submit(self, task: Task) -> TaskFuture:
        """Start a task. Every failure comes through the future."""

    def is_computing(self, future: TaskFuture) -> bool:
        """Whether the task is known to be slow rather than stuck."""

    def abandon(self, future: TaskFuture) -> None:
        """Stop spending time on a task."""

    def close(self) -> None: ...
