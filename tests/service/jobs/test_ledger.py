"""The ledger's promises, on SQLite and on PostgreSQL."""

import os
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from sqlalchemy import func, select

from service.errors import BusyError, NotFoundError, UnusableError
from service.jobs.admission import Limits
from service.jobs.database import LedgerError, database_for, tables
from service.jobs.database.deadline import Deadline
from service.jobs.ledger import Ledger, View
from service.jobs.records import JobError, NewJob
from service.settings import JobSettings

ALL = View()
INPUT = {"values": os.urandom(9 << 20), "labels": b"\0\xff"}


@pytest.fixture(params=["sqlite", "postgres"])
def databases(request, tmp_path):
    """Four servers' connections to one ledger."""
    url = request.getfixturevalue("postgres").new_database() if request.param == "postgres" else None
    opened = [database_for(JobSettings(data_dir=tmp_path, database_url=url)) for _ in range(4)]
    yield opened
    for database in opened:
        database.close()


@pytest.fixture
def ledgers(databases):
    return [Ledger(database) for database in databases]


@pytest.fixture
def sqlite(tmp_path):
    with closing(database_for(JobSettings(data_dir=tmp_path))) as database:
        yield database


def add(ledger, key=None, *, kind="rolling", input=None, fingerprint="", most_unfinished=9, most_input_bytes=1e9):
    job = NewJob(kind, "{}", 10**10, fingerprint, input or {})
    return ledger.add(job, Limits(most_unfinished, most_input_bytes), key=key).id


def claim(ledger, lease_seconds=60, plan_version=1, **more):
    return ledger.claim(besides=(), lease_seconds=lease_seconds, plan_versions={"rolling": plan_version}, **more)


def rows(database, table):
    with database.reading() as db:
        return db.scalar(select(func.count()).select_from(table))


def test_servers_that_race_on_a_new_ledger_make_one_job_and_one_claim(ledgers):
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(add, ledgers, ["key"] * 4))) == 1
        assert sum(each is not None for each in pool.map(claim, ledgers)) == 1
    with pytest.raises(UnusableError, match="another request"):
        add(ledgers[0], "key", fingerprint="other")


def test_servers_that_race_keep_within_the_limits(ledgers):
    with ThreadPoolExecutor(4) as pool:
        tries = [pool.submit(add, ledger, input={"values": bytes(40)}, most_input_bytes=100) for ledger in ledgers]
    assert [error.code for each in tries if (error := each.exception())] == ["job_storage_full"] * 2
    with pytest.raises(BusyError, match="SPIKEGAP_MAX_QUEUED_JOBS"):
        add(ledgers[0], most_unfinished=2)
    ledgers[0].cancel(claim(ledgers[0]).id, ALL)
    add(ledgers[0], input={"values": bytes(60)}, most_input_bytes=100)


def test_a_server_that_lost_its_lease_can_write_nothing(ledgers):
    slow, other, third, _ = ledgers
    job = add(slow)
    claim(slow, lease_seconds=-1)
    slow.record(job, 0, 10, "first")
    assert claim(other, take_over=False) is None
    assert claim(other).finished_positions == {0}
    slow.record(job, 1, 10, "second")
    slow.renew([job], -1)
    slow.fail(job, JobError(code="late", detail=""))
    slow.finish(job, {"result": b"late"})
    slow.release()
    assert (other.get(job, ALL).status, other.get(job, ALL).progress.done) == ("running", 10)
    assert list(other.outcomes(job, range(1))) == ["first"]
    assert (slow.held(), other.held(), claim(third), other.documents(job)) == (set(), {job}, None, {})


def test_a_write_that_is_late_is_not_committed(ledgers, monkeypatch):
    ledger = ledgers[0]
    kept = add(ledger)
    monkeypatch.setattr("service.jobs.ledger._store", lambda *_: time.sleep(0.3))
    with Deadline(0.3).applied() as deadline, pytest.raises(LedgerError, match="in time"):
        add(ledger)
    assert not deadline.may_have_committed
    assert [job.id for job in ledger.page(ALL, limit=9, cursor=None, status=None).jobs] == [kept]


def test_a_chunk_counts_once(ledgers):
    ledger = ledgers[0]
    job = add(ledger)
    claim(ledger)
    ledger.record(job, 0, 5 * 10**9, "[]")
    ledger.record(job, 0, 5 * 10**9, "[]")
    assert ledger.get(job, ALL).progress.done == 5 * 10**9


def test_chunks_of_another_plan_version_are_not_mixed_in(ledgers):
    old, new, *_ = ledgers
    job = add(old)
    claim(old)
    old.record(job, 0, 10, "[]")
    old.release()
    assert claim(new, plan_version=2**32 - 1).finished_positions == set()
    assert new.get(job, ALL).progress.done == 0


def test_an_input_is_kept_until_the_job_ends_and_a_result_until_it_is_deleted(ledgers, databases):
    first, other, *_ = ledgers
    job = add(first, input=INPUT)
    assert claim(other, most_input_bytes=1 << 20) is None
    assert other.documents(claim(other).id) == INPUT
    other.record(job, 0, 10, "[]")
    other.finish(job, {"result": b"{}"})
    assert (first.documents(job), first.get(job, ALL).progress.done) == ({"result": b"{}"}, 10**10)
    assert first.cancel(job, ALL).status == "succeeded"
    first.delete(job, ALL)
    first.cancel(add(first, input={"values": b"1"}), ALL)
    assert (rows(databases[0], tables.documents), rows(databases[0], tables.chunks)) == (0, 0)


def test_a_kind_hides_the_other_jobs(ledgers):
    ledger = ledgers[0]
    rolling, simulation = add(ledger), add(ledger, kind="simulation")
    for kind, expected in {None: [simulation, rolling], "rolling": [rolling]}.items():
        assert [job.id for job in ledger.page(View(kind=kind), limit=9, cursor=None, status=None).jobs] == expected
    for action in ledger.get, ledger.cancel, ledger.delete:
        for job_id in rolling, "\0", "é":
            with pytest.raises(NotFoundError):
                action(job_id, View(kind="simulation"))


def test_only_jobs_that_ended_long_enough_ago_are_forgotten(ledgers):
    ledger = ledgers[0]
    waiting, ended = add(ledger), add(ledger)
    ledger.cancel(ended, ALL)
    assert list(ledger.forget_ended(older_than_seconds=60)) == []
    assert ledger.usage().jobs_by_status == {"queued": 1, "running": 0, "succeeded": 0, "failed": 0, "cancelled": 1}
    assert list(ledger.forget_ended(older_than_seconds=-1)) == [ended]
    assert ledger.get(waiting, ALL).status == "queued"
    with pytest.raises(NotFoundError):
        ledger.get(ended, ALL)


def test_a_migration_keeps_the_jobs_and_an_older_release_then_refuses_the_ledger(ledgers, databases, monkeypatch):
    first, later, older, _ = ledgers
    job = add(first)
    with monkeypatch.context() as patch:
        patch.setitem(tables.MIGRATIONS, max(tables.MIGRATIONS) + 1, ("ALTER TABLE jobs ADD COLUMN note TEXT",))
        assert later.get(job, ALL).id == job
    with databases[1].reading() as db:
        assert db.exec_driver_sql("SELECT id, note FROM jobs").all() == [(job, None)]
    for call in (lambda: older.get(job, ALL)), databases[0].probe:
        with pytest.raises(LedgerError, match="later spikegap"):
            call()


def test_the_probe_misses_no_table(databases):
    database = databases[0]
    database.probe()
    with database.writing() as db:
        db.exec_driver_sql("DROP TABLE chunks")
    with pytest.raises(LedgerError, match="chunks"):
        database.probe()


def test_a_file_that_is_no_ledger_is_named_and_left_alone(sqlite, tmp_path):
    (tmp_path / "jobs.sqlite3").write_text("prices" * 100)
    with pytest.raises(LedgerError, match="not a database"):
        sqlite.probe()
    assert (tmp_path / "jobs.sqlite3").read_text() == "prices" * 100


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("table", ["jobs", "jobs_by_status", "chunks", "documents"])
def test_the_probe_sees_a_page_damaged_under_a_running_server_and_a_new_file_mends_it(
    sqlite, tmp_path, monkeypatch, table, is_large
):
    if is_large:
        monkeypatch.setattr("service.jobs.database.sqlite._FULLY_CHECKED_BYTES", 0)
    file, ledger = tmp_path / "jobs.sqlite3", Ledger(sqlite)
    add(ledger, input={"values": b"1"})
    with closing(sqlite3.connect(file)) as other:
        other.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        (page,) = other.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", (table,)).fetchone()
    sqlite.probe()
    with file.open("r+b") as opened:
        opened.seek(4096 * (page - 1))
        opened.write(b"\xff" * 4096)
    with pytest.raises(LedgerError, match=r"damaged|malformed"):
        sqlite.probe()
    file.unlink()
    sqlite.probe()
    assert ledger.get(add(ledger), ALL).status == "queued"


@pytest.mark.parametrize("content", [b"", b"prices" * 1000], ids=["emptied", "overwritten"])
def test_the_probe_sees_a_file_overwritten_under_a_running_server(sqlite, tmp_path, content):
    add(Ledger(sqlite))
    sqlite.probe()
    (tmp_path / "jobs.sqlite3").write_bytes(content)
    with pytest.raises(LedgerError, match="damaged"):
        sqlite.probe()


def test_a_database_that_is_down_is_named_without_its_address_or_password(postgres):
    url = postgres.new_database().replace("spikegap@", "nobody:hunter2@")
    with pytest.raises(LedgerError, match="SPIKEGAP_DATABASE_URL") as caught:
        database_for(JobSettings(database_url=url)).probe()
    assert not any(secret in caught.value.detail for secret in ("hunter2", "nobody", "127.0.0.1"))
    with pytest.raises(ValueError, match="postgresql://") as refused:
        JobSettings(database_url="mysql://me:hunter2@db/jobs")
    assert "hunter2" not in str(refused.value)
