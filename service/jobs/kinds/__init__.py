"""The kinds of job: how each is checked and stored, cut into tasks, and put together."""

import zlib

from estimator.simulation.chunks import PLAN_VERSION
from service.jobs.kinds.counts import EstimateWork
from service.jobs.kinds.rolling import RollingWork
from service.jobs.kinds.simulation import SimulationWork
from service.jobs.kinds.stored_input import restored
from service.jobs.records import Documents, JobKind
from service.jobs.tasks import Work, code_version


def work_for(kind: JobKind, request: str, input: Documents) -> Work:
    """Raises ValueError if this release can't run the job."""
    if kind == "simulation":
        return SimulationWork(request)
    analysis = restored(kind, request, input)
    return RollingWork(analysis) if kind == "rolling" else EstimateWork(analysis)


def plan_versions() -> dict[JobKind, int]:
    """Outcomes that were recorded under another of these numbers are thrown away, and their job starts over."""
    code = zlib.crc32(code_version().encode())
    return {"simulation": PLAN_VERSION, "estimate": code, "rolling": code}
