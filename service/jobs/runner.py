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
from service.jobs.database import LedgerError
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

_log = logging.getLogger(__name__)


@dataclass
class _Run:
    """A job that this server holds."""

    claim: Claim
    stage: Stage | None = None
    """None until its input has been loaded."""
    waiting: deque[int] = field(default_factory=deque)
    """The positions of the tasks that are neither recorded nor running."""
    result: Finished | JobError | None = None
    """Set when the job has ended, until the ledger has that."""
    transfer: Future[Stage | Finished | JobError | None] | None = None
    """The loading of its input or the storing of its result, which take too long for the runner's own thread."""
    failures: Counter[int] = field(default_factory=Counter)
    last_served: float = -math.inf


class _Started(NamedTuple):
    job_id: str
    position: int
    task: Task


class Runner:
    def __init__(self, ledger: Ledger, executor: Executor, settings: JobSettings, ended: Callable[[str], None]) -> None:
        self._ledger, self._executor, self._settings, self._ended = ledger, executor, settings, ended
        self._plan_versions = plan_versions()
        self._runs: dict[str, _Run] = {}
        self._started: dict[TaskFuture, _Started] = {}
        self._transfers = ThreadPoolExecutor(4, "job-transfer")
        self._looked_at = self._renewed_at = self._cleaned_at = self._ledger_failed_at = -math.inf
        self.problem: str | None = None
        """A fault of ours that holds the jobs up."""
        self._woken, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="job-runner", daemon=True)
        self._thread.start()

    def wake(self) -> None:
        """Look at the ledger now, and not at the next poll."""
        self._looked_at = -math.inf
        self._woken.set()

    def stop(self) -> None:
        self._stopping.set()
        self.wake()
        self._thread.join(_STOPPING_SECONDS)  # it may be waiting for a database that doesn't answer

    def _run(self) -> None:
        last_fault = None
        while not self._stopping.is_set():
            self._woken.clear()
            try:
                self._step()
                last_fault = self.problem = None
                self._woken.wait(_POLL_SECONDS)
            except Exception as error:
                # Each part of a step changes its own state only after the ledger's, so the next step can try again.
                if isinstance(error, LedgerError):
                    self._ledger_failed_at = time.monotonic()
                else:
                    self.problem = f"jobs are held up by a fault of ours ({type(error).__name__}); the log has it"
                if repr(error) != last_fault:
                    _log.error("Jobs are held up: %s (%s)", error, error.__cause__, exc_info=bool(self.problem))
                last_fault = repr(error)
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
        for job_id, run in list(self._runs.items()):
            self._advance(job_id, run)
        self._dispatch()
        if looks:
            self._claim()
            self._forget_old_jobs()

    def _collect(self, future: TaskFuture) -> None:
        job_id, position, task = self._started[future]
        run, error = self._runs[job_id], future.exception()
        if error is None:
            match future.result():
                case Outcome(text):
                    self._ledger.record(job_id, position, task.progress, text)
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
            run.waiting.clear()
            self._abandon_tasks(job_id)

    def _advance(self, job_id: str, run: _Run) -> None:
        """Start the transfer that the job needs next, or take note of the one that has ended."""
        if run.transfer is None:
            if run.result is not None:
                run.transfer = self._transfers.submit(self._finish, job_id, run.result)
            elif run.stage is None:
                run.transfer = self._transfers.submit(first_stage, self._ledger, run.claim)
            elif not run.waiting and all(started.job_id != job_id for started in self._started.values()):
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
        self._ledger.finish(job_id, result.documents if isinstance(result, Finished) else result)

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
            # A job whose result is being stored is locked for as long as that takes, which no other should wait for.
            self._ledger.renew([job_id for job_id, run in self._runs.items() if run.result is None], lease)
            self._renewed_at = now

    def _forget_old_jobs(self) -> None:
        now, retention = time.monotonic(), self._settings.job_retention_days * 86_400
        if now - self._cleaned_at > min(_CLEANING_SECONDS, retention):
            self._ledger.forget_ended(older_than_seconds=retention)
            self._cleaned_at = now

    def _dispatch(self) -> None:
        """Jobs take turns, a task each, and a new job goes first."""
        while turns := sorted((run.last_served, job_id) for job_id, run in self._runs.items() if run.waiting):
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
            self._started[future] = _Started(job_id, run.waiting.popleft(), task)
            run.last_served = time.monotonic()
            future.add_done_callback(lambda _: self._woken.set())

    def _drop(self, job_id: str) -> None:
        del self._runs[job_id]
        self._abandon_tasks(job_id)
        self._ended(job_id)

    def _abandon_tasks(self, job_id: str) -> None:
        for future in [future for future, started in self._started.items() if started.job_id == job_id]:
            del self._started[future]
            self._executor.abandon(future)
