"""Counts over HTTP, as a multiple of the time of NumPy's Gram matrix and `eigvalsh` on one thread; and their memory.

python -m benchmarks.counting_speed [--prices PRICES.csv] [--only TEXT]
python -m benchmarks.counting_speed --memory
"""

import argparse
import json
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil
from threadpoolctl import threadpool_limits

from benchmarks.timing import median_seconds
from benchmarks.wire import npy_bytes, post, request_bytes
from estimator.arrays import FloatArray
from estimator.simulation import Model
from tests.support.families import FAMILIES
from tests.support.servers import Server

WINDOW = 252
ROLLING = f"/estimate/rolling?window={WINDOW}&method=robust"
EQUITY = "equity (noise)"


class Work(NamedTuple):
    request: bytes
    baseline: Callable[[], object]
    rounds: int


def four_factors(n: int, p: int, noise: str) -> FloatArray:
    spikes = tuple(strength * (1 + math.sqrt(p / n)) for strength in (100, 20, 12, 8))
    return Model(spikes, p, n, noise=FAMILIES[noise].noise).draw(np.random.default_rng(1))


def with_holes(data: FloatArray, share: float) -> FloatArray:
    return np.where(np.random.default_rng(2).random(data.shape) < share, np.nan, data)


def decompose(data: FloatArray) -> None:
    centred = data - data.mean(axis=0)
    np.linalg.eigvalsh(centred.T @ centred if data.shape[1] <= len(data) else centred @ centred.T)


def decompose_windows(data: FloatArray) -> None:
    for start in range(len(data) - WINDOW + 1):
        decompose(data[start : start + WINDOW])


def one_count(method: str, n: int, p: int, noise: str, *, loud: int = 0, missing: float = 0.0) -> Work:
    """The first `loud` columns are eight times as volatile as the median."""
    data = four_factors(n, p, noise)
    deviations = data.std(axis=0)
    data[:, :loud] *= 8 * np.median(deviations) / deviations[:loud]
    request = request_bytes(f"/estimate?method={method}", npy_bytes(with_holes(data, missing)))
    return Work(request, partial(decompose, data), rounds=15 if p <= 500 else 2)


def rolling_count() -> Work:
    data = four_factors(850, 500, EQUITY)
    return Work(request_bytes(ROLLING, npy_bytes(data)), partial(decompose_windows, data), rounds=2)


def rolling_count_of_prices(path: Path) -> Work:
    """The baseline takes a missing return as zero."""
    prices = pd.read_csv(path, index_col=0).sort_index()
    returns = np.nan_to_num(np.diff(np.log(prices.where(prices > 0).to_numpy()), axis=0))
    request = request_bytes(f"{ROLLING}&transform=log_returns", path.read_bytes(), "text/csv")
    return Work(request, partial(decompose_windows, np.ascontiguousarray(returns)), rounds=2)


def workloads(prices: Path | None) -> Iterator[tuple[str, Callable[[], Work]]]:
    yield "`robust`, 2520 × 500, equity-like", partial(one_count, "robust", 2520, 500, EQUITY)
    yield "`robust`, 2520 × 500, one loud column", partial(one_count, "robust", 2520, 500, EQUITY, loud=1)
    yield "`robust`, 2520 × 3000, ten loud columns", partial(one_count, "robust", 2520, 3000, EQUITY, loud=10)
    yield "rolling `robust`, 599 windows of 252 × 500", rolling_count
    if prices:
        yield f"rolling `robust` on `{prices.name}`", partial(rolling_count_of_prices, prices)
    yield "`gap`, 5000 × 5000", partial(one_count, "gap", 5000, 5000, "white")
    yield "`gap`, 2520 × 500, a fifth missing", partial(one_count, "gap", 2520, 500, "white", missing=0.2)


def print_times(prices: Path | None, only: str) -> None:
    print("| Request | Seconds | NumPy's | Ratio |\n| --- | --: | --: | --: |")
    with Server() as server:
        for name, make in workloads(prices):
            if only in name:
                work = make()
                tasks: dict[str, Callable[[], object]] = {
                    "api": partial(post, server.port, work.request),
                    "numpy": work.baseline,
                }
                api, plain = median_seconds(tasks, rounds=work.rounds).values()
                print(f"| {name} | {api:.3g} | {plain:.3g} | {api / plain:.2f} |", flush=True)


def answer_and_peak(server: Server, request: bytes) -> tuple[bytes, int]:
    """With the most bytes that the server and its workers held together meanwhile."""
    peak = 0
    parent = psutil.Process(server.process.pid)
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(post, server.port, request)
        while not answer.done():
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(each.memory_info().rss for each in (parent, *parent.children(recursive=True))))
            time.sleep(0.02)
    return answer.result(), peak


def print_memory() -> None:
    """Under the budget that a cap of 3 GB gives."""
    print("| A fifth missing | Count, of 4 | Seconds | Table, MB | All processes at their peak, MB |")
    print("| --- | --: | --: | --: | --: |")
    for n, p in ((25_200, 500), (250, 50_000), (1_000_000, 20)):
        body = npy_bytes(with_holes(four_factors(n, p, "white"), 0.2))
        request = request_bytes("/estimate?method=robust", body)
        with Server({"SPIKEGAP_MEMORY_MB": 1536}) as server:
            started = time.perf_counter()
            answer, peak = answer_and_peak(server, request)
            seconds = time.perf_counter() - started
        count = json.loads(answer)["q_hat"]
        print(f"| {n:,} × {p:,} | {count} | {seconds:.1f} | {len(body) >> 20} | {peak >> 20} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prices", type=Path, help="a CSV file with dates, and about 500 stocks' prices with holes")
    parser.add_argument("--only", default="", help="the rows whose names hold this text")
    parser.add_argument("--memory", action="store_true", help="large tables with holes, in place of the times")
    arguments = parser.parse_args()
    with threadpool_limits(1):
        if arguments.memory:
            print_memory()
        else:
            print_times(arguments.prices, arguments.only)


if __name__ == "__main__":
    main()
