"""The record of every job, shared by all the servers on one database.

A server runs a job only while it holds the job's lease, and each of its writes checks that it still does. A write that
touches a job's chunks or documents updates the job's row first, which locks the job until it commits.
"""

import json
import re
import secrets
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Row, Select, and_, case, func, select

from service.api_keys import UNNAMED
from service.errors import NotFoundError, UnusableError
from service.jobs.admission import Limits, require_admission, result_bytes
from service.jobs.database import Database
from service.jobs.database.deadline import current_deadline
from service.jobs.database.tables import UNFINISHED, chunks, documents, jobs
from service.jobs.records import Documents, JobError, JobKind, JobPage, JobSummary, NewJob, Status
from service.settings import MEGABYTE

_ID = re.compile("[0-9a-f]{24}")
# A driver holds the GIL while it copies one piece.
_PIECE_BYTES = 4 * MEGABYTE
_MOST_OUTCOMES_AT_ONCE = 256


class Claim(NamedTuple):
    id: str
    kind: JobKind
    request: str
    """As JSON."""
    input_bytes: int
    finished_positions: set[int]


class View(NamedTuple):
    """The jobs that a request can see. Any other is as one that never existed."""

    caller: str = UNNAMED
    kind: JobKind | None = None
    """None for all kinds."""


class Usage(NamedTuple):
    jobs_by_status: dict[str, int]
    result_bytes: int


class Ledger:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._now = database.now
        self._name = secrets.token_hex(8)
        self._is_mine = and_(jobs.c.lease_holder == self._name, jobs.c.status == Status.RUNNING.value)

    # What callers do

    def add(self, job: NewJob, limits: Limits, *, caller: str = UNNAMED, key: str | None = None) -> JobSummary:
        """Store a new job, or return the caller's job that has this idempotency key."""
        if key and caller != UNNAMED:
            key = f"{caller}\n{key}"
        with self._database.writing(alone=True, adding=job.input_bytes) as db:
            same_key = jobs.select().where(jobs.c.idempotency_key == key, jobs.c.caller == caller)
            if key and (earlier := db.execute(same_key).first()):
                if earlier.fingerprint != job.fingerprint:
                    raise UnusableError(
                        "idempotency_key_reused",
                        f"this Idempotency-Key started job {earlier.id} with another request: use a new key",
                    )
                return _summary(earlier)
            require_admission(self._database, db, job, limits)
            job_id = secrets.token_hex(12)
            db.execute(
                jobs.insert().values(
                    id=job_id,
                    caller=caller,
                    kind=job.kind,
                    status=Status.QUEUED.value,
                    total=job.total,
                    created_at=self._now,
                    idempotency_key=key,
                    fingerprint=job.fingerprint,
                    request=job.request,
                    input_bytes=job.input_bytes,
                )
            )
            _store(db, job_id, job.input)
            return _job(db, job_id, View(caller))

    def get(self, job_id: str, view: View) -> JobSummary:
        with self._database.reading() as db:
            return _job(db, job_id, view)

    def documents(self, job_id: str, reserve: Callable[[int], None] = lambda size: None) -> Documents:
        """The input of an unfinished job, or the result of one that has succeeded."""
        with self._database.reading() as db:
            if not db.scalar(select(jobs.c.number).where(jobs.c.id == job_id)):
                raise _not_found(job_id)
            of_job = documents.c.job == job_id
            found = defaultdict[str, bytearray](bytearray)
            reserve(int(db.scalar(select(func.sum(func.length(documents.c.content))).where(of_job)) or 0))
            pieces = select(documents.c.name, documents.c.content).where(of_job)
            in_order = pieces.order_by(documents.c.name, documents.c.position)
            for name, content in db.execute(in_order.execution_options(yield_per=1)):
                found[name] += content
                current_deadline().allow_for(len(content))
            return dict(found)

    def page(self, view: View, *, limit: int, cursor: str | None, status: Status | None) -> JobPage:
        query = _visible(view).where(jobs.c.number < int(cursor or 2**62))
        if status:
            query = query.where(jobs.c.status == status.value)
        with self._database.reading() as db:
            rows = db.execute(query.order_by(jobs.c.number.desc()).limit(limit + 1)).all()
        next_cursor = str(rows[limit - 1].number) if len(rows) > limit else None
        return JobPage(jobs=[_summary(row) for row in rows[:limit]], next_cursor=next_cursor)

    def cancel(self, job_id: str, view: View) -> JobSummary:
        """Stop a job. One that has ended stays as it is."""
        with self._database.freeing() as db:
            _job(db, job_id, view)
            self._end(db, job_id, UNFINISHED, Status.CANCELLED)
            return _job(db, job_id, view)

    def delete(self, job_id: str, view: View) -> None:
        with self._database.freeing() as db:
            _job(db, job_id, view)
            _allow_for_removing(db, job_id)
            db.execute(jobs.delete().where(jobs.c.id == job_id))

    def usage(self) -> Usage:
        with self._database.reading() as db:
            found = dict(db.execute(select(jobs.c.status, func.count()).group_by(jobs.c.status)).all())
            return Usage({status.value: found.get(status.value, 0) for status in Status}, result_bytes(db))

    # What the runner does

    def claim(
        self,
        *,
        besides: Collection[str],
        lease_seconds: float,
        plan_versions: Mapping[JobKind, int],
        most_input_bytes: int | None = None,
        take_over: bool = True,
    ) -> Claim | None:
        """Take the oldest job that is queued or, with `take_over`, whose lease has ended."""
        is_free = UNFINISHED if take_over else jobs.c.status == Status.QUEUED.value
        free = jobs.select().where(is_free, jobs.c.lease_ends_at < self._now, jobs.c.id.not_in(besides))
        if most_input_bytes is not None:
            free = free.where(jobs.c.input_bytes <= most_input_bytes)
        free = free.where(jobs.c.kind.in_(plan_versions)).order_by(jobs.c.number).limit(1)
        with self._database.reading() as db:  # an idle server takes no write lock
            if not db.execute(free).first():
                return None
        with self._database.writing(flush=False) as db:
            if not (row := db.execute(free.with_for_update(skip_locked=True)).first()):
                return None
            version = plan_versions[row.kind]
            db.execute(
                jobs.update()
                .where(jobs.c.id == row.id)
                .values(
                    status=Status.RUNNING.value,
                    lease_holder=self._name,
                    lease_ends_at=self._now + lease_seconds,
                    started_at=func.coalesce(jobs.c.started_at, self._now),
                    plan_version=version,
                    done=case((jobs.c.plan_version == version, jobs.c.done), else_=0),
                    result_bytes=case((jobs.c.plan_version == version, jobs.c.result_bytes), else_=0),
                )
            )
            if row.plan_version != version:  # another release cuts or counts the job differently
                db.execute(chunks.delete().where(chunks.c.job == row.id))
            positions = db.scalars(select(chunks.c.position).where(chunks.c.job == row.id))
            return Claim(row.id, row.kind, row.request, row.input_bytes, set(positions))

    def held(self) -> set[str]:
        """The jobs that are still this server's to run."""
        with self._database.reading() as db:
            return set(db.scalars(select(jobs.c.id).where(self._is_mine)))

    def renew(self, job_ids: Collection[str], lease_seconds: float) -> None:
        with self._database.writing(flush=False) as db:
            mine = jobs.update().where(jobs.c.id.in_(_unlocked(self._is_mine, jobs.c.id.in_(job_ids))))
            db.execute(mine.values(lease_ends_at=self._now + lease_seconds))

    def release(self) -> None:
        """Hand this server's jobs back, with their chunks, for any server to resume at once."""
        with self._database.writing() as db:
            mine = jobs.update().where(self._is_mine)
            db.execute(mine.values(status=Status.QUEUED.value, lease_holder=None, lease_ends_at=0))

    def record(self, job_id: str, position: int, progress: int, outcome: str) -> bool:
        """Keep what a task gave. A second time changes nothing. False if the job is locked, or no longer ours."""
        size = len(outcome)
        with self._database.writing(flush=False, adding=size) as db:
            if not db.scalar(_unlocked(self._is_mine, jobs.c.id == job_id)):
                return False
            is_new = ~select(chunks).where(chunks.c.job == job_id, chunks.c.position == position).exists()
            mine = jobs.update().where(jobs.c.id == job_id, is_new)
            if db.execute(mine.values(done=jobs.c.done + progress, result_bytes=jobs.c.result_bytes + size)).rowcount:
                self._database.require_room(db, size)
                current_deadline().allow_for(size)
                db.execute(chunks.insert().values(job=job_id, position=position, outcome=outcome))
            return True

    def outcomes(self, job_id: str, positions: range) -> Iterator[str]:
        """Those at these positions, fetched a few megabytes at a time. Raises NotFoundError at a missing one."""
        of_job = select(chunks.c.outcome).where(chunks.c.job == job_id).order_by(chunks.c.position)
        count = 1
        while wanted := positions[:count]:
            with self._database.reading() as db:
                found = db.scalars(of_job.where(chunks.c.position.between(wanted[0], wanted[-1]))).all()
            if len(found) < len(wanted):
                raise NotFoundError("job_not_found", f"job {job_id} has ended, or has started over")
            yield from found
            positions = positions[count:]
            # The next outcomes are probably about as large as these.
            fitting = _PIECE_BYTES // max(1, *map(len, found))
            count = max(1, min(fitting, 2 * count, _MOST_OUTCOMES_AT_ONCE))

    def finish(self, job_id: str, result: Documents) -> None:
        """Raises NoRoomError if the result doesn't fit."""
        size = sum(map(len, result.values()))
        with self._database.writing(adding=size) as db:
            if self._end(db, job_id, self._is_mine, Status.SUCCEEDED, done=jobs.c.total, result_bytes=size):
                self._database.require_room(db, size)
                _store(db, job_id, result)

    def fail(self, job_id: str, error: JobError) -> None:
        with self._database.freeing() as db:
            self._end(db, job_id, self._is_mine, Status.FAILED, error=error.model_dump_json())

    def forget_ended(self, *, older_than_seconds: float) -> Iterator[str]:
        """Delete these jobs and yield their ids. Each has a transaction, since one for all may not fit the disk."""
        is_old = jobs.c.finished_at < self._now - older_than_seconds
        with self._database.reading() as db:
            old = db.scalars(select(jobs.c.id).where(is_old)).all()
        for job_id in old:
            with self._database.freeing() as db:
                _allow_for_removing(db, job_id)
                db.execute(jobs.delete().where(jobs.c.id.in_(_unlocked(jobs.c.id == job_id))))
            yield job_id

    def _end(self, db: Connection, job_id: str, condition: ColumnElement[bool], status: Status, **more: Any) -> bool:
        """End the job if it meets the condition, and remove its input and its chunks."""
        _allow_for_removing(db, job_id)
        ended = {"status": status.value, "finished_at": self._now, "lease_holder": None, "result_bytes": 0} | more
        if not db.execute(jobs.update().where(jobs.c.id == job_id, condition).values(ended)).rowcount:
            return False
        for table in (chunks, documents):
            db.execute(table.delete().where(table.c.job == job_id))
        return True


def _unlocked(*conditions: ColumnElement[bool]) -> Select[Any]:
    """Lock these jobs, but for those that are locked. A connection that hangs with one must not hold up the rest."""
    return select(jobs.c.id).where(*conditions).with_for_update(skip_locked=True).correlate(None)


def _allow_for_removing(db: Connection, job_id: str) -> None:
    size = db.scalar(select(jobs.c.input_bytes + jobs.c.result_bytes).where(jobs.c.id == job_id))
    current_deadline().allow_for(size or 0)


def _store(db: Connection, job_id: str, contents: Documents) -> None:
    for name, content in contents.items():
        for position, start in enumerate(range(0, len(content) or 1, _PIECE_BYTES)):  # an empty one too
            piece = bytes(memoryview(content)[start : start + _PIECE_BYTES])
            db.execute(documents.insert(), {"job": job_id, "name": name, "position": position, "content": piece})
            current_deadline().allow_for(len(piece))


def _visible(view: View) -> Select[Any]:
    own = jobs.select().where(jobs.c.caller == view.caller)
    return own.where(jobs.c.kind == view.kind) if view.kind else own


def _job(db: Connection, job_id: str, view: View) -> JobSummary:
    # PostgreSQL refuses some text, such as a NUL, even as a value to look for.
    row = db.execute(_visible(view).where(jobs.c.id == job_id)).first() if _ID.fullmatch(job_id) else None
    if not row:
        raise _not_found(job_id, view.kind)
    return _summary(row)


def _not_found(job_id: str, kind: JobKind | None = None) -> NotFoundError:
    detail = f"there is no {kind or 'job'} {job_id!r:.60}: it never existed, was deleted or expired"
    return NotFoundError("job_not_found", detail)


def _summary(row: Row[Any]) -> JobSummary:
    parsed = {"request": json.loads(row.request), "error": json.loads(row.error or "null")}
    return JobSummary.model_validate(row._asdict() | parsed | {"progress": {"done": row.done, "total": row.total}})
