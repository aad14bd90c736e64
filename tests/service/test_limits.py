"""Past a limit the refusal names it. The readers' and the jobs' own limits are tested with them."""

import gzip
import io
import json
import sys

import httpx
import numpy as np
import pytest

from service.capacity.memory import Reservation
from tests.panels import factor_panel
from tests.service.calls import EIGENVALUES, assert_problem, npy
from tests.support.servers import SPIKEGAP, Server

DATA = factor_panel(400, 100, seed=1)


@pytest.mark.parametrize(
    ("setting", "value", "url", "body"),
    [
        ("max_body_mb", 0.1, "/estimate", npy(DATA)),
        ("max_body_mb", 0.1, "/estimate", [npy(DATA)]),
        ("max_cells", 999, "/estimate", json.dumps({"data": DATA.tolist()})),
        ("max_json_depth", 16, "/estimate", '{"data": ' + "[" * 100_000),
        ("max_dimension", 99, "/estimate", npy(DATA)),
        ("max_dimension", 49, "/estimate/rolling?window=50", npy(DATA)),
        ("max_answer_mb", 0.1, "/estimate?include=denoised_covariance", npy(DATA)),
        ("max_answer_mb", 0.02, "/estimate?include=factors", npy(DATA)),
        ("max_answer_mb", 0.01, "/estimate/rolling?window=50", npy(DATA)),
        ("max_answer_mb", 256, "/estimate?include=spectrum", '{"eigenvalues": [9, 2, 1], "n": 3, "p": 1e11}'),
        ("max_rolling_seconds", 0.01, "/estimate/rolling?window=50", npy(DATA)),
        ("memory_mb", 1, "/estimate", npy(DATA)),
    ],
)
def test_each_limit_is_named(make_api, setting, value, url, body):
    api = make_api(**{setting: value})
    assert_problem(api.post(url, content=body), 413, words=f"SPIKEGAP_{setting.upper()}")
    assert api.app.state.budget.reserved == 0
    assert api.post("/estimate", json=EIGENVALUES).status_code == 200


def test_when_memory_is_taken_large_requests_are_told_to_retry_and_small_ones_pass(make_api):
    api = make_api(memory_mb=20)
    other = Reservation(api.app.state.budget)
    other.reserve(int(18.5 * 2**20))
    response = api.post("/estimate", content=npy(DATA))
    assert_problem(response, 503, "server_busy", "SPIKEGAP_MEMORY_MB")
    assert response.headers["retry-after"] == "1"
    assert api.post("/estimate", json=EIGENVALUES).status_code == 200
    other.close()
    assert api.post("/estimate", content=npy(DATA)).status_code == 200


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is a Linux resource limit")
def test_default_limits_hold_under_a_cap_on_memory():
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)})
    oversized = {
        "a claimed shape": ("/estimate", header.getvalue()),
        "4 GB of gzip": ("/estimate", gzip.compress(b"1,2\n" * 2**22) * 256),
        "bytes that widen to doubles": ("/estimate", gzip.compress(npy(np.eye(9000, dtype=np.int8)), 1)),
        "a huge answer": ("/estimate?include=denoised_covariance", npy(factor_panel(5, 60_000, seed=1))),
        "days of windows": ("/estimate/rolling?window=9000&method=robust", npy(np.ones((90_000, 100), np.int8))),
        "nested JSON": ("/estimate", b"[" * 10**7),
        "a chunked body": ("/estimate", (bytes(2**20) for _ in range(300))),
    }
    capped = ["sh", "-c", 'ulimit -d 1200000 && exec "$@"', "sh", SPIKEGAP, "serve"]
    with Server(command=capped) as server, httpx.Client(base_url=server.url, timeout=60) as client:
        for url, body in oversized.values():
            assert_problem(client.post(url, content=body), 413, words="SPIKEGAP_")
        assert client.post("/estimate", content=npy(DATA)).json()["q_hat"] == 4
