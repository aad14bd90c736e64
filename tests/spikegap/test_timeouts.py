"""A call's `timeout` bounds it whole, and what goes into headers."""

import asyncio
import threading
import traceback

import httpx
import pytest

from spikegap import ApiError, AsyncClient, Client, ConnectionFailedError, Job, JobTimeoutError
from tests.spikegap.test_retries import EIGENVALUES, JOB, busy, scripted


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda client: client.wait("a", timeout=0.01), ConnectionFailedError),
        (lambda client: client.wait(Job.model_validate(JOB), timeout=0.01, progress=False), JobTimeoutError),
        (lambda client: client.estimate(**EIGENVALUES, timeout=0.01), ConnectionFailedError),
        (lambda client: client.simulate(preset="table1", timeout=0.01), ConnectionFailedError),
    ],
)
def test_a_call_ends_while_its_request_is_still_stalled(call, error, monkeypatch):
    monkeypatch.setattr("spikegap.requests._GRACE_SECONDS", 0.05)
    has_ended = threading.Event()

    def stall(request):
        assert has_ended.wait(30), "the call waited for its request"

    async def stall_async(request):
        await asyncio.sleep(30)
        pytest.fail("the call waited for its request")

    with pytest.raises(error, match="timeout"):
        call(Client(transport=httpx.MockTransport(stall)))
    has_ended.set()
    with pytest.raises(error, match="timeout"):
        asyncio.run(call(AsyncClient(transport=httpx.MockTransport(stall_async))))


def test_no_retry_starts_after_the_timeout():
    client, requests = scripted(busy("0"), busy("30"))
    with pytest.raises(ApiError, match="server_busy"):
        client.estimate(**EIGENVALUES, timeout=20)
    assert len(requests) == 2


def test_keys_are_sent_in_utf_8_and_without_a_files_last_newline():
    client, requests = scripted(httpx.Response(202, json=JOB), api_key="secret\r\n")
    client.simulate(preset="table1", wait=False, idempotency_key="März")
    sent = dict(requests[0].headers.raw)
    assert (sent[b"Authorization"], sent[b"Idempotency-Key"]) == (b"Bearer secret", "März".encode())


def test_a_key_that_no_header_can_hold_is_refused_without_being_quoted():
    key = "hunter\n2"
    with pytest.raises(ValueError, match="the API key has a line break") as refused:
        Client(api_key=key)
    assert "hunter" not in "".join(traceback.format_exception(refused.value))
    with pytest.raises(ValueError, match="idempotency_key"):
        scripted()[0].simulate(preset="table1", idempotency_key=key)
