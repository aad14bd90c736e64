"""Heavy work on a real server: it blocks nothing lighter, and ends with its caller or its server."""

import gzip
import re
import socket

import psutil
import pytest

from service.machine import usable_cores
from tests.panels import factor_panel
from tests.service.calls import assert_problem, npy
from tests.service.jobs.helpers import busy_workers, eventually, has_ended, http, workers
from tests.support.servers import Server

SMALL = npy(factor_panel(400, 100, seed=1))
# A small body, and minutes of work.
SLOW_URL = "/estimate/rolling?window=400"
SLOW_BODY = gzip.compress(npy(factor_panel(9000, 400, seed=1).astype("i1")), 1)


@pytest.fixture(scope="module")
def server():
    with Server({"SPIKEGAP_MAX_WAITING_REQUESTS": 1}) as running:
        yield running


def begin_slow_post(server):
    connection = socket.create_connection(("127.0.0.1", server.port), timeout=60)
    connection.sendall(f"POST {SLOW_URL} HTTP/1.1\r\nHost: x\r\nContent-Length: {len(SLOW_BODY)}\r\n\r\n".encode())
    connection.sendall(SLOW_BODY)
    return connection


def reserved(server):
    return float(re.search(r"^spikegap_memory_reserved_bytes (.*)", http.get(f"{server.url}/metrics").text, re.M)[1])


def test_slow_work_blocks_nothing_lighter_is_queued_within_bounds_and_is_killed_when_its_callers_leave(server):
    callers = [begin_slow_post(server) for _ in range(2)]
    busy = busy_workers(server, 2)
    before = eventually(lambda: (size := reserved(server)) > 200e6 and size)
    callers.append(begin_slow_post(server))
    eventually(lambda: reserved(server) > before + 25e6)  # its table

    assert http.post(f"{server.url}/estimate", content=SMALL).json()["q_hat"] == 4
    assert http.post(f"{server.url}/estimate/rolling?window=50", content=SMALL).status_code == 200
    refused = http.post(server.url + SLOW_URL, content=SLOW_BODY)
    assert_problem(refused, 503, "server_busy", "SPIKEGAP_MAX_WAITING_REQUESTS")
    assert refused.headers["retry-after"]
    assert len(workers(server)) == 2
    assert all(worker.nice() > psutil.Process(server.process.pid).nice() for worker in busy)

    for caller in reversed(callers):
        caller.close()
    eventually(lambda: reserved(server) == 0 and all(map(has_ended, busy)), seconds=10)
    assert "fault" not in server.log
    assert "Traceback" not in server.log


def test_a_request_whose_worker_dies_is_told_to_retry(server):
    with begin_slow_post(server) as caller:
        busy_workers(server, 1)[0].kill()
        answer = caller.recv(4096)
    assert answer.startswith(b"HTTP/1.1 503")
    assert b"retry-after" in answer


def test_a_count_that_a_shutdown_cuts_off_is_told_to_retry_and_its_worker_ends():
    with Server({"SPIKEGAP_DRAIN_SECONDS": 1}) as server, begin_slow_post(server) as caller:
        (busy,) = busy_workers(server, 1)
        server.stop()
        answer = caller.makefile("rb").read()
        assert answer.startswith(b"HTTP/1.1 503")
        assert b"retry-after" in answer
        assert has_ended(busy)
        assert "Traceback" not in server.log


@pytest.mark.skipif(usable_cores() < 2, reason="needs a second core")
def test_a_rolling_count_has_a_process_on_another_core_which_ends_with_its_caller(server):
    with begin_slow_post(server):
        (worker,) = busy_workers(server, 1)
        helper = eventually(worker.children)[0]
        eventually(lambda: sum(helper.cpu_times()[:2]) > 1.5)  # well past its imports
    eventually(lambda: has_ended(worker) and has_ended(helper), seconds=10)
