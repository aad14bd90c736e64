"""The client and the library give the same answer for the same frame."""

from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest

import estimator
from tests.panels import codes, factor_panel

DATA = factor_panel(96, 12, seed=3, spikes=(30, 12))
DAYS = pd.date_range("2024-01-01", periods=96)
AWKWARD = ["hour", "year", "read", "date", "index", "id", "Close", "Volume", "write_ipc", "Total", "none", "Unnamed: 0"]
PLAIN = pd.DataFrame(DATA, columns=AWKWARD)
CALENDAR = PLAIN.assign(hour=np.arange(96) % 24, year=2000 + np.arange(96), id=np.arange(96))
SHUFFLED = np.random.default_rng(0).permutation(96)
FRAMES = {
    "awkward names": PLAIN,
    "columns that look like labels": CALENDAR,
    "the same in polars": pl.from_pandas(CALENDAR),
    "an array that counts up": CALENDAR.to_numpy()[:, 1:],
    "numbers that look like codes": PLAIN.mask(DATA > 4, -99.99),
    "newest first": CALENDAR.set_index(DAYS)[::-1],
    "falling years": PLAIN.set_index(2100 - np.arange(96)),
    "shuffled numbers": PLAIN.set_index(SHUFFLED),
    "dates as text": PLAIN.set_index(DAYS.strftime("%Y-%m-%d")).iloc[SHUFFLED],
    "day-first text": PLAIN.set_index(DAYS.strftime("%d/%m/%Y"))[::-1],
    "words": PLAIN.set_index(pd.Index([*(f"r{j}" for j in range(95)), "Total"])),
    "months": PLAIN.set_index(pd.period_range("2010-01", periods=96, freq="M"))[::-1],
    "repeated dates": PLAIN.set_index(DAYS[np.arange(96) // 2]),
    "polars with dates last": pl.from_pandas(CALENDAR.assign(when=DAYS)[::-1]),
    "holes": PLAIN.mask(np.random.default_rng(0).random(DATA.shape) < 0.1).astype("Float64"),
    "NaN in polars": pl.DataFrame(np.where(DATA > 4, np.nan, DATA)),
    "single precision, in Tokyo": PLAIN.astype("float32").set_index(DAYS.tz_localize("Asia/Tokyo"))[::-1],
    "an empty row and column": PLAIN.assign(id=np.nan).reindex(range(97)),
    "numbered columns": pd.DataFrame(DATA, columns=range(2001, 2013)),
}


def assert_same(client, frame, **options):
    options |= {"method": "robust", "include": ["loadings", "residuals"], "half_life": 30}
    ours, theirs = client.estimate(frame, **options), estimator.estimate(frame, **options)
    for name in ("q_hat", "q_major", "q_range", "n", "p"):
        assert getattr(ours, name) == getattr(theirs, name)
    assert codes(ours) == codes(theirs)
    assert ours.loadings.index == list(theirs.loadings.index)
    assert ours.residuals.data == pytest.approx(theirs.residuals.data, nan_ok=True, abs=1e-6)


@pytest.fixture(params=["arrow", "json"])
def either_way(request, monkeypatch):
    """Frames travel as JSON where pyarrow isn't installed."""
    if request.param == "json":
        monkeypatch.setattr("spikegap.encoding.find_spec", lambda name: None)


@pytest.mark.parametrize("name", FRAMES)
def test_frames(client, name, either_way):
    assert_same(client, FRAMES[name])


@pytest.mark.parametrize("start", ["2024-02", date(2024, 2, 1), DAYS[31], DAYS.to_numpy()[31]])
def test_a_period_and_a_universe(client, start):
    frame = CALENDAR.set_index(DAYS).assign(note="text")
    assert_same(client, frame, start=start, end=DAYS[-3], exclude=["note", "id"])


def test_more_names_than_fit_in_an_address(client):
    frame = pd.DataFrame(
        factor_panel(30, 900, seed=1, spikes=(900,)), columns=[f"{j}, {'Inc ' * 12}." for j in range(900)]
    )
    assert_same(client, frame, select=frame.columns[5:], center=False)


def test_frames_that_only_the_server_can_read_are_still_guessed_at(client, either_way):
    wide = pd.DataFrame(DATA, DAYS.rename("date"), pd.Index(list("abcdefghijkl"), name="ticker"))
    long = wide.stack().rename("value")
    for frame in (wide.reset_index(), long.reset_index(), long.to_frame(), pl.from_pandas(long.reset_index())):
        result = client.estimate(frame)
        assert (result.q_hat, result.n, result.p) == (estimator.estimate(wide).q_hat, 96, 12)
