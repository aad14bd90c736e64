"""What the way through the server costs: a compressed file, a bomb, and a rolling request on all cores.

python -m benchmarks.scheduling
"""

import gzip
import time
from functools import partial

import httpx
import pandas as pd

import estimator
from benchmarks.timing import median_seconds
from benchmarks.wire import npy_bytes, post, request_bytes
from tests.support.data import factor_panel
from tests.support.servers import Server


def compressed_file(server: Server) -> None:
    text = pd.DataFrame(factor_panel(20_000, 500, seed=1)).add_prefix("s").to_csv(float_format="%.5f").encode()
    bodies = {"plain": text, "gzip": gzip.compress(text, 6)}
    calls = {name: partial(post, server.port, request_bytes("/estimate", body)) for name, body in bodies.items()}
    seconds = median_seconds(calls, rounds=5)
    ratio = seconds["gzip"] / seconds["plain"]
    print(f"{len(text) / 1e6:.0f} MB of CSV: {seconds['plain']:.2f} s, and {ratio:.2f} times that in gzip")


def bombs(server: Server) -> None:
    """Each has many members, so that its trailer doesn't give it away."""
    for name, unit in {"zero bytes": b"\0", "rows of CSV": b"0,0,0,0\n"}.items():
        member = gzip.compress(unit * ((16 << 20) // len(unit)), 6)
        body = member * (4_000_000 // len(member))
        started = time.perf_counter()
        code = httpx.post(f"{server.url}/estimate", content=body, timeout=60).json()["code"]
        print(f"4 MB of gzip, of {name}: {code} after {time.perf_counter() - started:.2f} s")


def rolling_request(server: Server) -> None:
    data = factor_panel(800, 500, seed=1)
    url = f"{server.url}/estimate/rolling?window=252&method=robust"
    send = partial(httpx.post, url, content=npy_bytes(data), timeout=600)
    seconds = median_seconds(
        {
            "one core": partial(estimator.estimate_rolling, data, window=252, method="robust"),
            "request": lambda: send().raise_for_status(),
            "job": lambda: send(headers={"Prefer": "respond-async, wait=600"}).raise_for_status(),
        },
        rounds=3,
    )
    gains = ", ".join(f"a {name} {seconds['one core'] / seconds[name]:.2f}" for name in ("request", "job"))
    print(f"rolling robust: {seconds['one core']:.1f} s on one core. Times as fast: {gains}")


def main() -> None:
    with Server() as server:
        compressed_file(server)
        bombs(server)
        rolling_request(server)


if __name__ == "__main__":
    main()
