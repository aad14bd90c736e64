"""`asynchronous_columns`."""

import numpy as np
import pandas as pd
import pytest

from estimator import estimate, estimate_rolling
from tests.panels import codes


def prices(closing_hours, *, days=500, seed=0):
    """One factor that moves around the clock, seen by each column at its own hour."""
    rng = np.random.default_rng(seed)
    factor = rng.standard_t(5, (days, 24)).cumsum().reshape(days, 24) / np.sqrt(24)
    noise = rng.standard_t(5, (days, len(closing_hours))).cumsum(axis=0)
    names = [f"at{hour}_{number}" for number, hour in enumerate(closing_hours)]
    return pd.DataFrame(np.exp(0.01 * (factor[:, closing_hours] + noise)), pd.bdate_range("2020", periods=days), names)


def warning_of(result):
    return next((each for each in result.warnings if each.code == "asynchronous_columns"), None)


@pytest.mark.parametrize("hours", [[6] * 10 + [21] * 10, [6] * 5 + [21] * 60, [6] * 60 + [21] * 5])
def test_markets_that_close_apart_are_named(hours):
    warning = warning_of(estimate(prices(hours), transform="log_returns"))
    followers, leaders = warning.message.split(" follow ")
    assert ("at6_" in followers, "at21_" in followers, "at21_" in leaders, "at6_" in leaders) == (True, False) * 2
    assert warning.suggestion == {"frequency": "week"}
    assert not warning_of(estimate(prices(hours), transform="log_returns", **warning.suggestion))


def test_rolling_counts_and_returns_are_warned_too():
    returns = prices([6] * 10 + [21] * 10).pct_change()
    returns.iloc[:50, 0] = np.nan
    assert warning_of(estimate_rolling(returns, window=300, step=150))
    assert warning_of(estimate(returns * np.logspace(-3, 3, 20) + 1)).suggestion is None


@pytest.mark.parametrize("seed", range(5))
def test_one_market_is_quiet_though_its_returns_are_autocorrelated(seed):
    levels = prices([21] * 30, seed=seed)
    for frame in (levels.pct_change(), levels.rolling(3).mean().pct_change(), levels):
        assert not warning_of(estimate(frame))


def test_monthly_series_may_lead_each_other():
    frame = prices([6] * 10 + [21] * 10).set_axis(pd.period_range("1970", periods=500, freq="M"))
    assert not warning_of(estimate(frame, transform="log_returns"))


def test_real_markets(shared):
    london, new_york = (
        pd.read_csv(shared / "data" / name, index_col=0, parse_dates=True)["2013":].dropna(axis=1)
        for name in ("ftse100_prices.csv.gz", "us20_prices.csv")
    )
    tables = (london, new_york, london.join(new_york, how="inner"))
    warned = ["asynchronous_columns" in codes(estimate(table, transform="log_returns")) for table in tables]
    assert warned == [False, False, True]
