"""What runs on a Dask worker."""

import os
from concurrent.futures import wait
from functools import cache
from typing import Any

from service.jobs.executors import ExecutorLostError
from service.jobs.tasks import Task, TaskResult, code_version
from service.processes.pool import FOR_COUNTING, Workers
from service.processes.worker import result_or_error

_CHECK_SECONDS = 0.2
# Dask decides how many tasks run at once, and no process starts before the first.
_CHILDREN = Workers(1024, niceness=0, env=os.environ | FOR_COUNTING)


def run_task(task: Task, servers_version: str) -> TaskResult | Exception:
    """Errors are returned, since Dask logs a raised one with its message and its task, which hold callers' data."""
    if code_version() != servers_version:  # it has joined since the server last looked
        return ExecutorLostError()
    if task.is_long:
        return _run_in_a_process(task)
    _use_one_blas_thread()
    outcome: TaskResult | Exception = result_or_error(task.call)
    return outcome


def _run_in_a_process(task: Task) -> TaskResult | Exception:
    """Dask can't interrupt a thread: it only marks the task as cancelled. A process can be killed when it does."""
    from distributed import get_worker

    worker: Any = get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    future = _CHILDREN.submit(task.call)
    while not wait([future], _CHECK_SECONDS).done:
        if state.state == "cancelled" or worker.status.name in ("closing", "closed"):
            _CHILDREN.abandon(future)
            return ExecutorLostError()
    error = future.exception()
    return error if isinstance(error, Exception) else future.result()


@cache
def _use_one_blas_thread() -> None:
    """More would crowd the other tasks, and change the last digits of a result."""
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own)
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
