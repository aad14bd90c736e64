"""A mixed load on loopback: large uploads, rolling counts, plots, bad input, hang-ups, jobs and a simulation.

    python -m benchmarks.load [SECONDS] [--hang SECONDS] [--uploaders N] [--no-fairness]

Every answer is checked against the library's. It exits with 1 on a wrong answer, an unexpected status, or a job that
no caller was told of. With --hang the ledger is in PostgreSQL, which hangs for that long in the middle of the run:
first its table of jobs is locked, then its open connections are frozen. `benchmarks.fairness` follows.
"""

import argparse
import itertools
import json
import statistics
import sys
import time
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

import httpx
import numpy as np
import pandas as pd
import psutil

import estimator
from benchmarks import fairness
from benchmarks.wire import connect, npy_bytes, request_bytes
from estimator.arrays import FloatArray
from tests.support.data import factor_panel
from tests.support.postgres import Postgres, locked_jobs
from tests.support.servers import Server


@dataclass
class Probe:
    name: str
    url: str
    body: bytes | None = None
    status: int = 200
    expected: estimator.Estimate | None = None
    seconds: list[float] = field(default_factory=list)
    outcomes: Counter[str] = field(default_factory=Counter)

    def send(self, client: httpx.Client) -> None:
        started = time.perf_counter()
        outcome = self._exchange(client)
        self.seconds.append(time.perf_counter() - started)
        self.outcomes[outcome] += 1

    def _exchange(self, client: httpx.Client) -> str:
        response = client.request("GET" if self.body is None else "POST", self.url, content=self.body)
        if response.status_code != self.status:
            return _refusal(response)
        return self._judge(response.json()) if self.expected else "right"

    def _judge(self, answer: dict[str, Any]) -> str:
        assert self.expected
        is_close = abs(answer["sigma2_hat"] / self.expected.sigma2_hat - 1) <= 1e-6
        return "right" if answer["q_hat"] == self.expected.q_hat and is_close else "FAULT: wrong answer"


@dataclass
class JobProbe(Probe):
    """A count as a job. It takes the server at its word: a refused job is never asked for again."""

    accepted: set[str] = field(default_factory=set)

    def _exchange(self, client: httpx.Client) -> str:
        headers = {"Prefer": "respond-async", "Idempotency-Key": str(uuid.uuid4())}
        response = client.post(self.url, content=self.body, headers=headers)
        if response.json().get("code") == "job_unconfirmed":
            while _says_retry(response):
                time.sleep(1)
                response = client.post(self.url, content=self.body, headers=headers)
        if response.status_code != 202:
            return _refusal(response)
        self.accepted.add(response.json()["id"])
        location = response.headers["location"]
        while _says_retry(response) or (response.is_success and not response.json()["finished_at"]):
            time.sleep(0.1)
            response = client.get(location, params={"wait": 10})
        if not response.is_success:
            return _refusal(response)
        return self._judge(response.json()["result"]) if response.json()["result"] else "FAULT: the job failed"


def _says_retry(response: httpx.Response) -> bool:
    return response.status_code in (429, 503) and "retry-after" in response.headers


def _refusal(response: httpx.Response) -> str:
    return "told to retry" if _says_retry(response) else f"FAULT: status {response.status_code}"


def checked(name: str, body: bytes, data: FloatArray, method: str = "gap") -> Probe:
    return Probe(name, f"/estimate?method={method}", body, expected=estimator.estimate(data, method=method))


def callers_and_probes(uploaders: int) -> list[tuple[list[Probe], float]]:
    """For each caller, the probes that it sends in turn, and its pause between them."""
    large = factor_panel(2520, 500, seed=1)
    small = factor_panel(200, 40, seed=2)
    spectrum = {"eigenvalues": np.linalg.eigvalsh(np.cov(small, rowvar=False)).tolist(), "n": 199}
    uploads = [
        checked("large JSON", json.dumps({"data": large.tolist()}).encode(), large),
        checked("large CSV", pd.DataFrame(large).add_prefix("s").to_csv(index=False).encode(), large),
        checked("large .npy", npy_bytes(large), large),
        checked("large robust", npy_bytes(large), large, "robust"),
    ]
    others = [
        Probe("rolling", "/estimate/rolling?window=252&step=10", npy_bytes(large)),
        Probe("plot", "/estimate?format=png", npy_bytes(small)),
        Probe("bad input", "/estimate", b'{"data": [[1, 2], [3]]}', status=422),
        Probe("simulate", "/simulate", b'{"spikes": [7, 5], "p": 30, "n": 100, "replications": 100}', status=202),
    ]
    quick = [
        Probe("healthz", "/healthz"),
        checked("eigenvalues", json.dumps(spectrum).encode(), small),
        checked("small matrix", json.dumps({"data": small.tolist()}).encode(), small),
    ]
    job = JobProbe("large job", "/estimate", npy_bytes(large), expected=estimator.estimate(large))
    orders = itertools.cycle([uploads, uploads[::-1], uploads[2:] + uploads[:2]])
    return [*((next(orders), 0) for _ in range(uploaders)), (others, 0.2), (quick, 0.02), ([job], 1), ([job], 1)]


def call(url: str, probes: list[Probe], pause: float, deadline: float) -> None:
    with httpx.Client(base_url=url, timeout=120) as client:
        for probe in itertools.takewhile(lambda _: time.monotonic() < deadline, itertools.cycle(probes)):
            probe.send(client)
            time.sleep(pause)


def hang(postgres: Postgres, url: str, after: float, seconds: float) -> None:
    time.sleep(after)
    with locked_jobs(url):
        time.sleep(seconds / 2)
    time.sleep(1)  # the server opens new connections
    with postgres.frozen_backends(url):
        time.sleep(seconds / 2)


def stored_counts(url: str) -> set[str]:
    ids: set[str] = set()
    query = {"kind": "estimate", "limit": "500"}
    while True:
        page = httpx.get(f"{url}/jobs", params=query, timeout=120).raise_for_status().json()
        ids.update(job["id"] for job in page["jobs"])
        if not page["next_cursor"]:
            return ids
        query["cursor"] = page["next_cursor"]


def main(seconds: float, hang_seconds: float, uploaders: int) -> bool:
    callers = callers_and_probes(uploaders)
    memory = []
    abandoned = request_bytes("/estimate", bytes(10_000_000))[:3_000_000]
    with ExitStack() as stack:
        postgres = stack.enter_context(Postgres()) if hang_seconds else None
        database_url = postgres.new_database() if postgres else ""
        server = stack.enter_context(Server({"SPIKEGAP_DATABASE_URL": database_url}))
        pool = stack.enter_context(ThreadPoolExecutor(len(callers) + 1))
        endless = {"spikes": [7, 6, 5, 4], "p": 480, "n": 800, "replications": 50_000_000}
        httpx.post(f"{server.url}/simulate", json=endless, timeout=120).raise_for_status()
        deadline = time.monotonic() + seconds
        running = [pool.submit(call, server.url, probes, pause, deadline) for probes, pause in callers]
        if postgres:
            running.append(pool.submit(hang, postgres, database_url, (seconds - hang_seconds) / 2, hang_seconds))
        while time.monotonic() < deadline:
            with connect(server.port) as connection:
                connection.sendall(abandoned)
            memory.append(psutil.Process(server.process.pid).memory_info().rss / 2**20)
            time.sleep(0.5)
        for caller in running:
            caller.result()
        time.sleep(12)
        afterwards = psutil.Process(server.process.pid).memory_info().rss / 2**20
        stored = stored_counts(server.url)
    probes = {probe.name: probe for sent, _ in callers for probe in sent}.values()
    for probe in probes:
        middle, high = np.percentile(probe.seconds, [50, 95]) * 1e3
        print(f"{probe.name:14} median {middle:6.0f} ms, 95% within {high:6.0f} ms  {dict(probe.outcomes)}")
    fifths = [f"{statistics.median(part):.0f}" for part in np.array_split(memory, 5)]
    print(f"median server memory in each fifth of the run: {', '.join(fifths)} MB; idle afterwards {afterwards:.0f} MB")
    accepted = {job_id for probe in probes if isinstance(probe, JobProbe) for job_id in probe.accepted}
    print(f"counts accepted as jobs: {len(accepted)}; stored although refused, or twice: {len(stored - accepted)}")
    has_fault = any(outcome.startswith("FAULT") for probe in probes for outcome in probe.outcomes)
    return stored == accepted and not has_fault


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("seconds", type=float, nargs="?", default=600)
    parser.add_argument("--hang", type=float, default=0, metavar="SECONDS")
    parser.add_argument("--uploaders", type=int, default=3, help="callers that send large tables without a pause")
    parser.add_argument("--no-fairness", action="store_true")
    arguments = parser.parse_args()
    is_right = main(arguments.seconds, arguments.hang, arguments.uploaders)
    if not arguments.no_fairness:
        fairness.main()
    sys.exit(not is_right)
