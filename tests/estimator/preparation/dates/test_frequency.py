"""`frequency`, and the warning and refusals that suggest it."""

import numpy as np
import pandas as pd
import pytest

from estimator import InputError, Options, estimate, estimate_from_eigenvalues, estimate_rolling
from estimator.preparation.dates import frequency
from estimator.preparation.dates.from_labels import dates_of
from estimator.preparation.panel import panel_of
from tests.panels import codes, factor_panel

RETURNS = 0.01 * factor_panel(150, 12, seed=4, spikes=(20,))
PRICES = pd.DataFrame(100 * np.exp(RETURNS.cumsum(axis=0)), pd.bdate_range("2022-01-03", periods=150))
MONTHS = PRICES.set_axis(pd.date_range("2005-01-01", periods=150, freq="MS"))
HOURS = PRICES.set_axis(pd.date_range("2024-05-01", periods=150, freq="h"))
PANDAS_PERIODS = {"minute": "min", "hour": "h", "day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}


def restamped(frame, shifts):
    """Move each column's stamps by its own shift."""
    columns = [frame[name].set_axis(frame.index + shift) for name, shift in zip(frame, shifts, strict=True)]
    return pd.concat(columns, axis=1, sort=True)


def with_live_rows(frame, *, beside_the_close):
    live = restamped(frame[-1:], pd.to_timedelta(900 + np.arange(12), "min"))
    return pd.concat([frame if beside_the_close else frame[:-1], live])


def seconds_late(frame):
    return restamped(frame, pd.to_timedelta(np.random.default_rng(0).uniform(0, 200, (12, 1)).ravel(), "s"))


def in_zones(frame, *zones, hour=0):
    """Each column at that hour in its own zone. pandas joins them in UTC."""
    local = frame.shift(hour, freq="h")
    return pd.concat([local[name].tz_localize(zones[name % len(zones)]) for name in frame], axis=1, sort=True)


INTERLEAVED = {
    "midnights in UTC": (in_zones(PRICES, "Asia/Tokyo", "Europe/London", "America/New_York"), "day", PRICES),
    "the same without a zone": (in_zones(PRICES, "Asia/Kolkata", "Europe/Paris").tz_localize(None), "day", PRICES),
    "month starts in UTC": (in_zones(MONTHS, "Asia/Tokyo", "Europe/London", "America/New_York"), "month", MONTHS),
    "midnights in New York's time": (
        in_zones(PRICES, "Asia/Tokyo", "Europe/London", "America/New_York").tz_convert("America/New_York"),
        "day",
        PRICES,
    ),
    "closes in UTC": (in_zones(PRICES, "Europe/Paris", "America/New_York", hour=16), "day", PRICES),
    "two zones": (restamped(PRICES, pd.to_timedelta([0] * 4 + [5] * 8, "h")), "day", PRICES),
    "month starts and ends": (restamped(MONTHS, [pd.Timedelta(0)] * 3 + [pd.offsets.MonthEnd()] * 9), "month", MONTHS),
    "one column at month ends": (restamped(MONTHS, [pd.Timedelta(0)] * 11 + [pd.offsets.MonthEnd()]), "month", MONTHS),
    "seconds apart": (seconds_late(HOURS), "hour", HOURS),
    "a live last row": (with_live_rows(PRICES, beside_the_close=False), "day", PRICES),
    "a live row after the close": (with_live_rows(PRICES, beside_the_close=True), "day", PRICES),
}


def suggestion_for(count, frame, **options):
    try:
        warnings = count(frame, **options).warnings
    except InputError as error:
        return error.suggestion
    return next((warning.suggestion for warning in warnings if warning.code == "unaligned_rows"), None)


@pytest.mark.parametrize("transform", ["log_returns", "none"])
@pytest.mark.parametrize("name", INTERLEAVED)
def test_the_suggestion_gives_the_answer_of_the_aligned_table(name, transform):
    frame, period, aligned = INTERLEAVED[name]
    suggestion = suggestion_for(estimate, frame, transform=transform)
    assert suggestion["frequency"] == period
    assert suggestion_for(estimate_rolling, frame, transform=transform, window=100, step=10**4) == suggestion
    joined = estimate(frame, transform=transform, **suggestion)
    expected = estimate(aligned, transform=transform)
    assert (joined.n, joined.p, codes(joined)) == (expected.n, expected.p, codes(expected))
    assert joined.sigma2_hat == pytest.approx(expected.sigma2_hat)


def test_ticks_are_given_the_shortest_period_that_fills_the_table():
    rng = np.random.default_rng(0)
    ticks = np.full((6000, 12), np.nan)
    ticks[np.arange(6000), rng.integers(12, size=6000)] = rng.uniform(90, 110, 6000)
    stamps = pd.date_range("2024-05-01", periods=6000, freq="30s")
    assert suggestion_for(estimate, pd.DataFrame(ticks, stamps), transform="returns") == {"frequency": "hour"}


HOLES = np.random.default_rng(1).random(PRICES.shape)
SECONDS = pd.to_timedelta(np.random.default_rng(2).uniform(0, 2e5, 150), "s").sort_values()


@pytest.mark.parametrize(
    "frame",
    [
        PRICES.mask(HOLES < 0.6),
        HOURS.mask(HOLES < 0.3),
        PRICES.mask(np.arange(150)[:, None] < 12 * np.arange(12)),
        PRICES.mask(HOLES < 0.05).set_axis(PRICES.index[0] + SECONDS),
        MONTHS.resample("D").asfreq(),
    ],
    ids=["sparse", "sparse hours", "late starts", "a survey's times", "empty rows between"],
)
def test_real_holes_suggest_nothing(frame):
    panel, _ = panel_of(frame, Options(), columns=None, index=None, sort_by_date=True)
    assert panel.notices == ()


@pytest.mark.parametrize("zone", [None, "Asia/Kolkata"])
@pytest.mark.parametrize("period", PANDAS_PERIODS)
def test_each_column_keeps_its_last_value_as_in_pandas(period, zone, monkeypatch):
    monkeypatch.setattr(frequency, "_CELLS_AT_A_TIME", 1000)
    rng = np.random.default_rng(3)
    span = pd.Period("1969-12-01", PANDAS_PERIODS[period]) + np.array([0, 40])
    stamps = span[0].start_time + (span[1].start_time - span[0].start_time) * rng.random(150)
    frame = PRICES.mask(HOLES < 0.5).set_axis(pd.DatetimeIndex(stamps))
    expected = frame.sort_index().groupby(lambda stamp: stamp.to_period(PANDAS_PERIODS[period])).last()
    joined = frequency.joined_by_period(frame.to_numpy(), dates_of(frame.index.tz_localize(zone)), period)
    np.testing.assert_array_equal(joined.values, expected)
    assert frame.index[joined.last_rows].to_period(PANDAS_PERIODS[period]).equals(expected.index)


def test_a_weekly_window_is_replayed_by_its_end_and_knows_nothing_later():
    options = {"frequency": "week", "transform": "log_returns"}
    prices = PRICES.mask(HOLES < 0.1)
    windows = estimate_rolling(prices, window=20, step=4, **options).windows
    assert [pd.Timestamp(window.end).day_name() for window in windows] == ["Friday"] * 3
    assert estimate_rolling(prices[: windows[1].end], window=20, step=4, **options).windows == windows[:2]
    replayed = estimate(prices, end=windows[1].end, last=20, **options)
    assert replayed.sigma2_hat == pytest.approx(windows[1].sigma2_hat)


def test_days_that_overlap_across_zones_are_cut_whole():
    frame = in_zones(PRICES, "Asia/Tokyo", "America/New_York")
    options = {"frequency": "day", "transform": "log_returns"}
    assert estimate(frame, end="2022-03-31", **options).sigma2_hat == pytest.approx(
        estimate(PRICES[:"2022-03-31"], transform="log_returns").sigma2_hat
    )


def test_sunday_evenings_of_hourly_rows_stay_on_their_day():
    hours = pd.date_range("2024-01-07 22:00", "2024-01-12 21:00", freq="h", tz="UTC")
    result = estimate(RETURNS[:120], index=hours, frequency="day", keep_last=True)
    assert result.sigma2_hat == pytest.approx(estimate(RETURNS[[1, 25, 49, 73, 97, 119]]).sigma2_hat)


def test_a_market_that_trades_from_sunday_to_thursday_keeps_its_days():
    days = pd.bdate_range("2024-01-07", periods=25, freq="C", weekmask="Sun Mon Tue Wed Thu")
    hours = days.repeat(6) + pd.to_timedelta(np.tile(np.arange(10, 16), 25), "h")
    result = estimate(RETURNS, index=hours, frequency="day", keep_last=True)
    assert result.sigma2_hat == pytest.approx(estimate(RETURNS[5::6]).sigma2_hat)


def test_values_that_may_be_returns_are_not_dropped_unasked():
    with pytest.raises(InputError, match="several values in one week") as refusal:
        estimate(RETURNS, index=PRICES.index, frequency="week")
    assert refusal.value.suggestion == {"keep_last": True}
    result = estimate(RETURNS, index=PRICES.index, frequency="week", keep_last=True)
    assert result.sigma2_hat == pytest.approx(estimate(RETURNS[4::5]).sigma2_hat)


def test_copied_rows_are_settled_by_the_suggestion():
    frame = pd.concat([PRICES, PRICES[-5:]])
    warning = next(each for each in estimate(frame, transform="diff").warnings if each.code == "repeated_dates")
    settled = estimate(frame, transform="diff", **warning.suggestion)
    assert (settled.n, codes(settled)) == (149, codes(estimate(PRICES, transform="diff")))


def test_eigenvalues_have_no_rows_to_join():
    with pytest.raises(InputError, match="frequency joins rows"):
        estimate_from_eigenvalues([5, 1, 1, 1], n=100, frequency="day")
