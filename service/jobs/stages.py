"""Following a job's work from stage to stage, by the outcomes that the ledger has recorded."""

from collections.abc import Iterator
from dataclasses import dataclass

from estimator import DoubtfulInputError, InputError
from service.errors import NotFoundError, ServiceError
from service.jobs.database import LedgerError
from service.jobs.kinds import work_for
from service.jobs.ledger import Claim, Ledger
from service.jobs.records import JobError
from service.jobs.tasks import Finished, Task, Work


@dataclass(frozen=True)
class Stage:
    work: Work
    first_position: int = 0
    """A job's tasks are numbered through all its stages."""

    @property
    def positions(self) -> range:
        return range(self.first_position, self.first_position + len(self.work))

    def task(self, position: int) -> Task:
        return self.work.task(position - self.first_position)


def first_stage(ledger: Ledger, claim: Claim) -> Stage | JobError | None:
    """None if the job has been deleted meanwhile."""
    try:
        return Stage(work_for(claim.kind, claim.request, ledger.documents(claim.id)))
    except LedgerError:
        raise
    except Exception as error:
        return _ending(error, "version_mismatch", "this release can't run it")


def after(stage: Stage, ledger: Ledger, job_id: str) -> Stage | Finished | JobError | None:
    """None if outcomes are missing: the job was cancelled just now, or will be claimed again once its lease ends."""
    try:
        following = stage.work.result(_RecordedOutcomes(ledger, job_id, stage.positions))
    except LedgerError:
        raise
    except Exception as error:
        return _ending(error, "summary_failed", "its parts couldn't be put together")
    return Stage(following, stage.positions.stop) if isinstance(following, Work) else Finished(following)


def _ending(error: Exception, code: str, what_failed: str) -> JobError | None:
    """Any error ends only its own job. `code` is for one that isn't a refusal."""
    if isinstance(error, NotFoundError):
        return None
    if isinstance(error, InputError | ServiceError):
        return refusal(error)
    return JobError(code=code, detail=f"{what_failed}: {error!s:.500}")


def refusal(error: InputError | ServiceError) -> JobError:
    detail = error.detail.encode(errors="replace").decode()  # it may quote bytes that were never valid text
    status = error.status if isinstance(error, ServiceError) else 422
    warnings = error.warnings if isinstance(error, DoubtfulInputError) else ()
    return JobError(code=error.code, detail=detail, status=status, suggestion=error.suggestion, warnings=warnings)


@dataclass(frozen=True)
class _RecordedOutcomes:
    """Unlike a generator, it can be gone through twice."""

    ledger: Ledger
    job_id: str
    positions: range

    def __iter__(self) -> Iterator[str]:
        return self.ledger.outcomes(self.job_id, self.positions)
