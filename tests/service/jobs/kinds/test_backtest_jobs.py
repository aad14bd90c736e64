"""A back-test as a job has two stages, and resumes in either."""

from tests.service.calls import npy
from tests.service.jobs.helpers import ASYNC, http, windows_past
from tests.support.markets import sector_returns
from tests.support.servers import Server

URL = "/estimate/rolling?window=100&step=3&half_life=50&include=risk_model,factor_returns,residuals"
BODY = npy(sector_returns(700, 30, seed=1).to_numpy())


def test_a_back_test_that_is_killed_among_its_models_ends_as_if_it_had_not_been():
    with Server({"SPIKEGAP_WORKERS": 1, "SPIKEGAP_JOB_LEASE_SECONDS": 0.5}) as server:
        job = http.post(server.url + URL, content=BODY, headers=ASYNC)
        location = job.headers["location"]
        total = job.json()["progress"]["total"]
        done = windows_past(server, location, total // 2)  # the counts stand for the first half
        server.kill()
        assert done < total

        server.start()
        assert http.get(server.url + location).json()["progress"]["done"] >= done
        ended = http.get(f"{server.url}{location}?wait=60").json()
        assert ended["progress"] == {"done": 201, "total": 201}
        assert ended["result"] == http.post(server.url + URL, content=BODY).json()
