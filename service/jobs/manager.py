"""The one object through which the routes and the command start, read and stop jobs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from service.api_keys import UNNAMED
from service.jobs.admission import Limits
from service.jobs.database import LedgerError, database_for
from service.jobs.executors import Executor
from service.jobs.executors.cluster import DaskExecutor
from service.jobs.executors.local import LocalExecutor
from service.jobs.kinds.simulation import simulation_job
from service.jobs.ledger import Ledger, View
from service.jobs.records import JobSummary, NewJob, Status
from service.jobs.runner import Runner
from service.jobs.simulation_schemas import Job, SimulationRequest
from service.settings import MEGABYTE, JobSettings


class Jobs:
    """Every method may block on the ledger, and any thread may call it between `start` and `stop`."""

    def __init__(self, settings: JobSettings) -> None:
        self._settings = settings
        self.database = database_for(settings)
        self.ledger = Ledger(self.database)
        self._limits = Limits(
            settings.max_queued_jobs,
            settings.max_stored_input_mb * MEGABYTE,
            settings.max_stored_results_mb and settings.max_stored_results_mb * MEGABYTE,
        )
        self._watchers: dict[Callable[[], object], str] = {}

    def start(self) -> None:
        settings = self._settings
        self._executor: Executor = (
            DaskExecutor(settings.dask_scheduler)
            if settings.dask_scheduler
            else LocalExecutor(settings.workers, settings.simulation_memory_mb * MEGABYTE)
        )
        self._runner = Runner(self.ledger, self._executor, settings, self._announce_end)

    def stop(self) -> None:
        """Stop the workers. Unfinished jobs keep their chunks, and resume on any server of this ledger."""
        self._runner.stop()
        self.database.close()

    def problems(self) -> list[str]:
        """Why jobs can't run just now; empty when they can."""
        try:
            self.database.probe()
        except LedgerError as error:
            return [error.detail, *self._executor.problems()]
        return [*self._runner.problems(), *self._executor.problems()]

    def add(self, job: NewJob, *, caller: str = UNNAMED, idempotency_key: str | None = None) -> JobSummary:
        """Return once the job is stored, with its input."""
        added = self.ledger.add(job, self._limits, caller=caller, key=idempotency_key)
        self._runner.wake()
        return added

    def submit(self, request: SimulationRequest) -> Job:
        """Check a simulation and add it."""
        return self.get(self.add(simulation_job(request, self._settings)).id)

    def get(self, job_id: str) -> Job:
        """A simulation, with its result."""
        job = self.ledger.get(job_id, View(kind="simulation"))
        result = self.ledger.documents(job_id)["result"] if job.status == Status.SUCCEEDED else b"null"
        return Job.model_validate_json(job.with_result(result))

    def cancel(self, job_id: str, view: View) -> JobSummary:
        job = self.ledger.cancel(job_id, view)
        self._runner.wake()
        self._announce_end(job_id)
        return job

    def delete(self, job_id: str, view: View) -> None:
        self.ledger.delete(job_id, view)
        self._runner.wake()
        self._announce_end(job_id)

    @contextmanager
    def watching(self, job_id: str, on_end: Callable[[], object]) -> Iterator[None]:
        """Call `on_end`, from any thread, if this process ends the job. Only the ledger shows what others do."""
        self._watchers[on_end] = job_id
        try:
            yield
        finally:
            del self._watchers[on_end]

    def _announce_end(self, job_id: str) -> None:
        for on_end, watched in self._watchers.copy().items():
            if watched == job_id:
                on_end()
