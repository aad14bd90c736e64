"""Retries and tolerance, against scripted answers."""

import time
from email.utils import formatdate

import httpx
import pytest

from spikegap import ApiError, Client, ConnectionFailedError

JOB = {
    "id": "a",
    "status": "queued",
    "progress": {"done": 0, "total": 1, "eta": 3},
    "request": {},
    "created_at": "2026-01-01T00:00:00Z",
    "error": None,
    "result": None,
    "added_later": True,
}


def busy(retry_after):
    return httpx.Response(503, headers={"Retry-After": retry_after}, json={"code": "server_busy", "detail": "full"})


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr("spikegap.client.time", type("Clock", (), {"sleep": taken.append}))
    return taken


def scripted(*outcomes, **options):
    requests, remaining = [], iter(outcomes)

    def answer(request):
        requests.append(request)
        outcome = next(remaining)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    return Client(transport=httpx.MockTransport(answer), **options), requests


def test_retries_honour_retry_after_and_keep_the_idempotency_key(pauses):
    later = formatdate(time.time() + 60, usegmt=True)
    client, requests = scripted(busy("7"), busy(later), httpx.ReadError("lost"), httpx.Response(202, json=JOB))
    assert client.simulate(wait=False, preset="table1").id == "a"
    assert 7 <= pauses[0] <= 7.25
    assert 40 < pauses[1] < 61
    assert len(requests) == 4
    assert len({request.headers["Idempotency-Key"] for request in requests}) == 1


def test_retries_run_out_with_the_servers_error(pauses):
    client, requests = scripted(*[busy("1")] * 3, retries=2)
    with pytest.raises(ApiError, match="server_busy"):
        client.job("a")
    assert (len(requests), len(pauses)) == (3, 2)


@pytest.mark.parametrize(
    ("outcome", "error", "code"),
    [
        (httpx.Response(422, json={"code": "too_small", "detail": "3 rows"}), ApiError, "too_small"),
        (httpx.Response(404, text="<html>"), ApiError, "unexpected_answer"),
        (httpx.Response(200, text="<html>"), ApiError, "unexpected_answer"),
        (busy("86400"), ApiError, "server_busy"),
        (httpx.ReadTimeout("slow"), ConnectionFailedError, "timeout"),
    ],
)
def test_what_a_retry_would_not_mend_is_raised_at_once(pauses, outcome, error, code):
    with pytest.raises(error) as caught:
        scripted(outcome)[0].job("a")
    assert (caught.value.code, pauses) == (code, [])


def test_new_fields_are_kept():
    job = scripted(httpx.Response(200, json=JOB))[0].job("a")
    assert (job.added_later, job.progress.eta) == (True, 3)
