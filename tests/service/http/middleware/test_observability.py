import json

from prometheus_client.parser import text_string_to_metric_families

import estimator
from tests.service.calls import EIGENVALUES, assert_problem

KEY = {"authorization": "Bearer private-key"}


def test_one_log_line_a_request_and_bounded_labels_with_nothing_of_the_callers(make_api, capsys):
    api = make_api(api_key="private-key", log_requests=True)
    responses = [
        api.post("/estimate", json=EIGENVALUES, headers=KEY | {"x-request-id": "trace-1"}),
        api.post("/estimate?private=1", json={"data": [["private"]]}, headers=KEY | {"x-request-id": 'private "id'}),
        api.get("/simulate/private", headers=KEY),
        api.request("PRIVATE", "/private", headers=KEY),
        api.get("/metrics", headers=KEY),
    ]
    log, metrics = capsys.readouterr().err, responses[-1].text
    lines = [json.loads(line) for line in log.splitlines()]
    assert [line["request_id"] for line in lines] == [response.headers["x-request-id"] for response in responses]
    assert lines[0]["request_id"] == "trace-1"
    seen = [
        ("POST", "/estimate", 200),
        ("POST", "/estimate", 422),
        ("GET", "/simulate/{id}", 404),
        ("OTHER", "other", 404),
    ]
    assert [(line["method"], line["route"], line["status"]) for line in lines[:4]] == seen
    counted = {
        (sample.labels["method"], sample.labels["route"], int(sample.labels["status"])): sample.value
        for family in text_string_to_metric_families(metrics)
        for sample in family.samples
        if sample.name == "spikegap_requests_total"
    }
    assert counted == dict.fromkeys(seen, 1)
    assert "private" not in (log + metrics).lower()


def test_a_fault_of_ours_is_logged_by_place_and_answered_without_a_traceback(api, capsys, monkeypatch):
    def fail(*args, **kwargs):
        raise KeyError("private")

    monkeypatch.setattr(estimator, "estimate_from_eigenvalues", fail)
    response = api.post("/estimate", json=EIGENVALUES)
    assert_problem(response, 500, "internal_error", response.headers["x-request-id"])
    log = capsys.readouterr().err
    assert json.loads(log)["fault"][-1] == "KeyError"
    assert "private" not in log + response.text
