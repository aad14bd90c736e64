"""The limit on stored results, and SQLite on a file system of 24 MB."""

import shutil
from contextlib import suppress

import pytest

from tests.panels import factor_panel
from tests.service.calls import assert_problem, npy
from tests.service.jobs.helpers import ASYNC, SMALL, eventually, http
from tests.support.disks import small_disk
from tests.support.servers import SPIKEGAP, Server

# A result takes about 20 bytes for each pair of columns.
COVARIANCE = "/estimate?include=denoised_covariance"


def test_past_the_limit_on_results_new_jobs_are_refused_and_nothing_is_dropped(make_api):
    api = make_api(max_stored_results_mb=0.0001, workers=1)
    key = {"Idempotency-Key": "once"}
    job = api.post("/simulate?wait=60", json=SMALL, headers=key)
    assert job.json()["status"] == "succeeded"
    refused = api.post("/simulate", json=SMALL)
    assert_problem(refused, 429, "job_storage_full", "SPIKEGAP_MAX_STORED_RESULTS_MB")
    assert refused.headers["retry-after"]
    assert api.post("/simulate", json=SMALL, headers=key).json() == job.json()
    size = len(job.content.partition(b',"result":')[2]) - 1
    assert f"spikegap_stored_results_bytes {size}.0" in api.get("/metrics").text
    api.delete(job.headers["location"])
    assert api.post("/simulate", json=SMALL).status_code == 202


@pytest.fixture
def disk(tmp_path):
    with small_disk(tmp_path, megabytes=24) as disk:
        if disk is None:
            pytest.skip("this user can't mount a file system in a namespace of its own")
        yield disk


def test_jobs_can_be_deleted_whatever_has_filled_the_disk(disk, tmp_path):
    env = {"SPIKEGAP_DATA_DIR": tmp_path, "SPIKEGAP_WORKERS": 1}
    with Server(env, command=[*disk.enter, SPIKEGAP, "serve"]) as server:

        def count(columns):
            answer = http.post(server.url + COVARIANCE, content=npy(factor_panel(30, columns, seed=1)), headers=ASYNC)
            return http.get(f"{server.url}{answer.headers['location']}?wait=60") if answer.is_success else answer

        def fill():
            with (disk.path / "other program's").open("ab", buffering=0) as file, suppress(OSError):
                while True:
                    file.write(bytes(1 << 20))

        too_large = count(800).json()
        assert (too_large["status"], too_large["error"]["code"]) == ("failed", "result_not_stored")
        assert shutil.disk_usage(disk.path).free > 20 << 20

        kept = []
        while (answer := count(360)).is_success:
            kept.append(answer.json())
        # By default results get half of the disk.
        assert_problem(answer, 429, "job_storage_full", "SPIKEGAP_MAX_STORED_RESULTS_MB")
        assert [job["status"] for job in kept] == ["succeeded"] * 5

        for _ in range(2):  # the first time, the server makes room by emptying its write-ahead log
            fill()
            readiness = http.get(f"{server.url}/readyz")
        assert_problem(readiness, 503, "not_ready", "disk is full")
        assert_problem(count(20), 503, "ledger_unavailable", "disk is full")
        fill()
        assert http.delete(f"{server.url}/jobs/{too_large['id']}").status_code == 204
        server.stop()
        fill()
        server.start()
        assert http.get(f"{server.url}/jobs/{kept[0]['id']}").json() == kept[0]
        for job in kept[:3]:
            assert http.delete(f"{server.url}/jobs/{job['id']}").status_code == 204
        assert count(20).json()["status"] == "succeeded"
        assert http.get(f"{server.url}/readyz").status_code == 200

    fill()
    with Server(env | {"SPIKEGAP_JOB_RETENTION_DAYS": 1e-6}, command=[*disk.enter, SPIKEGAP, "serve"]):
        eventually(lambda: shutil.disk_usage(disk.path).free > 4 << 20)
