"""The forecasts by which requests are queued, beside the CPU time that they really take.

python -m benchmarks.cost_forecasts
"""

import gzip
import time
from collections.abc import Iterator
from urllib.parse import parse_qsl

import numpy as np
import orjson
import pandas as pd

from benchmarks.wire import npy_bytes
from service import analysis
from service.capacity.memory import MemoryBudget, Reservation
from service.capacity.reading_costs import reading_seconds
from service.intake.opening import Upload
from service.settings import Settings
from tests.support.data import factor_panel, written

SHAPES = [(250, 60), (2520, 500), (40_000, 50), (200, 10_000)]
QUERIES = [
    "",
    "method=robust",
    "method=parallel_analysis",
    "compare=true",
    "transform=diff",
    "missing=model",
    "include=loadings,factors",
    "include=risk_model&half_life=60",
    "include=residuals&format=csv",
    "format=png",
    "window=120&step=60",
    "window=120&step=60&method=robust",
    "window=120&step=60&missing=model",
]


def files() -> Iterator[tuple[str, bytes]]:
    frame = pd.DataFrame(factor_panel(2520, 500, seed=1), pd.bdate_range("2010-01-01", periods=2520)).add_prefix("s")
    yield ".npy", npy_bytes(frame.to_numpy())
    yield "JSON", orjson.dumps({"data": frame.to_numpy().tolist()})
    yield "JSON records", frame.to_json(orient="records", date_format="iso").encode()
    yield "CSV", frame.to_csv().encode()
    yield "CSV, gzip", gzip.compress(frame.round(2).to_csv().encode(), 1)
    yield "CSV, quoted", frame.to_csv(quoting=1, decimal=",").encode()
    yield "long CSV", frame.stack().rename_axis(["date", "ticker"]).rename("value").to_csv().encode()
    yield "Parquet", written(lambda file: frame.to_parquet(file))


def show(name: str, forecast: float, spent: float) -> None:
    print(f"{name:56} forecast {forecast:7.3f} s, took {spent:7.3f} s{'  UNDER' * (spent > 2 * forecast + 0.02)}")


def main() -> None:
    settings = Settings()
    for name, body in files():
        for _ in range(2):  # the first time imports
            reservation, started = Reservation(MemoryBudget(settings.memory_mb)), time.process_time()
            analysis.read("estimate", Upload(body), settings, reservation)
        forecast = reading_seconds(body) + (reading_seconds(gzip.decompress(body)) if "gzip" in name else 0)
        show(f"reading {name}", forecast, time.process_time() - started)
    for rows, columns in SHAPES:
        # Heavy tails, unequal scales and late starts, as real returns have.
        rng = np.random.default_rng(1)
        data = factor_panel(rows, columns, seed=1) + rng.standard_t(4, (rows, columns)) * rng.lognormal(0, 0.4, columns)
        ragged = np.where(np.arange(rows)[:, None] < rng.integers(-rows, rows // 2, columns), np.nan, data)
        for query in QUERIES:
            upload = Upload(npy_bytes(ragged if "missing" in query else data), query=parse_qsl(query))
            reservation = Reservation(MemoryBudget(settings.memory_mb))
            asked = analysis.read("rolling" if "window" in query else "estimate", upload, settings, reservation)
            started = time.process_time()
            analysis.count(asked, reservation, for_plot="png" in query).render(asked.options.format)
            show(f"{rows} × {columns} {query}", asked.cost.seconds, time.process_time() - started)


if __name__ == "__main__":
    main()
