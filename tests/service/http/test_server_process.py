"""What only a real server shows: slow and vanishing callers, signals, several processes."""

import re
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest

from tests.panels import factor_panel
from tests.service.calls import EIGENVALUES, npy
from tests.support.servers import Server, wait_until_gone

BODY = npy(factor_panel(400, 100, seed=1))
SLOW_URL, SLOW_BODY = "/estimate/rolling?window=500", npy(factor_panel(9000, 400, seed=1))


@pytest.fixture(scope="module")
def server():
    with Server({"SPIKEGAP_BODY_TIMEOUT_SECONDS": 1.5, "SPIKEGAP_MAX_WAITING_REQUESTS": 1}) as running:
        yield running


def begin_post(server, url, body, sent=None):
    connection = socket.create_connection(("127.0.0.1", server.port), timeout=30)
    connection.sendall(f"POST {url} HTTP/1.1\r\nHost: x\r\nContent-Length: {len(body)}\r\n\r\n".encode() + body[:sent])
    return connection


def wait_for_reserved(server, holds):
    deadline = time.monotonic() + 30
    while time.monotonic() < deadline:
        metrics = httpx.get(f"{server.url}/metrics").text
        if holds(float(re.search(r"^spikegap_memory_reserved_bytes (.*)", metrics, re.M)[1])):
            return
        time.sleep(0.02)
    pytest.fail("the reserved memory never got there")


def test_answers_without_a_body_or_with_a_large_one_keep_the_connection_usable(server):
    with httpx.Client(base_url=server.url) as client:
        assert client.head("/static/swagger/swagger-ui-bundle.js").content == b""
        script = client.get("/static/swagger/swagger-ui-bundle.js")
        assert len(script.content) == int(script.headers["content-length"]) > 10**6
        assert client.head("/static/page.css", headers={"connection": "close"}).status_code == 200


@pytest.mark.parametrize(("body", "sent"), [(BODY, 1000), (b"{}", 0)], ids=["large", "small"])
def test_a_stalled_body_is_cut_off(server, body, sent):
    with begin_post(server, "/estimate", body, sent) as connection:
        assert connection.recv(4096).startswith(b"HTTP/1.1 408")
    wait_for_reserved(server, lambda size: size == 0)


@pytest.mark.parametrize("sent", [b"", b"POST /esti", b"HEAD /healthz HTTP/1.1\r\nHost: x\r\n\r\nPOST /esti"])
def test_a_stalled_head_is_cut_off(server, sent):
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as connection:
        connection.sendall(sent)
        assert connection.makefile("rb").read().count(b"HTTP/1.1 200") == sent.count(b"HEAD")


def test_a_trickled_body_is_cut_off(server):
    with begin_post(server, "/estimate", BODY, 10) as connection:
        connection.settimeout(0.2)
        for position in range(10, 150):
            try:
                answer = connection.recv(4096)
                break
            except TimeoutError:
                connection.sendall(BODY[position : position + 1])
    assert answer.startswith(b"HTTP/1.1 408")


def test_hanging_up_during_the_upload_frees_the_memory(server):
    with begin_post(server, "/estimate", BODY, 200_000):
        wait_for_reserved(server, lambda size: size > 0)
    wait_for_reserved(server, lambda size: size == 0)


def test_sigterm_lets_an_open_request_finish():
    with Server() as server, begin_post(server, "/estimate", BODY, 200_000) as connection:
        wait_for_reserved(server, lambda size: size > 0)
        server.process.send_signal(signal.SIGTERM)
        time.sleep(0.5)
        connection.sendall(BODY[200_000:])
        assert b'"q_hat":4' in connection.makefile("rb").read()
        server.process.wait(30)


def test_a_count_that_the_shutdown_cuts_off_is_told_to_try_again():
    with Server({"SPIKEGAP_DRAIN_SECONDS": 1}) as server, begin_post(server, SLOW_URL, SLOW_BODY) as connection:
        wait_for_reserved(server, lambda size: size >= len(SLOW_BODY))
        server.process.send_signal(signal.SIGTERM)
        answer = connection.makefile("rb").read()
    assert answer.startswith(b"HTTP/1.1 503")
    assert b"retry-after" in answer


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_several_processes_share_the_port_and_their_metrics_and_end_together(ending):
    with Server(args=["--processes", "2"]) as server, ThreadPoolExecutor(4) as pool:
        answers = pool.map(lambda _: httpx.post(f"{server.url}/estimate", json=EIGENVALUES, timeout=30), range(12))
        assert {answer.json()["q_hat"] for answer in answers} == {2}
        counted = 'spikegap_requests_total{method="POST",route="/estimate",status="200"} 12.0'
        assert any(counted in httpx.get(f"{server.url}/metrics").text for _ in range(20))
        children = psutil.Process(server.process.pid).children(recursive=True)
        assert len(children) >= 2
        server.process.send_signal(ending)
        wait_until_gone(children)


def test_starting_imports_no_heavy_library():
    heavy = "{'scipy', 'matplotlib', 'polars', 'pyarrow', 'pandas', 'distributed'}"
    script = f"import sys, service.cli.app, service.app; service.app.create_app(); print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
