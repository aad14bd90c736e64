"""The thread that claims jobs, shares the executor among them task by task, and records what comes back."""

import logging
import math
import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple

from estimator.errors import InputError
from service.errors import ServiceError
from service.jobs.database import DiskFullError, LedgerError, NoRoomError
from service.jobs.database.deadline import LEDGER_SECONDS
from service.jobs.executors import Executor, ExecutorLostError, TaskFuture
from service.jobs.kinds import plan_versions
from service.jobs.ledger import Claim, Ledger
from service.jobs.records import JobError
from service.jobs.stages import Stage, after, first_stage, refusal
from service.jobs.tasks import Finished, Outcome, Task
from service.settings import MEGABYTE, JobSettings

ATTEMPTS = 4
_POLL_SECONDS = 0.25
_CLEANING_SECONDS = 600.0
_STOPPING_SECONDS = 5.0
_STALLED_SECONDS = LEDGER_SECONDS + 2
# A task is overdue after these seconds plus this many times its forecast.
_TASK_SECONDS = 20.0
_TIMES_THE_FORECAST = 20

_NOT_STORED = JobError(
    code="result_not_stored",
    detail="the job ledger's disk has no room for the result. Delete jobs and send it again with a new "
    "Idempotency-Key, or send a count without 'Prefer: respond-async'",
    status=507,
)

_log = logging.getLogger(__name__)


class _Done(NamedTuple):
    position: int
    progress: int
    outcome: str


@dataclass
class _Run:
    """A job that this server holds."""

    claim: Claim
    stage: Stage | None = None
    """None until its input has been loaded."""
    waiting: deque[int] = field(default_factory=deque)
    """The positions of the tasks that are neither recorded nor running."""
    unrecorded: deque[_Done] = field(default_factory=deque)
    """Outcomes that the ledger couldn't take yet. The job starts no further task until it has."""
    result: Finished | JobError | None = None
    """Set when the job has ended, until the ledger has that."""
    transfer: Future[Stage | Finished | JobError | None] | None = None
    """The loading of its input or the storing of its result, which take too long for the runner's own thread."""
    failures: Counter[int] = field(default_factory=Counter)
    overruns: Counter[int] = field(default_factory=Counter)
    """How often each task was overdue. That fails no job, since the task may only have waited its turn on Dask."""
    last_served: float = -math.inf


class _Started(NamedTuple):
    job_id: str
    position: int
    task: Task
    due_at: float


class Runner:
    def __init__(self, ledger: Ledger, executor: Executor, settings: JobSettings, ended: Callable[[str], None]) -> None:
        self._ledger = ledger
        self._executor = executor
        self._settings = settings
        self._ended = ended
        self._plan_versions = plan_versions()
        self._runs: dict[str, _Run] = {}
        self._started: dict[TaskFuture, _Started] = {}
        self._transfers = ThreadPoolExecutor(4, "job-transfer")
        self._looked_at = self._renewed_at = self._ledger_failed_at = -math.inf
        self._moved_at = time.monotonic()
        self._fault: str | None = None
        """The type of an exception of ours that holds the jobs up."""
        self._woken = threading.Event()
        self._stopping = threading.Event()
        self._cleaner = threading.Thread(target=self._forget_old_jobs, name="job-retention", daemon=True)
        self._cleaner.start()
        self._thread = threading.Thread(target=self._run, name="job-runner", daemon=True)
        self._thread.start()

    def problems(self) -> list[str]:
        """Why it isn't moving."""
        if fault := self._fault:
            return [f"jobs are held up by a fault of ours ({fault}); the log has it"]
        if (seconds := time.monotonic() - self._moved_at) > _STALLED_SECONDS:
            return [f"the job runner hasn't got through to the ledger for {seconds:.0f} s"]
        return []

    def wake(self) -> None:
        """Look at the ledger now, and not at the next poll."""
        self._looked_at = -math.inf
        self._woken.set()

    def stop(self) -> None:
        self._stopping.set()
        self.wake()
        self._thread.join(_STOPPING_SECONDS)  # it may be waiting for a database that doesn't answer
        self._cleaner.join(_POLL_SECONDS)

    def _run(self) -> None:
        last_fault = None
        while not self._stopping.is_set():
            self._woken.clear()
            try:
                self._step()
                if last_fault:
                    _log.warning("Jobs are moving again")
                last_fault = self._fault = None
                self._moved_at = time.monotonic()
                self._woken.wait(_POLL_SECONDS)
            except Exception as error:
                # Each part of a step changes its own state only after the ledger's, so the next step can try again.
                if isinstance(error, LedgerError):
                    self._ledger_failed_at = time.monotonic()
                    fault = error.for_the_log
                else:
                    fault = self._fault = type(error).__name__
                if fault != last_fault:
                    _log.error("Jobs are held up: %s", fault, exc_info=not isinstance(error, LedgerError))
                last_fault = fault
                self._stopping.wait(_POLL_SECONDS)
        self._executor.close()
        self._transfers.shutdown(cancel_futures=True)
        try:
            if self._runs:
                self._ledger.release()
        except LedgerError as error:
            _log.error("Jobs will resume only when their leases end: %s", error)

    def _step(self) -> None:
        # Tasks end many times a second, and what other servers and callers did needn't be read as often.
        if looks := time.monotonic() - self._looked_at >= _POLL_SECONDS:
            self._looked_at = time.monotonic()
        if looks and self._runs:
            for job_id in self._runs.keys() - self._ledger.held():  # ended, deleted or taken over
                self._drop(job_id)
        self._renew_leases()
        for future in [future for future in self._started if future.done()]:
            if future in self._started:  # an earlier one may have failed the job
                self._collect(future)
        self._restart_overdue_tasks()
        for job_id, run in list(self._runs.items()):
            self._record(job_id, run)
            self._advance(job_id, run)
        self._dispatch()
        if looks:
            self._claim()

    def _collect(self, future: TaskFuture) -> None:
        job_id, position, task, _ = self._started[future]
        run = self._runs[job_id]
        error = future.exception()
        if error is None:
            match future.result():
                case Outcome(text):
                    run.unrecorded.append(_Done(position, task.progress, text))
                case Finished() as finished:
                    run.result = finished
        elif isinstance(error, InputError | ServiceError):
            run.result = refusal(error)
        elif isinstance(error, ExecutorLostError):
            run.waiting.appendleft(position)
        elif run.failures[position] + 1 < ATTEMPTS:
            _log.warning("Task %d of job %s will run again after a %s", position, job_id, type(error).__name__)
            run.failures[position] += 1
            run.waiting.appendleft(position)
        else:
            detail = f"{task.name} failed {ATTEMPTS} times; the last time, {str(error) or 'it ran out of memory'}"
            run.result = JobError(code="chunk_failed", detail=detail)
        del self._started[future]
        if run.result is not None:
            self._stop_work(job_id, run)

    def _restart_overdue_tasks(self) -> None:
        """A worker that is frozen neither answers nor dies."""
        now = time.monotonic()
        for future, started in list(self._started.items()):
            job_id, position, _, due_at = started
            if now < due_at or future.done():
                continue
            if self._executor.is_computing(future):
                self._started[future] = started._replace(due_at=now + _TASK_SECONDS)
                continue
            _log.warning("Task %d of job %s is overdue, and will run again with twice the time", position, job_id)
            del self._started[future]
            self._executor.abandon(future)
            self._runs[job_id].overruns[position] += 1
            self._runs[job_id].waiting.appendleft(position)

    def _record(self, job_id: str, run: _Run) -> None:
        try:
            while run.unrecorded and self._ledger.record(job_id, *run.unrecorded[0]):
                run.unrecorded.popleft()
        except DiskFullError:
            raise  # through no fault of the job's, which waits with all it has done
        except NoRoomError:
            run.result = _NOT_STORED
            self._stop_work(job_id, run)

    def _advance(self, job_id: str, run: _Run) -> None:
        """Start the transfer that the job needs next, or take note of the one that has ended."""
        if run.transfer is None:
            if run.result is not None:
                run.transfer = self._transfers.submit(self._finish, job_id, run.result)
            elif run.stage is None:
                run.transfer = self._transfers.submit(first_stage, self._ledger, run.claim)
            elif not (run.waiting or run.unrecorded or self._tasks_of(job_id)):
                run.transfer = self._transfers.submit(after, run.stage, self._ledger, job_id)
            else:
                return
            run.transfer.add_done_callback(lambda _: self.wake())
        elif run.transfer.done():
            transfer, run.transfer = run.transfer, None
            match transfer.result():  # after a LedgerError the next step starts it again
                case None:
                    self._drop(job_id)
                case JobError() | Finished() as result:
                    run.result = result
                    self.wake()
                case Stage() as stage:
                    run.stage = stage
                    run.waiting = deque(each for each in stage.positions if each not in run.claim.finished_positions)
                    self.wake()

    def _finish(self, job_id: str, result: Finished | JobError) -> None:
        if isinstance(result, JobError):
            self._ledger.fail(job_id, result)
            return
        try:
            self._ledger.finish(job_id, result.documents)
        except NoRoomError as error:
            self._ledger.fail(job_id, _NOT_STORED)
            _log.error("The result of job %s couldn't be stored: %s", job_id, error.for_the_log)

    def _claim(self) -> None:
        """Take one job a step, which leaves the other servers their share of a backlog."""
        if self._executor.problems():
            return
        settings = self._settings
        held = sum(run.claim.input_bytes for run in self._runs.values())
        claim = self._ledger.claim(
            besides=list(self._runs),
            lease_seconds=settings.job_lease_seconds,
            plan_versions=self._plan_versions,
            most_input_bytes=max(int(settings.simulation_memory_mb * MEGABYTE) - held, 0) if held else None,
            # No server could renew its leases while the ledger was down. Those that are alive get the time to.
            take_over=time.monotonic() - self._ledger_failed_at > settings.job_lease_seconds,
        )
        if claim:
            self._runs[claim.id] = _Run(claim)
            self.wake()

    def _renew_leases(self) -> None:
        now, lease = time.monotonic(), self._settings.job_lease_seconds
        if self._runs and now - self._renewed_at > lease / 5:
            self._ledger.renew(list(self._runs), lease)
            self._renewed_at = now

    def _forget_old_jobs(self) -> None:
        """In a thread of its own: it may take long, and must go on while a full disk holds up every step."""
        retention = self._settings.job_retention_days * 86_400
        pause = 0.0
        while not self._stopping.wait(pause):
            try:
                for _ in self._ledger.forget_ended(older_than_seconds=retention):
                    if self._stopping.is_set():
                        return
                pause = max(min(_CLEANING_SECONDS, retention), _POLL_SECONDS)
            except LedgerError:  # the steps report it
                pause = LEDGER_SECONDS

    def _dispatch(self) -> None:
        """Jobs take turns, a task each, and a new job goes first."""
        ready = {job_id: run for job_id, run in self._runs.items() if not run.unrecorded}
        while turns := sorted((run.last_served, job_id) for job_id, run in ready.items() if run.waiting):
            running = [started.task for started in self._started.values()]
            for _, job_id in turns:
                run = self._runs[job_id]
                assert run.stage is not None
                task = run.stage.task(run.waiting[0])
                if self._executor.has_room(task, running):
                    break
                # Passing a job that waits for memory could starve it, unless it has a long wait anyway.
                if not any(other.is_long for other in running):
                    return
            else:
                return
            future = self._executor.submit(task)
            position = run.waiting.popleft()
            allowed = (_TASK_SECONDS + _TIMES_THE_FORECAST * task.seconds) * 2 ** run.overruns[position]
            run.last_served = time.monotonic()
            self._started[future] = _Started(job_id, position, task, due_at=run.last_served + allowed)
            future.add_done_callback(lambda _: self._woken.set())

    def _drop(self, job_id: str) -> None:
        self._stop_work(job_id, self._runs.pop(job_id))
        self._ended(job_id)

    def _stop_work(self, job_id: str, run: _Run) -> None:
        run.waiting.clear()
        run.unrecorded.clear()
        for future in self._tasks_of(job_id):
            del self._started[future]
            self._executor.abandon(future)

    def _tasks_of(self, job_id: str) -> list[TaskFuture]:
        return [future for future, started in self._started.items() if started.job_id == job_id]
