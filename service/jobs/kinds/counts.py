"""An estimate or a rolling count as a job. Both go through `analysis`, as the ordinary request does."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from estimator.options import SIDE_TABLES
from service import analysis
from service.analysis import Analysis
from service.capacity import costs
from service.capacity.memory import MemoryBudget, Reservation
from service.errors import TooLargeError
from service.jobs.kinds.rolling import RollingWork
from service.jobs.kinds.stored_input import stored
from service.jobs.kinds.stored_result import result_documents
from service.jobs.records import Documents, NewJob
from service.jobs.tasks import Finished, Task
from service.settings import MEGABYTE, Settings

# With these options the same instants give other rows in another time zone.
_READ_LOCAL_DATES = ("start", "end", "every", "frequency")


def count_job(asked: Analysis, settings: Settings, reservation: Reservation) -> NewJob:
    """Refuses whatever can be seen to be wrong without counting."""
    # A job's result is shown in any format, so the one asked for matters only where it lifts the limit on JSON.
    format = "parquet" if asked.options.format == "parquet" else "json"
    asked = replace(asked, options=asked.options.model_copy(update={"format": format, "part": None}))
    table_bytes = asked.table.values.nbytes
    Reservation(MemoryBudget(settings.memory_mb)).require_room(table_bytes + asked.cost.memory)
    reservation.reserve(costs.planning_bytes(table_bytes, asked.options))
    work = RollingWork(asked) if asked.kind == "rolling" else EstimateWork(asked)
    _require_at_most("memory", work.task(0).memory, settings.simulation_memory_mb, "SIMULATION_MEMORY_MB")

    # Every listing of the job shows its request, so the side tables are kept with the input.
    request = asked.options.model_dump_json(exclude={*SIDE_TABLES, *["format"] * (format == "json")}, exclude_none=True)
    input = stored(asked)
    job = NewJob(asked.kind, request, work.total, _fingerprint(asked, input), input)
    _require_at_most("storage", job.input_bytes, settings.max_stored_input_mb, "MAX_STORED_INPUT_MB")
    return job


class EstimateWork:
    """One task, which is the whole job."""

    total = 1

    def __init__(self, asked: Analysis) -> None:
        self._asked = asked

    def __len__(self) -> int:
        return 1

    def task(self, position: int) -> Task:
        seconds, memory, _ = self._asked.cost
        return Task(partial(_estimate, self._asked), "the count", seconds, self._asked.table.values.nbytes + memory, 1)

    def result(self, outcomes: Iterable[str]) -> Documents:
        raise AssertionError("its task returns the result")


def _estimate(asked: Analysis) -> Finished:
    admitted = Reservation(MemoryBudget(2 * asked.cost.memory / MEGABYTE + 1))  # the executor has made room for it
    return Finished(result_documents(analysis.count(asked, admitted, for_plot=True), asked))


def _fingerprint(asked: Analysis, input: Documents) -> str:
    """What an idempotency key must come with again. Stored keys have it, so a release mustn't change it needlessly."""
    fingerprint = hashlib.sha256(asked.kind.encode() + asked.options.model_dump_json(exclude_defaults=True).encode())
    for name in ("description", "labels", "values"):
        fingerprint.update(input[name])
    if any(getattr(asked.options, name, None) for name in _READ_LOCAL_DATES):
        fingerprint.update(input.get("zones", b""))
    return fingerprint.hexdigest()


def _require_at_most(what: str, size: int, megabytes: float, setting: str) -> None:
    if size > megabytes * MEGABYTE:
        raise TooLargeError(
            "job_too_large",
            f"as a job this needs {size / MEGABYTE:.4g} MB of {what}; the limit is {megabytes:.4g} MB "
            f"(SPIKEGAP_{setting}). Without 'Prefer: respond-async' that limit doesn't apply",
        )
