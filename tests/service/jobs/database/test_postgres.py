"""PostgreSQL as it is really run: pooled, replicated, and with awkward passwords."""

import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest

from service.jobs import copy_ledger
from service.jobs.admission import Limits
from service.jobs.database import LedgerError, database_for
from service.jobs.ledger import Ledger, View
from service.jobs.records import NewJob
from service.settings import JobSettings
from tests.support.proxies import PGBOUNCER, pgbouncer


def run_jobs(url, count):
    with closing(database_for(JobSettings(database_url=url))) as database:
        ledger = Ledger(database)
        for _ in range(count):
            database.probe()
            ledger.add(NewJob("rolling", "{}", 1, "", {"values": b"1"}), Limits(99, 99))
            while not (claim := ledger.claim(besides=(), lease_seconds=60, plan_versions={"rolling": 1})):
                pass
            assert ledger.documents(claim.id) == {"values": b"1"}
            for _ in range(10):  # psycopg would prepare a statement once it had run five times without a rollback
                ledger.renew([claim.id], 60)
            ledger.finish(claim.id, {"result": b"{}"})
            assert ledger.get(claim.id, View()).status == "succeeded"


@pytest.mark.skipif(not PGBOUNCER, reason="PgBouncer isn't installed")
def test_servers_share_a_ledger_through_pgbouncer_in_transaction_mode(postgres):
    with pgbouncer(postgres.new_database()) as url, ThreadPoolExecutor(4) as pool:
        list(pool.map(run_jobs, [url] * 4, [3] * 4))


def test_a_ledger_can_be_made_in_a_database_that_publishes_all_tables(postgres):
    url = postgres.new_database()
    with psycopg.connect(url) as db:
        db.execute("CREATE PUBLICATION everything FOR ALL TABLES")
    run_jobs(url, 1)


@pytest.mark.parametrize(
    "url",
    [
        "spikegap:hunter%zz@127.0.0.1:{port}/jobs",
        "spikegap:hunter 2%@127.0.0.1:{port}/jobs",
        "spikegap:hunter 2@127.0.0.1:{port}/jobs",
        "spikegap:hunter%ff@127.0.0.1:{port}/jobs",
        "spikegap:hunter%00@127.0.0.1:{port}/jobs",
        "spikegap@127.0.0.1:{port}/jobs?password=a&hunter",
        # libpq reads the user as the host, and the password as the port and the database.
        "127.0.0.1:hunter/2@127.0.0.1:{port}/jobs",
        "127.0.0.1:{port}/hunter@127.0.0.1/jobs?user=spikegap",
    ],
)
def test_no_part_of_a_password_reaches_an_error(postgres, url, tmp_path, monkeypatch):
    monkeypatch.setenv("SPIKEGAP_DATA_DIR", str(tmp_path))
    with closing(database_for(JobSettings())) as source:
        Ledger(source).add(NewJob("rolling", "{}", 1, "", {}), Limits(1, 1))
    monkeypatch.setenv("SPIKEGAP_DATABASE_URL", "postgresql://" + url.format(port=postgres.port))
    with pytest.raises(LedgerError) as caught:
        database_for(JobSettings()).probe()
    assert "hunter" not in caught.value.for_the_log + "".join(traceback.format_exception(caught.value))
    with pytest.raises(SystemExit, match="SPIKEGAP_DATABASE_URL") as ended:
        copy_ledger.main()
    assert "hunter" not in str(ended.value)


def test_copying_from_a_folder_without_a_ledger_fails_and_makes_none(postgres, tmp_path, monkeypatch):
    monkeypatch.setenv("SPIKEGAP_DATABASE_URL", postgres.new_database())
    monkeypatch.setenv("SPIKEGAP_DATA_DIR", str(tmp_path / "mistyped"))
    with pytest.raises(SystemExit, match=r"no ledger at .*mistyped"):
        copy_ledger.main()
    assert list(tmp_path.iterdir()) == []
