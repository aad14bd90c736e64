"""How well factors last through a back-test, what `surprise` finds, and what the models cost.

python -m benchmarks.through_time names PRICES.csv …      cosines, names and replays
python -m benchmarks.through_time surprise [PRICES.csv …]  planted factors
python -m benchmarks.through_time speed [PRICES.csv …]     the time over that of the counts alone
python -m benchmarks.through_time memory                   a job's peak memory at ten times the rows
"""

import sys
import threading
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import pandas as pd
import psutil
from threadpoolctl import threadpool_limits

import estimator
from benchmarks.timing import median_seconds
from benchmarks.wire import npy_bytes
from estimator.through_time.surprise import surprise
from tests.support.markets import continuity, sector_returns
from tests.support.servers import Server

WINDOW = 252
STEP = 21
ROLLING: dict[str, Any] = {"window": WINDOW, "step": STEP, "method": "robust"}
TABLES = ["risk_model", "factor_returns", "residuals"]
PLANTED_STRENGTH = 12
PLANTED_COLUMNS = 100
PLANTINGS = 400


def names(market: str, prices: pd.DataFrame) -> None:
    for rotation in ("none", "varimax"):
        options: dict[str, Any] = {"transform": "log_returns", "rotation": rotation, "include": ["risk_model"]}
        windows = estimator.estimate_rolling(prices, **ROLLING, **options).windows
        cosines, used, fewest = continuity([window.risk_model for window in windows if window.risk_model])
        print(
            f"{market}, {prices.shape[1]} columns, rotation {rotation}: mean cosine {np.mean(cosines):.3f}, "
            f"{np.mean(np.less(cosines, 0.7)):.1%} under 0.7, least {min(cosines):.2f}; "
            f"{used} names, {used / fewest:.2f} times the fewest"
        )
    replays = (
        estimator.estimate(prices, method="robust", transform="log_returns", end=each.end, last=WINDOW)
        for each in windows
    )
    exact = sum(
        (window.q_hat, window.q_range, window.sigma2_hat) == (alone.q_hat, alone.q_range, alone.sigma2_hat)
        for window, alone in zip(windows, replays, strict=True)
    )
    print(f"{market}: end and last replay {exact} of {len(windows)} windows to the last digit")


def planted(market: str, prices: pd.DataFrame) -> None:
    """A factor with random loadings is added to the rows of a step. Its strength is in units of the specific risk."""
    rng = np.random.default_rng(0)
    columns = np.sort(rng.permutation(prices.shape[1])[:PLANTED_COLUMNS])
    returns = np.log(prices.iloc[:, columns].where(lambda cells: cells > 0).dropna(how="all")).diff()[1:]
    returns = returns.reset_index(drop=True)
    windows = estimator.estimate_rolling(returns, **ROLLING, include=["risk_model"]).windows
    quiet = [window.surprise for window in windows if window.surprise is not None]
    level = np.quantile(quiet, 0.95)
    found = []
    for number in rng.integers(len(windows) - 1, size=PLANTINGS):
        model = windows[number].risk_model
        assert model is not None
        rows = returns.loc[WINDOW + number * STEP :, list(model.exposures.index)].to_numpy()[:STEP]
        direction = rng.standard_normal(rows.shape[1])
        loadings = direction * np.sqrt(PLANTED_STRENGTH * np.array(model.specific_variances) / (direction @ direction))
        found.append((surprise(model, rows + np.outer(rng.standard_normal(STEP), loadings)) or 0) > level)
    print(
        f"{market}, {len(columns)} columns: median {np.median(quiet):.2f}, 95th centile {level:.2f}; "
        f"{np.mean(found):.0%} of the planted factors are over it"
    )


def speed(market: str, prices: pd.DataFrame) -> None:
    run = partial(estimator.estimate_rolling, prices, transform="log_returns", **ROLLING)
    seconds = median_seconds({"counts": run, "models": partial(run, include=TABLES)}, rounds=7)
    print(f"{market}: the counts take {seconds['counts']:.2f} s, and with models and residuals ", end="")
    print(f"{seconds['models'] / seconds['counts']:.2f} times that")


def memory() -> None:
    """The server's and its worker's resident memory at its peak, over what they hold after a small job."""
    measured = []
    for rows in (2520, 25_200):
        with Server({"SPIKEGAP_WORKERS": 1}) as server:
            process = psutil.Process(server.process.pid)
            _job(server, 600)
            idle = _resident(process)
            job = threading.Thread(target=_job, args=(server, rows))
            job.start()
            peak = 0
            while job.is_alive():
                peak = max(peak, _resident(process))
                time.sleep(0.005)
            newest = httpx.get(f"{server.url}/jobs").json()["jobs"][0]["id"]
            result = len(httpx.get(f"{server.url}/jobs/{newest}", timeout=60).content)
        measured.append((peak - idle, result))
        print(f"{rows} × 200: {(peak - idle) / 1e6:.0f} MB at the peak, for a result of {result / 1e6:.0f} MB")
    growth = np.array(measured[1]) / measured[0]
    print(f"ten times the rows: {growth[0]:.1f} times the memory, {growth[1]:.1f} times the result")


def _job(server: Server, rows: int) -> None:
    url = f"{server.url}/estimate/rolling?window={WINDOW}&step={STEP}&method=robust&include={','.join(TABLES)}"
    body = npy_bytes(sector_returns(rows, 200, seed=1).to_numpy())
    job = httpx.post(url, content=body, headers={"Prefer": "respond-async"}, timeout=60).json()
    while job["status"] in ("queued", "running"):  # a listing has no results, which would add to the peak
        time.sleep(0.2)
        job = httpx.get(f"{server.url}/jobs", timeout=60).json()["jobs"][0]
    assert job["status"] == "succeeded", job


def _resident(process: psutil.Process) -> int:
    total = 0
    for each in (process, *process.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += each.memory_info().rss
    return total


def main(measure: str, *paths: str) -> None:
    if measure == "memory":
        return memory()
    markets = {Path(path).name: pd.read_csv(path, index_col=0).sort_index() for path in paths}
    markets = markets or {"simulated": np.exp(sector_returns(2520, 500, seed=1, sectors=8).cumsum())}
    with threadpool_limits(1):
        for market, prices in markets.items():
            {"names": names, "surprise": planted, "speed": speed}[measure](market, prices)
    return None


if __name__ == "__main__":
    main(*sys.argv[1:])
