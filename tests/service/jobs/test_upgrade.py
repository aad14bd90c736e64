"""Ledgers as commits 6fcf9cb and eb35ce3 left them when they were killed. `schema_*/make.py` say how."""

import json
import sqlite3
import zipfile
from contextlib import closing
from itertools import product
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import select

from service.jobs import copy_ledger
from service.jobs.admission import Limits
from service.jobs.database import database_for
from service.jobs.database.disk_space import DiskSpace
from service.jobs.database.tables import chunks
from service.jobs.ledger import Ledger, View
from service.jobs.records import NewJob
from service.settings import JobSettings
from spikegap import Job
from tests.panels import factor_panel
from tests.service.calls import npy
from tests.service.jobs.helpers import ASYNC, SMALL, cells_of
from tests.service.jobs.schema_2.make import table


@pytest.fixture
def released_answers(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("schema_1") / "ledger.zip") as archive:
        archive.extractall(tmp_path)
    return json.loads((tmp_path / "answers.json").read_text())


@pytest.fixture(params=["in place", "copied to postgres"])
def database_url(request, released_answers, tmp_path, monkeypatch, capsys):
    if request.param == "in place":
        return None
    url = request.getfixturevalue("postgres").new_database()
    monkeypatch.setenv("SPIKEGAP_DATABASE_URL", url)
    monkeypatch.setenv("SPIKEGAP_DATA_DIR", str(tmp_path))
    for copied in len(released_answers), 0:
        copy_ledger.main()
        assert f"copied {copied} jobs" in capsys.readouterr().out
    return url


def test_it_opens_whole_and_its_unfinished_jobs_finish(released_answers, database_url, make_api):
    statuses = [job["status"] for job in released_answers]
    assert statuses == ["queued", "running", "running", "failed", "cancelled", "succeeded", "succeeded"]
    api = make_api(job_retention_days=1e6, workers=1, database_url=database_url)
    assert [job["id"] for job in api.get("/jobs").json()["jobs"]] == [job["id"] for job in released_answers]
    for before in released_answers:
        after = api.get(f"/simulate/{before['id']}?wait=120").json()
        assert after.pop("kind") == "simulation"
        if before["finished_at"]:
            assert after == before
        else:
            assert (after["request"], after["created_at"]) == (before["request"], before["created_at"])
            assert after["result"]["cells"] == cells_of(before["request"])

    repeated = api.post("/simulate", json=SMALL, headers={"Idempotency-Key": "kept"})
    assert repeated.json()["id"] == released_answers[-1]["id"]
    assert "accuracy" in api.get(f"/jobs/{released_answers[-1]['id']}?format=csv").text
    new = api.post("/estimate", content=npy(factor_panel(400, 100, seed=1)), headers=ASYNC)
    assert api.get(f"{new.headers['location']}?wait=60").json()["result"]["q_hat"] == 4
    assert api.get("/readyz").status_code == 200


def test_the_migration_keeps_the_recorded_chunks(released_answers, tmp_path):
    with closing(database_for(JobSettings(data_dir=tmp_path))) as database:
        for job in released_answers[1:3]:
            with database.reading() as db:
                outcomes = db.scalars(select(chunks.c.outcome).where(chunks.c.job == job["id"])).all()
            frequencies = [json.loads(outcome)[0][0] for outcome in outcomes]
            assert sum(times for chunk in frequencies for _, times in chunk) == job["progress"]["done"] > 0
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite3")) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (3,)


@pytest.fixture(params=["sqlite", "postgres"])
def schema_2(request, tmp_path):
    """The database's URL, and its jobs as the release showed them."""
    with zipfile.ZipFile(Path(__file__).with_name("schema_2") / "ledgers.zip") as archive:
        archive.extractall(tmp_path)
    url = None
    if request.param == "postgres":
        url = request.getfixturevalue("postgres").new_database()
        with psycopg.connect(url) as db:
            db.execute((tmp_path / "postgres.sql").read_text())
            db.execute("UPDATE public.jobs SET lease_ends_at = 0")  # this machine's clock may be behind that one's
            db.execute("CREATE PUBLICATION everything FOR ALL TABLES")
    return url, json.loads((tmp_path / f"{request.param}.json").read_text())


def test_a_file_of_schema_1_shrinks_when_the_disk_is_short_and_keeps_its_jobs(released_answers, tmp_path, monkeypatch):
    with closing(database_for(JobSettings(data_dir=tmp_path))) as database:
        ledger = Ledger(database)
        large = ledger.add(NewJob("rolling", "{}", 1, "", {"values": bytes(5 << 20)}), Limits(9, 1e9))
        monkeypatch.setattr(DiskSpace, "_free_bytes", lambda self: 1 << 20)
        ledger.delete(large.id, View())
        assert (tmp_path / "jobs.sqlite3").stat().st_size < 1 << 20
        listed = ledger.page(View(), limit=99, cursor=None, status=None).jobs
        assert [job.id for job in listed] == [job["id"] for job in released_answers]


def test_schema_2_opens_whole_for_the_unnamed_key_and_its_unfinished_jobs_finish(schema_2, make_api):
    url, released = schema_2
    every_kind = product(("estimate", "rolling", "simulation"), ("queued", "running", "succeeded"))
    assert {(job["kind"], job["status"]) for job in released} >= set(every_kind)
    api = make_api(job_retention_days=1e6, workers=1, database_url=url, api_key="old", api_keys="desk:new")
    assert api.get("/jobs", headers={"Authorization": "Bearer new"}).json()["jobs"] == []
    api.headers["Authorization"] = "Bearer old"
    assert [job["id"] for job in api.get("/jobs").json()["jobs"]] == [job["id"] for job in reversed(released)]
    ledger = api.app.state.jobs.ledger
    for before in released:
        sent = before.pop("sent")
        answer = api.get(f"/jobs/{before['id']}?wait=120")
        after = answer.json()
        if before["finished_at"]:
            assert after == before
        elif before["kind"] == "simulation":
            assert after["result"]["cells"] == cells_of(before["request"])
        else:
            ordinary = api.post(sent["url"], content=table(*sent["body"])).json()
            # The release kept no digest of the file.
            assert after["result"] | {"provenance": None} == ordinary | {"provenance": None}
        if before["result"]:
            assert Job.model_validate_json(answer.content).result
            for format in "csv&part=loadings" if "compare" in sent["url"] else "csv", "svg":
                assert api.get(f"/jobs/{before['id']}?format={format}").status_code == 200

    repeated = api.post("/simulate", json=SMALL, headers={"Idempotency-Key": "kept"})
    assert repeated.json()["id"] == released[0]["id"]
    sent_again = {"content": table(120, 12), "headers": ASYNC | {"Idempotency-Key": "kept estimate"}}
    assert api.post("/estimate?method=robust&include=risk_model", **sent_again).json().get("id") == released[1]["id"]
    stored = [document for job in released for document in ledger.documents(job["id"]).values()]
    assert ledger.usage().result_bytes == sum(map(len, stored))
    assert api.get("/readyz").status_code == 200
