"""A database that hangs rather than refuses. Every deadline is cut to an eighth."""

import gc
import sqlite3
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from unittest.mock import Mock

import numpy as np
import psycopg
import pytest

from service.jobs import runner
from service.jobs.database.deadline import Deadline
from service.jobs.database.postgres import PostgresDatabase
from service.jobs.manager import Jobs
from tests.panels import factor_panel
from tests.service.calls import assert_problem, npy
from tests.service.jobs.helpers import ASYNC, ENDLESS, SMALL, eventually
from tests.support.postgres import locked_jobs

KEY = {"Idempotency-Key": "once"}


@pytest.fixture
def url(postgres):
    return postgres.new_database()


@pytest.fixture
def start(make_api, monkeypatch):
    def start(**settings):
        api = make_api(workers=1, max_simulation_hours=1000, **settings)
        eventually(lambda: is_ready(api))
        usual = Deadline.__init__
        monkeypatch.setattr(Deadline, "__init__", lambda self, seconds=8: usual(self, seconds / 8))
        return api

    return start


def is_ready(api):
    return api.get("/readyz").status_code == 200


def answer_to(request):
    """Past the 503 of a connection that is still frozen, or of a slow machine."""
    return eventually(lambda: (answer := request()).is_success and answer).json()


def job_ids(api):
    return [job["id"] for job in answer_to(lambda: api.get("/jobs"))["jobs"]]


def run_a_small_job(api):
    job = answer_to(lambda: api.post("/simulate", json=SMALL, headers=KEY))
    eventually(lambda: api.get(f"/jobs/{job['id']}?wait=1").json()["status"] == "succeeded")


@pytest.mark.parametrize("database", ["postgres", "sqlite"])
def test_uploads_to_a_locked_ledger_are_freed_and_never_stored(database, start, request, tmp_path, monkeypatch):
    url = request.getfixturevalue("url") if database == "postgres" else None
    api = start(database_url=url)
    tables = []

    def add(jobs, job, usual=Jobs.add, **more):
        table = np.zeros(1)
        tables.append(weakref.ref(table))
        return usual(jobs, job._replace(input={**job.input, "watched": table.view(np.uint8).data}), **more)

    monkeypatch.setattr(Jobs, "add", add)
    body = npy(factor_panel(100, 20, seed=1))
    with ExitStack() as stack, ThreadPoolExecutor(12) as pool:
        if url:
            stack.enter_context(locked_jobs(url))
        else:
            stack.enter_context(closing(sqlite3.connect(tmp_path / "jobs.sqlite3"))).execute("BEGIN IMMEDIATE")
        gc.disable()  # a server with little else to do collects garbage rarely
        stack.callback(gc.enable)
        readiness = pool.submit(api.get, "/readyz")
        for answer in pool.map(lambda _: api.post("/estimate", content=body, headers=ASYNC), range(11)):
            assert_problem(answer, 503, "ledger_unavailable")
        assert_problem(readiness.result(), 503, "not_ready")
        assert tables
        eventually(lambda: all(table() is None for table in tables), seconds=5)
        assert api.post("/estimate", content=body).status_code == 200
    eventually(lambda: is_ready(api))
    assert job_ids(api) == []


def test_jobs_run_again_while_the_open_connections_stay_frozen(start, postgres, url, caplog):
    api = start(database_url=url)
    with postgres.frozen_backends(url):
        eventually(lambda: "Jobs are moving again" in caplog.text)
        assert "didn't answer in time" in caplog.text
        run_a_small_job(api)
        eventually(lambda: is_ready(api))


def test_a_job_whose_row_stays_locked_holds_up_no_other_and_then_goes_on(start, url):
    api = start(database_url=url)
    stuck = answer_to(lambda: api.post("/simulate", json=ENDLESS))["id"]

    def progress():
        return answer_to(lambda: api.get(f"/jobs/{stuck}"))["progress"]["done"]

    eventually(progress)
    with psycopg.connect(url) as other:
        other.execute("SELECT 1 FROM jobs FOR UPDATE")
        done = progress()
        run_a_small_job(api)
        assert progress() == done
    eventually(lambda: progress() > done)


def test_a_commit_that_reaches_the_database_too_late_is_dropped(start, postgres, url, monkeypatch):
    api = start(database_url=url)
    with ExitStack() as frozen, monkeypatch.context() as patch:

        def then_freeze(database, connection, usual=PostgresDatabase._refuse_late_commit):
            usual(database, connection)
            frozen.enter_context(postgres.frozen_backends(url))

        patch.setattr(PostgresDatabase, "_refuse_late_commit", then_freeze)
        assert_problem(api.post("/simulate", json=SMALL), 503, "job_unconfirmed")
    with locked_jobs(url):  # granted once that transaction has ended
        pass
    assert job_ids(api) == []


def test_a_commit_that_ends_late_is_not_called_a_failure_and_its_key_finds_the_job(start, url):
    api = start(database_url=url)
    with psycopg.connect(url) as db:
        db.execute("""
            CREATE FUNCTION stall() RETURNS trigger AS 'BEGIN PERFORM pg_sleep(1.3); RETURN NULL; END' LANGUAGE plpgsql;
            CREATE CONSTRAINT TRIGGER stall AFTER INSERT ON jobs INITIALLY DEFERRED
                FOR EACH ROW EXECUTE FUNCTION stall()
        """)
    assert_problem(api.post("/simulate", json=SMALL, headers=KEY), 503, "job_unconfirmed", "Idempotency-Key")
    stored = eventually(lambda: job_ids(api))
    assert [answer_to(lambda: api.post("/simulate", json=SMALL, headers=KEY))["id"]] == stored


def test_a_stored_job_whose_result_cannot_be_read_is_not_called_a_failure(make_api, monkeypatch):
    api = make_api(workers=1)
    run_a_small_job(api)
    jobs = api.app.state.jobs
    monkeypatch.setattr(jobs.ledger, "documents", Mock(side_effect=jobs.database.too_slow()))
    assert_problem(api.post("/simulate", json=SMALL, headers=KEY), 503, "job_unconfirmed", "has succeeded")


def test_readiness_knows_when_only_the_runner_is_stuck(start, monkeypatch):
    api = start()
    with monkeypatch.context() as patch:
        patch.setattr(runner, "_STALLED_SECONDS", 0.3)
        stuck = [True]
        patch.setattr(runner.Runner, "_claim", lambda self: eventually(lambda: not stuck))
        eventually(lambda: "the job runner" in api.get("/readyz").text)
        stuck.clear()
        eventually(lambda: is_ready(api))
