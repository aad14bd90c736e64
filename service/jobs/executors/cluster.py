"""A Dask cluster, connected to in the background and again whenever it is lost."""

import contextlib
import logging
import threading
import warnings
from collections.abc import Sequence
from concurrent.futures import InvalidStateError, ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple
from uuid import uuid4

from service.jobs.executors import ExecutorLostError, TaskFuture
from service.jobs.executors.cluster_workers import ClusterWorkers
from service.jobs.executors.dask_worker import run_task
from service.jobs.tasks import Task, code_version
from service.processes.worker import WorkerError

_CHECK_SECONDS = 0.5
_TIMEOUT_SECONDS = 3
# An estimate's result may be hundreds of megabytes.
_FETCHING_SECONDS = 60
# The second task for each thread hides the round trip to the scheduler.
_TASKS_PER_THREAD = 2

_log = logging.getLogger(__name__)


class _Sent(NamedTuple):
    remote: Any
    """Dask's future."""
    only_on: list[str] | None


class DaskExecutor:
    def __init__(self, address: str) -> None:
        self._address = address
        self._client: Any = None
        self._threads = 0
        self._problem: str | None = "is not connected yet"
        self._remote: dict[TaskFuture, _Sent] = {}
        self._only_on: list[str] | None = None
        """The workers that answer, while others don't. Dask would go on giving tasks to those."""
        # Dask has one thread for all callbacks, which a result on a frozen worker would hold.
        self._fetching = ThreadPoolExecutor(32, "job-cluster-results")
        self._closing = threading.Event()
        self._monitor = threading.Thread(target=self._stay_connected, name="job-cluster", daemon=True)
        self._monitor.start()

    def problems(self) -> list[str]:
        problem = self._problem
        return [f"the Dask scheduler (SPIKEGAP_DASK_SCHEDULER) {problem}; jobs wait for it"] if problem else []

    def has_room(self, task: Task, running: Sequence[Task]) -> bool:
        if task.is_long:  # one that waited inside Dask would hold up the short ones behind it
            return sum(other.is_long for other in running) < self._threads
        return len(running) < _TASKS_PER_THREAD * self._threads

    def submit(self, task: Task) -> TaskFuture:
        future = TaskFuture()
        try:
            only_on = self._only_on
            call = partial(run_task, task, code_version())
            remote = self._client.submit(call, key=f"spikegap-{uuid4().hex}", priority=-task.seconds, workers=only_on)
            self._remote[future] = _Sent(remote, only_on)
            remote.add_done_callback(partial(self._fetch, future))
        except Exception:  # Dask has no one class for a closed connection
            self._threads = 0
            self._fail(future, ExecutorLostError())
        return future

    def is_computing(self, future: TaskFuture) -> bool:
        return False

    def abandon(self, future: TaskFuture) -> None:
        """A short task that has started runs to its end."""
        if sent := self._remote.pop(future, None):
            sent.remote.release()

    def close(self) -> None:
        self._closing.set()
        self._monitor.join(_TIMEOUT_SECONDS)

    def _fetch(self, future: TaskFuture, remote: Any) -> None:
        if future in self._remote:
            self._fetching.submit(self._settle, future, remote)

    def _settle(self, future: TaskFuture, remote: Any) -> None:
        from distributed import KilledWorker

        has_raised = remote.status == "error"
        try:
            outcome = remote.result(timeout=_FETCHING_SECONDS)
        except KilledWorker:
            self._fail(future, WorkerError("Dask workers kept dying under it, perhaps for lack of memory"))
        except BaseException as error:  # a lost connection comes as a cancellation, which isn't always an Exception
            self._fail(future, WorkerError(f"{type(error).__name__}: {error}") if has_raised else ExecutorLostError())
        else:
            if isinstance(outcome, Exception):
                self._fail(future, outcome)
                return
            self.abandon(future)
            with contextlib.suppress(InvalidStateError):
                future.set_result(outcome)

    def _fail(self, future: TaskFuture, error: Exception) -> None:
        self.abandon(future)
        with contextlib.suppress(InvalidStateError):  # the monitor and Dask's callback may both report one loss
            future.set_exception(error)

    def _stay_connected(self) -> None:
        try:
            from distributed import Client
        except ImportError:
            self._problem = "needs a package that is missing: pip install 'spikegap[dask]'"
            return
        warnings.filterwarnings("ignore", "Sending large graph")  # an estimate's one task needs its whole table
        while not self._closing.is_set():
            try:
                connect: Any = Client
                self._client = connect(self._address, timeout=_TIMEOUT_SECONDS, set_as_default=False)
                self._watch()
            except Exception as error:
                if self._problem != "can't be reached":
                    _log.warning("The Dask scheduler can't be reached: %r", error)
                self._problem = "can't be reached"
            self._disconnect()
            self._closing.wait(_CHECK_SECONDS)

    def _watch(self) -> None:
        """Follow the workers until the connection fails."""
        client = self._client
        workers = ClusterWorkers(client)
        while not self._closing.is_set():
            if client.status != "running":
                raise ConnectionError(f"the client is {client.status}")
            workers.refresh()
            self._only_on = list(workers.threads) if workers.silent else None
            self._problem = workers.problem()
            self._threads = 0 if self._problem else sum(workers.threads.values())
            stranded = workers.stranded_keys()
            for future, (remote, only_on) in self._remote.copy().items():
                if remote.key in stranded or (only_on and workers.threads.keys().isdisjoint(only_on)):
                    self._fail(future, ExecutorLostError())
            self._closing.wait(_CHECK_SECONDS)

    def _disconnect(self) -> None:
        client, self._client, self._threads = self._client, None, 0
        for future in list(self._remote):
            self._fail(future, ExecutorLostError())
        if client is not None:
            with contextlib.suppress(Exception):
                client.close(timeout=_TIMEOUT_SECONDS)
