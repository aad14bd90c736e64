"""Retries and tolerance, against scripted answers."""

import asyncio
import time
from email.utils import formatdate

import httpx
import pytest

from spikegap import ApiError, AsyncClient, Client, ConnectionFailedError, JobFailedError, JobTimeoutError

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
EIGENVALUES = {"data": [9.1, 6.4, 2.3, 2.2, 2.1], "kind": "eigenvalues", "n": 100, "p": 30, "sigma2": 1}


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
        if isinstance(outcome, BaseException):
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


@pytest.fixture
def answer(client):
    """The JSON of a real estimate."""
    return client.estimate(**EIGENVALUES).model_dump(mode="json")


def state(status=200, **fields):
    return httpx.Response(status, json=JOB | {"kind": "estimate"} | {name.rstrip("_"): fields[name] for name in fields})


def test_a_large_body_is_sent_whole_each_time(pauses, answer):
    body = bytes(range(256)) * 10_001
    client, requests = scripted(busy("1"), httpx.Response(200, json=answer))
    client.estimate(body)
    assert [request.content == body for request in requests] == [True, True]
    assert (requests[1].headers["Content-Length"], requests[1].headers.get("Transfer-Encoding")) == ("2560256", None)


def test_a_long_estimate_is_a_job_that_outlasts_a_restart(pauses, answer):
    away = [httpx.ReadError("killed"), *[httpx.ConnectError("refused")] * 20, busy("1"), httpx.ReadTimeout("slow")]
    client, requests = scripted(state(202), *away, state(status_="succeeded", result=answer), retries=2)
    seen = []
    assert client.estimate(**EIGENVALUES, progress=seen.append).q_hat == 2
    assert [job.status for job in seen] == ["queued", "succeeded"]
    assert requests[0].headers["Prefer"] == "respond-async, wait=1"
    assert {(request.method, request.url.path) for request in requests[1:]} == {("GET", "/jobs/a")}


def test_patience_and_the_timeout_both_end_a_wait_for_a_server_that_is_away():
    with pytest.raises(ConnectionFailedError):
        scripted(state(202), httpx.ConnectError("refused"), patience=0)[0].estimate(**EIGENVALUES, progress=False)
    with pytest.raises(JobTimeoutError):
        scripted(state(202), *[httpx.ConnectError("refused")] * 9)[0].estimate(**EIGENVALUES, timeout=0.05)


def test_a_job_fails_with_the_exception_that_the_request_would_have_raised():
    refused = state(status_="failed", error={"code": "too_small", "detail": "3 rows", "status": 422})
    with pytest.raises(ApiError) as caught:
        scripted(state(202), refused)[0].estimate(**EIGENVALUES)
    assert (caught.value.code, caught.value.status) == ("too_small", 422)
    with pytest.raises(JobFailedError, match="cancelled"):
        scripted(state(202), state(status_="cancelled"))[0].estimate(**EIGENVALUES)


def test_with_no_room_for_a_job_the_estimate_is_asked_for_directly(pauses, answer):
    down = httpx.Response(503, json={"code": "ledger_unavailable", "detail": "down"})
    client, requests = scripted(down, httpx.Response(200, json=answer))
    assert client.estimate(**EIGENVALUES).q_hat == 2
    assert (["Prefer" in request.headers for request in requests], pauses) == ([True, False], [])
    with pytest.raises(ApiError, match="ledger_unavailable"):
        scripted(down, retries=0)[0].estimate(**EIGENVALUES, wait=False)


@pytest.mark.parametrize("doubt", [httpx.ReadError("lost"), httpx.Response(503, json={"code": "job_unconfirmed"})])
def test_an_estimate_that_may_have_become_a_job_is_not_counted_a_second_time(pauses, answer, doubt):
    down = httpx.Response(503, json={"code": "ledger_unavailable", "detail": "down"})
    client, requests = scripted(doubt, down, httpx.Response(200, json=answer))
    assert client.estimate(**EIGENVALUES).q_hat == 2
    assert len({request.headers["Idempotency-Key"] for request in requests}) == 1


def test_an_estimate_whose_result_could_not_be_stored_is_asked_for_directly(answer):
    lost = state(status_="failed", error={"code": "result_not_stored", "detail": "no room", "status": 507})
    client, requests = scripted(state(202), lost, httpx.Response(200, json=answer))
    assert client.estimate(**EIGENVALUES, progress=False).q_hat == 2
    assert "Prefer" not in requests[-1].headers


@pytest.mark.parametrize(("key", "last_path"), [(None, "/jobs/a/cancel"), ("mine", "/jobs/a")])
def test_an_interrupt_cancels_the_job_unless_the_caller_holds_its_key(key, last_path):
    client, requests = scripted(state(202), KeyboardInterrupt(), httpx.ConnectError("refused"))
    with pytest.raises(KeyboardInterrupt):
        client.estimate(**EIGENVALUES, idempotency_key=key)
    assert requests[-1].url.path == last_path


def test_cancelling_the_task_cancels_the_job():
    paths = []

    async def main():
        async def respond(request):
            paths.append(request.url.path)
            if request.method == "GET":
                task.cancel()
                await asyncio.sleep(60)
            return state(202)

        task = asyncio.create_task(AsyncClient(transport=httpx.MockTransport(respond)).estimate(**EIGENVALUES))
        await asyncio.wait([task])
        return task.cancelled()

    assert asyncio.run(main())
    assert paths == ["/estimate", "/jobs/a", "/jobs/a/cancel"]
