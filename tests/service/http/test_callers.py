"""Real clients, and the corners of HTTP that they use."""

import gzip
import json
import re
import shutil
import socket
import subprocess
import urllib.error
import urllib.request
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect

from tests.service.calls import EIGENVALUES, assert_problem
from tests.support.browser import CHROMIUM, chromium
from tests.support.servers import Server

ROOT = Path(__file__).parents[3]
PRICES = ROOT / "examples/synthetic_prices.csv"
BODY = json.dumps(EIGENVALUES).encode()
H2C = b"Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n"
LAST = b"GET /healthz HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n"


@pytest.fixture(scope="module")
def server():
    limits = {"SPIKEGAP_MAX_BODY_MB": 1, "SPIKEGAP_BODY_TIMEOUT_SECONDS": 2, "SPIKEGAP_KEEP_ALIVE_SECONDS": 2}
    with Server(limits) as running:
        yield running
        assert "Traceback" not in running.log


def exchange(server, *pieces):
    """All that the server sends until it closes the connection."""
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as connection:
        for piece in pieces:
            connection.sendall(piece)
        return connection.makefile("rb").read()


@pytest.mark.parametrize(
    ("language", "command"),
    [
        ("sh", ["curl", "sh", "count.sh"]),
        ("java", ["javac", "java", "Count.java"]),
        ("js", ["node", "node", "count.mjs"]),
        ("r", ["Rscript", "Rscript", "count.R"]),
    ],
)
def test_the_calls_in_the_docs_work(server, tmp_path, language, command):
    needed, program, script = command
    if not shutil.which(needed):
        pytest.skip(f"{needed} isn't installed")
    (code,) = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs/callers.md").read_text(encoding="utf-8"), re.S)
    (tmp_path / script).write_text(code.replace("http://127.0.0.1:8000", server.url))
    shutil.copy(PRICES, tmp_path / "prices.csv")
    run = subprocess.run([program, script], cwd=tmp_path, capture_output=True, text=True)
    if "there is no package called" in run.stderr:
        pytest.skip("R lacks httr or jsonlite")
    assert run.returncode == 0, run.stderr
    answer = json.loads(run.stdout)
    assert answer == 3 or answer["q_hat"] == 3


@pytest.mark.parametrize(
    "framed",
    [
        b"Content-Length: %d\r\n\r\n%b" % (len(BODY), BODY),
        b"Transfer-Encoding: chunked\r\n\r\n%x\r\n%b\r\n0\r\n\r\n" % (len(BODY), BODY),
    ],
    ids=["length", "chunks"],
)
def test_an_offer_to_upgrade_is_ignored_on_every_request_of_a_connection(server, framed):
    post = b"POST /estimate HTTP/1.1\r\nHost: x\r\n" + H2C + framed
    get = b"GET /healthz HTTP/1.1\r\nHost: x\r\n" + H2C + b"\r\n"
    answers = exchange(server, post + get + post + LAST)
    assert (answers.count(b"HTTP/1.1 200"), answers.count(b'"q_hat":2,"sigma2_hat"')) == (4, 2)


def test_a_client_that_sends_everything_before_it_reads_gets_its_413(server):
    with pytest.raises(urllib.error.HTTPError) as refusal:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{server.url}/estimate", bytes(30 << 20))
    with refusal.value as answer:
        assert (answer.code, json.load(answer)["code"]) == (413, "body_too_large")


@pytest.mark.parametrize("expect_header", [b"", b"Expect: 100-continue\r\n"])
def test_a_refused_body_that_never_comes_is_not_awaited_for_ever(server, expect_header):
    answer = exchange(
        server, b"POST /estimate HTTP/1.1\r\nHost: x\r\nContent-Length: 9999999\r\n%b\r\n" % expect_header
    )
    assert answer.startswith(b"HTTP/1.1 413")


def test_unescaped_letters_in_a_query_are_read_as_utf_8(server):
    table = "année,a,b,c\n" + "".join(f"{row},{row % 3},{row % 5},{row * row % 7}\n" for row in range(30))
    head = f"POST /estimate?label_column=année HTTP/1.1\r\nHost: x\r\nContent-Length: {len(table.encode())}\r\n\r\n"
    assert b'"n":30,"p":3' in exchange(server, (head + table).encode() + LAST)


@pytest.mark.parametrize(
    "sent", [b"GET /a b HTTP/1.1\r\n\r\n", b"\x16\x03\x01\x02\x00", b"CONNECT localhost:1 HTTP/1.1\r\n\r\n"]
)
def test_broken_http_gets_a_problem_that_says_why(server, sent):
    head, body = exchange(server, sent).split(b"\r\n\r\n")
    assert head.startswith(b"HTTP/1.1 400")
    assert json.loads(body)["code"] == "invalid_http"


@pytest.mark.parametrize("afterwards", [b"", b"\r\n"])
def test_an_idle_connection_is_closed_even_after_a_blank_line(server, afterwards):
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as connection:
        connection.sendall(b"HEAD /healthz HTTP/1.1\r\nHost: x\r\n\r\n")
        assert connection.recv(4096).startswith(b"HTTP/1.1 200")
        connection.sendall(afterwards)
        assert connection.recv(4096) == b""


def test_head_is_get_without_the_body(server):
    with httpx.Client(base_url=server.url, timeout=30) as client:
        for path in ("/", "/docs", "/healthz", "/readyz", "/methods", "/simulate", "/simulate/none", "/openapi.json"):
            head, get = client.head(path), client.get(path)
            assert (head.status_code, head.content) == (get.status_code, b"")
            assert int(head.headers["content-length"]) == len(get.content)
        assert 'method="HEAD",route="/methods",status="200"' in client.get("/metrics").text


def test_allow_lists_every_method_of_the_path(api):
    allowed = {
        "/simulate": "GET, HEAD, POST",
        "/simulate/some-id": "DELETE, GET, HEAD",
        "/estimate": "POST",
        "/methods": "GET, HEAD",
        "/static/page.css": "GET, HEAD",
    }
    for path, methods in allowed.items():
        assert_problem(response := api.put(path), 405)
        assert response.headers["allow"] == methods
    assert api.head("/estimate").status_code == 405


def test_a_trailing_slash_needs_no_redirect(api):
    assert api.post("/estimate/", json=EIGENVALUES, follow_redirects=False).json()["q_hat"] == 2
    assert "../static/swagger/swagger-ui.css" in api.get("/docs/", follow_redirects=False).text
    assert api.get("/static", follow_redirects=False).status_code == 404


def test_a_simulation_may_be_sent_in_gzip(api):
    def post(body, encoding="gzip"):
        return api.post("/simulate", content=gzip.compress(body), headers={"content-encoding": encoding})

    request = json.dumps({"spikes": [5], "p": 10, "n": 30, "replications": 2}).encode()
    assert post(request).status_code == 202
    assert_problem(post(request + b" " * 10**6), 413, "body_too_large", "fixed for this route")
    assert_problem(post(request, "br"), 415, "unsupported_encoding")


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium isn't on PATH")
def test_a_file_can_be_uploaded_in_the_api_explorer(server):
    with chromium() as browser:
        page = browser.new_page()
        page.set_default_timeout(60_000)
        page.goto(f"{server.url}/docs")
        operation = page.locator("#operations-estimate-estimate")
        operation.locator(".opblock-summary-control").click()
        operation.get_by_role("button", name="Try it out").click()
        operation.locator(".body-param-content-type select").select_option("multipart/form-data")
        operation.locator("[data-param-name=transform] select").select_option("log_returns")
        operation.locator("input[type=file]").set_input_files(PRICES)
        operation.get_by_role("button", name="Execute").click()
        expect(operation.locator(".live-responses-table")).to_contain_text('"q_hat": 3', timeout=60_000)
