"""Estimates and rolling counts as jobs. The ordinary answer is the reference throughout."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

from service import analysis
from service.capacity.memory import MemoryBudget, Reservation
from service.http.job_headers import async_wait
from service.intake.opening import Upload
from service.jobs.kinds.rolling import RollingWork
from service.settings import Settings
from tests.panels import factor_panel
from tests.service.calls import assert_problem, npy
from tests.service.jobs.helpers import ASYNC, ENDLESS_ROLLING, SMALL, busy_workers, eventually, has_ended, http
from tests.support.servers import Server, free_port

DATA = factor_panel(400, 40, seed=1)
FRAME = pd.DataFrame(DATA, pd.bdate_range("2020-01-01", periods=400).rename("date")).add_prefix("é")
FRAME.iloc[:90, 3] = np.nan
# Newest first, with a column of text: the reader has something to report.
CSV = FRAME[::-1].assign(note="x").to_csv().encode()
ENDLESS_URL, ENDLESS_BODY = ENDLESS_ROLLING


@pytest.fixture(scope="module")
def server():
    with Server({"SPIKEGAP_WORKERS": 2, "SPIKEGAP_MAX_STORED_INPUT_MB": 30}) as started:
        yield started


def start(server, url, body, **headers):
    answer = http.post(server.url + url, content=body, headers=ASYNC | headers)
    assert answer.status_code == 202, answer.text
    assert answer.headers["preference-applied"] == "respond-async"
    assert answer.headers["location"] == f"/jobs/{answer.json()['id']}"
    return server.url + answer.headers["location"]


def ended(location):
    return http.get(f"{location}?wait=60").json()


@pytest.mark.parametrize(
    ("url", "body", "kind", "total"),
    [
        ("/estimate?method=robust&include=loadings", CSV, "estimate", 1),
        ("/estimate?missing=model&start=2020-02&exclude=é1,é2&include=risk_model&half_life=90", CSV, "estimate", 1),
        ("/estimate?compare=true", npy(np.asfortranarray(DATA)), "estimate", 1),
        ("/estimate?kind=covariance&n=400", npy(np.cov(DATA.T)), "estimate", 1),
        ("/estimate?sigma2=1", b'{"eigenvalues": [9.1, 6.4, 2.3, 2.2, 2.1], "n": 100, "p": 30}', "estimate", 1),
        ("/estimate/rolling?window=100&step=7&method=robust", CSV, "rolling", 43),
        ("/estimate/rolling?window=30&transform=diff", npy(DATA.cumsum(axis=0)), "rolling", 370),
    ],
)
def test_a_jobs_result_is_the_ordinary_answer_in_every_format(server, url, body, kind, total):
    location = start(server, url, body)
    job = ended(location)
    assert job["error"] is None
    assert (job["kind"], job["status"], job["progress"]) == (kind, "succeeded", {"done": total, "total": total})
    assert job["result"] == http.post(server.url + url, content=body).json()
    assert not {"data", "eigenvalues", "format"} & job["request"].keys()
    for format in ("csv", "png") if "robust" in url else ("csv",):
        ordinary = http.post(f"{server.url}{url}&format={format}", content=body)
        assert http.get(f"{location}?format={format}").content == ordinary.content


def test_a_csv_holds_the_part_that_is_asked_for(server):
    location = start(server, "/estimate?compare=true&include=loadings", CSV)
    loadings = pd.read_csv(io.BytesIO(http.get(f"{location}?wait=60&format=csv&part=loadings").content), index_col=0)
    np.testing.assert_allclose(loadings.filter(like="factor_"), ended(location)["result"]["loadings"]["data"])


def test_what_ends_in_time_is_answered_as_usual_and_light_work_makes_no_job(server):
    def post(url, body):
        return http.post(server.url + url, content=body, headers={"Prefer": "respond-async, wait=60"})

    before = http.get(f"{server.url}/jobs").json()
    assert post("/estimate", CSV).json() == http.post(f"{server.url}/estimate", content=CSV).json()
    assert http.get(f"{server.url}/jobs").json() == before

    url, long = "/estimate/rolling?window=20&format=csv", npy(factor_panel(5000, 5, seed=1, spikes=(9,)))
    answer = post(url, long)
    assert (answer.status_code, answer.content) == (200, http.post(server.url + url, content=long).content)
    assert ended(server.url + answer.headers["content-location"])["status"] == "succeeded"
    flat = npy(np.ones((5000, 5)))
    assert post(url, flat).json() == http.post(server.url + url, content=flat).json()


@pytest.mark.parametrize(
    ("url", "body"),
    [
        ("/estimate", b"{"),
        ("/estimate?method=gapp", CSV),
        ("/estimate?method=robust&sigma2=1", CSV),
        ("/estimate?components=2", CSV),
        ("/estimate?p=7", CSV),
        ("/estimate?select=nobody", CSV),
        ("/estimate/rolling?window=401", CSV),
        ("/estimate/rolling?window=400&transform=diff", CSV),
    ],
)
def test_bad_input_is_refused_at_once(server, url, body):
    refusal = http.post(server.url + url, content=body, headers=ASYNC)
    assert refusal.status_code in (400, 422)
    assert refusal.json() == http.post(server.url + url, content=body).json()


@pytest.mark.parametrize("url", ["/estimate", "/estimate/rolling?window=50"])
def test_input_that_only_counting_shows_to_be_bad_fails_the_job_with_the_same_error(server, url):
    body = npy(np.ones((60, 9)))
    refusal, job = http.post(server.url + url, content=body).json(), ended(start(server, url, body))
    assert (job["status"], job["result"]) == ("failed", None)
    assert job["error"] == {name: refusal[name] for name in ("code", "detail", "status")}


def test_an_idempotency_key_knows_its_request_however_it_is_sent(server):
    key = {"Idempotency-Key": "count"}
    location = start(server, "/estimate?standardize=true", CSV, **key)
    form = http.post(f"{server.url}/estimate", files={"file": CSV}, data={"standardize": "1"}, headers=ASYNC | key)
    assert server.url + form.headers["location"] == location
    for url, body in ("/estimate", CSV), ("/estimate?standardize=true", CSV.replace(b"0.1", b"0.2", 1)):
        assert_problem(http.post(server.url + url, content=body, headers=ASYNC | key), 422, "idempotency_key_reused")


def test_jobs_lists_every_kind_and_simulate_only_its_own(server):
    count = ended(start(server, "/estimate", CSV))
    simulation = http.post(f"{server.url}/simulate?wait=60", json=SMALL).json()
    assert http.get(f"{server.url}/jobs/{simulation['id']}").json() == simulation

    def listed(path):
        return [job["id"] for job in http.get(server.url + path).json()["jobs"]]

    assert listed("/jobs?limit=2") == [simulation["id"], count["id"]]
    assert listed("/simulate") == listed("/jobs?kind=simulation") == [simulation["id"]]
    assert_problem(http.delete(f"{server.url}/simulate/{count['id']}"), 404, "job_not_found")
    assert http.delete(f"{server.url}/jobs/{count['id']}").status_code == 204
    assert_problem(http.get(f"{server.url}/jobs/{count['id']}"), 404, "job_not_found")


def test_stored_inputs_are_bounded_and_cancelling_frees_their_room_and_the_workers(server):
    location = start(server, ENDLESS_URL, ENDLESS_BODY)  # 18 MB as doubles
    full = http.post(server.url + ENDLESS_URL, content=ENDLESS_BODY, headers=ASYNC)
    assert_problem(full, 429, "job_storage_full", "SPIKEGAP_MAX_STORED_INPUT_MB")
    too_large = http.post(f"{server.url}/estimate", content=npy(np.eye(2100, dtype="i1")), headers=ASYNC)
    assert_problem(too_large, 413, "job_too_large", "SPIKEGAP_MAX_STORED_INPUT_MB")
    assert_problem(http.get(f"{location}?format=csv"), 409, "no_result_yet", "of 101 windows")

    assert ended(start(server, "/estimate", CSV))["status"] == "succeeded"
    busy = eventually(lambda: [each for each in busy_workers(server, 1) if each.status() == "running"])
    assert http.post(f"{location}/cancel").json()["status"] == "cancelled"
    eventually(lambda: any(map(has_ended, busy)), seconds=10)
    http.delete(start(server, ENDLESS_URL, ENDLESS_BODY))


def test_a_rolling_job_may_take_as_long_as_a_simulation_unless_the_limit_is_set(make_api):
    url, body = "/estimate/rolling?window=20000&method=robust", npy(np.ones((90_000, 30), "i1"))
    nowhere = f"tcp://127.0.0.1:{free_port()}"  # so that nothing runs
    api = make_api(dask_scheduler=nowhere)
    assert_problem(api.post(url, content=body), 413, "too_much_work")
    assert api.post(url, content=body, headers=ASYNC).status_code == 202
    strict = make_api(max_rolling_seconds=900, dask_scheduler=nowhere)
    assert_problem(strict.post(url, content=body, headers=ASYNC), 413, "too_much_work")


@pytest.mark.parametrize("body", [npy(np.empty((0, 5))), npy(np.empty((5, 0))), b'{"data": []}', b"a,b,c\n"])
@pytest.mark.parametrize("url", ["/estimate", "/estimate/rolling?window=10"])
def test_an_empty_table_gets_the_same_refusal_as_a_job(server, url, body):
    answer = http.post(server.url + url, content=body, headers=ASYNC)
    refusal = ended(server.url + answer.headers["location"])["error"] if answer.is_success else answer.json()
    ordinary = http.post(server.url + url, content=body).json()
    assert (refusal["code"], refusal["detail"]) == (ordinary["code"], ordinary["detail"])


def test_a_task_of_a_rolling_job_holds_only_its_own_rows():
    body = npy(factor_panel(20_000, 100, seed=1))
    upload = Upload(body, query=[("window", 250)])
    work = RollingWork(analysis.read("rolling", upload, Settings(), Reservation(MemoryBudget(1000))))
    assert sum(work.task(position).progress for position in range(len(work))) == 19_751
    assert len(pickle.dumps(work.task(len(work) // 2))) < len(body) / 4


@pytest.mark.parametrize(
    ("headers", "wait"),
    [
        ([], None),
        (["wait=5"], None),
        (['note="a, respond-async"'], None),
        (['foo="a;respond-async;b"'], None),
        (['foo="a\\",respond-async,b"'], None),
        (["foo; respond-async", ";"], None),
        (["respond-async=no"], None),
        (['respond-async=""; foo="a;wait=5;b", foo; wait=7'], 0),
        (["wait=soon, respond-async, wait=5"], 0),
        (["wait=5; respond-async"], 5),
        (["Respond-Async"], 0),
        (["respond-async, wait=soon"], 0),
        (["return=minimal", 'wait = "5"', "respond-async, wait=9"], 5),
        (["respond-async; wait=0.5"], 0.5),
        (["respond-async,wait=" + "9" * 400], 3600),
    ],
)
def test_the_prefer_header_is_read_as_rfc_7240_says(headers, wait):
    assert async_wait(headers) == wait
