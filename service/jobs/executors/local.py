"""Worker processes on this machine."""

import os
from collections.abc import Sequence

from service.jobs.executors import TaskFuture
from service.jobs.tasks import Task
from service.processes.pool import FOR_COUNTING, Workers

_NICENESS = 10  # requests come first


class LocalExecutor:
    def __init__(self, workers: int, memory: float) -> None:
        self._most_workers, self._memory = workers, memory
        self._workers = Workers(workers + 1, niceness=_NICENESS, env=os.environ | FOR_COUNTING)

    def problems(self) -> list[str]:
        return []

    def has_room(self, task: Task, running: Sequence[Task]) -> bool:
        if not task.is_long and all(other.is_long for other in running):
            return True  # one worker more than the setting, so that a small job needn't wait
        memory = task.memory + sum(other.memory for other in running)
        return not running or (len(running) < self._most_workers and memory <= self._memory)

    def submit(self, task: Task) -> TaskFuture:
        return self._workers.submit(task.call)

    def is_computing(self, future: TaskFuture) -> bool:
        return self._workers.is_computing(future)

    def abandon(self, future: TaskFuture) -> None:
        self._workers.abandon(future)

    def close(self) -> None:
        self._workers.close()
