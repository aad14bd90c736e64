"""Have the release of commit eb35ce3 write a ledger on each database, and keep them with that release's own answers.

python -m tests.service.jobs.schema_2.make PATH_OF_A_CHECKOUT_OF_eb35ce3
"""

import json
import re
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np

from tests.panels import factor_panel
from tests.service.calls import npy
from tests.service.jobs.helpers import ASYNC, ENDLESS, SMALL, eventually, http, workers
from tests.service.jobs.schema_1.make import RELEASE, UNFINISHED
from tests.support.postgres import Postgres, postgres_programs
from tests.support.servers import Server


def table(rows, columns):
    """Whole numbers, which pack well."""
    return npy(np.round(3 * factor_panel(rows, columns, seed=1, spikes=(9, 6))))


def write_jobs(env):
    """Each job as the release last showed it, oldest first, with the request that was `sent`."""
    command = [sys.executable, "-P", "-c", RELEASE, "serve"]
    sent = {}

    def post(url, body, **headers):
        content = json.dumps(body) if url == "/simulate" else table(*body)
        answer = http.post(server.url + url, content=content, headers=ASYNC | headers).raise_for_status()
        sent[answer.json()["id"]] = {"url": url, "body": body}
        return f"{server.url}/jobs/{answer.json()['id']}"

    with Server(env | {"SPIKEGAP_MAX_SIMULATION_HOURS": 1000}, command=command) as server:
        for location in (
            post("/simulate", SMALL, **{"Idempotency-Key": "kept"}),
            post("/estimate?method=robust&include=risk_model", (120, 12), **{"Idempotency-Key": "kept estimate"}),
            post("/estimate?compare=true&include=loadings", (120, 12)),
            post("/estimate/rolling?window=60&step=20&method=robust", (120, 12)),
            post("/estimate", (2, 12)),
        ):
            http.get(f"{location}?wait=60")
        http.post(f"{post('/simulate', ENDLESS)}/cancel")
        running = [post("/estimate/rolling?window=40", (3000, 6)), post("/simulate", UNFINISHED[1])]
        eventually(lambda: all(http.get(location).json()["progress"]["done"] for location in running))
        for worker in workers(server):
            worker.suspend()
        estimate = post("/estimate?method=robust", (120, 12))
        eventually(lambda: http.get(estimate).json()["status"] == "running")
        stopped = workers(server)
        server.kill()
        for worker in stopped:
            worker.kill()
    # With a scheduler that isn't there, it takes new jobs and runs none.
    with Server(env | {"SPIKEGAP_DASK_SCHEDULER": server.url.replace("http", "tcp")}, command=command) as server:
        post("/simulate", SMALL | {"seed": 2})
        post("/estimate?include=risk_model", (120, 12))
        post("/estimate/rolling?window=60&step=20", (120, 12))
        jobs = [http.get(f"{server.url}/jobs/{job_id}").json() | {"sent": sent[job_id]} for job_id in sent]
        server.kill()
    print([(job["kind"], job["status"], job["progress"]) for job in jobs])
    return json.dumps(jobs)


def dump(url):
    """As plain statements, without the comments and the commands that only psql knows."""
    command = [postgres_programs() / "pg_dump", "--inserts", "--no-owner", url]
    return re.sub(r"(?m)^(--|\\).*\n", "", subprocess.check_output(command, text=True))


def main(release):
    env = {"PYTHONPATH": release, "SPIKEGAP_WORKERS": 1}
    with zipfile.ZipFile(Path(__file__).with_name("ledgers.zip"), "w", zipfile.ZIP_LZMA) as archive:
        with tempfile.TemporaryDirectory() as data:
            archive.writestr("sqlite.json", write_jobs(env | {"SPIKEGAP_DATA_DIR": data}))
            for name in "jobs.sqlite3", "jobs.sqlite3-wal":
                archive.write(Path(data, name), name)
        with Postgres() as postgres:
            url = postgres.new_database()
            archive.writestr("postgres.json", write_jobs(env | {"SPIKEGAP_DATABASE_URL": url}))
            archive.writestr("postgres.sql", dump(url))


if __name__ == "__main__":
    main(sys.argv[1])
