"""A ledger of schema 1, as commit 6fcf9cb left it when it was killed. `schema_1/make.py` says how."""

import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import select

from service.jobs import copy_ledger
from service.jobs.database import database_for
from service.jobs.database.tables import chunks
from service.settings import JobSettings
from tests.panels import factor_panel
from tests.service.calls import npy
from tests.service.jobs.helpers import ASYNC, SMALL, cells_of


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
        assert db.execute("PRAGMA user_version").fetchone() == (2,)
