"""SPIKEGAP_API_KEYS: each caller has its own jobs."""

import json

import pytest

from service.settings import Settings
from tests.service.calls import assert_problem
from tests.service.jobs.helpers import ASYNC, ENDLESS, SMALL

KEYS = {"api_key": "secret-0\n", "api_keys": "desk_a:secret-1, desk_a:secret:2,desk_b:secret-3\n"}
UNNAMED, DESK_A, DESK_A_ROTATED, DESK_B = ({"Authorization": f"Bearer secret{end}"} for end in ("-0", "-1", ":2", "-3"))


def test_another_callers_job_is_as_one_that_never_existed_on_every_route(make_api):
    api = make_api(**KEYS, workers=1, max_simulation_hours=1000)
    job_id = api.post("/simulate", json=ENDLESS, headers=DESK_A).json()["id"]
    paths = api.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path in paths if "{id}" in path for method in paths[path]]
    assert len(routes) >= 6
    for stranger in UNNAMED, DESK_B:
        for method, path in [*routes, ("GET", "/jobs/{id}?wait=60&format=csv")]:
            answer = api.request(method, path.format(id=job_id), headers=stranger)
            assert_problem(answer, 404, "job_not_found")
            absent = api.request(method, path.format(id="0" * 24), headers=stranger)
            assert answer.text.replace(job_id, "0" * 24) == absent.text
        for path in "/jobs", "/simulate", "/jobs?kind=simulation":
            assert api.get(path, headers=stranger).json()["jobs"] == []
    for path in "/jobs", "/simulate":
        (listed,) = api.get(path, headers=DESK_A_ROTATED).json()["jobs"]
        assert (listed["id"], listed["finished_at"]) == (job_id, None)
    assert api.post(f"/simulate/{job_id}/cancel", headers=DESK_A_ROTATED).json()["status"] == "cancelled"
    assert api.delete(f"/jobs/{job_id}", headers=DESK_A).status_code == 204


@pytest.mark.parametrize(
    ("path", "body"),
    [("/simulate", SMALL), ("/estimate", {"data": [[1, 2], [4, 3], [5, 9]]})],
    ids=["simulate", "count"],
)
def test_idempotency_keys_are_each_callers_own(make_api, path, body):
    api = make_api(**KEYS, workers=1)
    ids = [
        api.post(path, json=body, headers=caller | ASYNC | {"Idempotency-Key": "daily"}).json()["id"]
        for caller in (DESK_A, DESK_A_ROTATED, DESK_B, UNNAMED)
    ]
    assert ids[0] == ids[1]
    assert len(set(ids)) == 3


def test_logs_and_metrics_have_the_name_and_never_the_key(make_api, capsys):
    api = make_api(api_keys=KEYS["api_keys"], log_requests=True)
    for headers in {}, UNNAMED, {"Authorization": "Bearer desk_a:secret-1"}, {"Authorization": "Bearer desk_a"}:
        assert_problem(api.get("/jobs", headers=headers), 401, "unauthorized")
    api.get("/jobs/none", headers=DESK_A_ROTATED)
    metrics = api.get("/metrics", headers=DESK_B).text
    log = capsys.readouterr().err
    assert [json.loads(line).get("caller") for line in log.splitlines()] == [None] * 4 + ["desk_a", "desk_b"]
    assert 'spikegap_requests_total{caller="desk_a",method="GET",route="/jobs/{id}",status="404"} 1.0' in metrics
    assert "secret" not in log + metrics


@pytest.mark.parametrize(
    "keys", ["secret", "a:", ":secret", "a:secret,b:secret", "a b:secret", "a:secret b:secret2", ",", " ", "a:secret-0"]
)
def test_a_slip_in_the_keys_stops_the_server_without_quoting_them(keys):
    with pytest.raises(ValueError, match="api_keys") as refused:
        Settings(api_key="secret-0", api_keys=keys)
    assert "secret" not in str(refused.value)
