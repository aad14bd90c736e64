"""A real Dask scheduler and workers on loopback."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import estimator
from service.jobs.executors import cluster_workers
from tests.service.jobs.helpers import (
    ASYNC,
    ENDLESS_ROLLING,
    LONG_ROLLING,
    SEVERAL_CHUNKS,
    cells,
    cells_of,
    eventually,
    has_ended,
    http,
    progress_past,
    read,
    start,
    undisturbed_cells,
    workers,
)
from tests.support.servers import Server, free_port

pytest.importorskip("distributed")


@pytest.fixture
def dask(tmp_path):
    """Starts `dask ARGUMENTS`, and ends what it started."""
    started = []

    def run(*arguments, env=None):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with (tmp_path / "dask.log").open("ab") as log:
            command = [Path(sys.executable).with_name("dask"), *arguments, *loopback]
            started.append(subprocess.Popen(command, cwd=tmp_path, env=env, stdout=log, stderr=log))
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.wait()


def test_a_job_outlives_a_late_scheduler_a_killed_worker_and_a_killed_scheduler(dask, tmp_path):
    port = str(free_port())
    address = f"tcp://127.0.0.1:{port}"

    def add_worker():
        return dask("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)

    with Server({"SPIKEGAP_DASK_SCHEDULER": address}) as server:

        def readiness():
            return http.get(f"{server.url}/readyz")

        job = start(server, SEVERAL_CHUNKS)
        assert readiness().status_code == 503
        assert "Dask scheduler" in readiness().text
        assert read(server, job)["status"] == "queued"

        scheduler, first = dask("scheduler", "--port", port), add_worker()
        progress_past(server, job)
        assert readiness().status_code == 200
        first.kill()
        eventually(lambda: "no workers" in readiness().text)
        done = read(server, job)["progress"]["done"]
        add_worker()
        progress_past(server, job, done)

        scheduler.kill()
        eventually(lambda: readiness().status_code == 503)
        assert read(server, job)["status"] == "running"
        dask("scheduler", "--port", port)
        add_worker()
        assert cells(server, job) == undisturbed_cells()
        assert workers(server) == []


def test_a_frozen_workers_tasks_go_to_the_other_and_no_worker_logs_a_refusal(dask, tmp_path, make_api, monkeypatch):
    monkeypatch.setattr(cluster_workers, "_SILENT_SECONDS", 2)
    monkeypatch.setattr("service.jobs.runner._TASK_SECONDS", 600)
    port = str(free_port())
    address = f"tcp://127.0.0.1:{port}"
    dask("scheduler", "--port", port)
    frozen, _ = [dask("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path) for _ in "ab"]
    api = make_api(dask_scheduler=address)
    eventually(lambda: api.app.state.jobs._executor._threads == 2, seconds=60)

    psutil.Process(frozen.pid).suspend()
    request = SEVERAL_CHUNKS | {"replications": 6000}
    assert api.post("/simulate?wait=40", json=request).json()["result"]["cells"] == cells_of(request)
    assert api.get("/readyz").status_code == 200

    table = "private,b,c\n" + "1,2,4\n-1,3,5\n2,1,7\n" * 3
    location = api.post("/estimate?transform=log_returns", content=table, headers=ASYNC).headers["location"]
    assert "private" in api.get(f"{location}?wait=60").json()["error"]["detail"]
    assert "private" not in (tmp_path / "dask.log").read_text()


def test_counts_run_on_the_cluster_can_be_cancelled_there_and_wait_while_a_worker_has_another_version(dask, tmp_path):
    port = str(free_port())
    address = f"tcp://127.0.0.1:{port}"
    worker_command = ("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
    # The same version number, and other code.
    other = tmp_path / "other"
    shutil.copytree(estimator.__path__[0], other / "estimator")
    (other / "estimator/added.py").write_text("pass")
    path = os.pathsep.join([str(other), *sys.path])

    dask("scheduler", "--port", port)
    worker, stranger = dask(*worker_command), dask(*worker_command, env=os.environ | {"PYTHONPATH": path})
    with Server({"SPIKEGAP_DASK_SCHEDULER": address}) as server:

        def post(url, body):
            return server.url + http.post(server.url + url, content=body, headers=ASYNC).headers["location"]

        eventually(lambda: "1 of 2 workers with another version" in http.get(f"{server.url}/readyz").text, seconds=60)
        url, body = LONG_ROLLING
        rolling, estimate = post(f"{url}&step=20&include=risk_model,residuals", body), post("/estimate", body)
        assert http.get(f"{rolling}?wait=0.5").json()["status"] == "queued"
        stranger.kill()
        for location, ordinary in (rolling, f"{url}&step=20&include=risk_model,residuals"), (estimate, "/estimate"):
            result = http.get(f"{location}?wait=60").json()["result"]
            assert result == http.post(server.url + ordinary, content=body).json()

        endless = post(*ENDLESS_ROLLING)
        (busy,) = eventually(psutil.Process(worker.pid).children)
        http.post(f"{endless}/cancel")
        eventually(lambda: has_ended(busy), seconds=10)
        assert http.get(f"{post('/estimate', body)}?wait=60").json()["result"]
