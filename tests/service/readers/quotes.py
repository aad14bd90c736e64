"""Daily bars of a few stocks, and the ways in which vendors write one stock's."""

import numpy as np
import pandas as pd

DAYS = pd.bdate_range("2022-01-03", periods=60, name="Date")


def make_bars(seed):
    rng = np.random.default_rng(seed)
    moves = np.c_[rng.normal(0, 0.005, len(DAYS)), rng.normal(0, 0.015, len(DAYS))]
    opens, closes = (50 * np.exp(moves.cumsum())).reshape(-1, 2).T
    bars = {
        "Open": opens,
        "High": np.maximum(opens, closes) + rng.exponential(0.2, len(DAYS)),
        "Low": np.minimum(opens, closes) - rng.exponential(0.2, len(DAYS)),
        "Close": closes,
        "Volume": rng.integers(10**5, 10**6, len(DAYS)),
    }
    return pd.DataFrame(bars, DAYS).round(2)


BARS = {ticker: make_bars(seed) for seed, ticker in enumerate(["AAA", "BRK.B", "CCC", "DDD", "EEE"])}
CLOSES = pd.DataFrame({ticker: bars.Close for ticker, bars in BARS.items()})


def newest_first(bars, names):
    """The close comes first, and dates are American."""
    return bars[["Close", "Open", "High", "Low", "Volume"]][::-1].set_axis(names, axis=1).to_csv(date_format="%m/%d/%Y")


VENDORS = {
    "plain": lambda bars: bars.to_csv(),
    "adjusted": lambda bars: (2 * bars).assign(**{"Adj Close": bars.Close}).to_csv(),
    "zoned, with events": lambda bars: bars.tz_localize("America/New_York").assign(Dividends=0.0).to_csv(),
    "close or last": lambda bars: newest_first(bars.map("${}".format), ["Close/Last", "Open", "High", "Low", "Volume"]),
    "price": lambda bars: newest_first(
        bars.assign(Volume=bars.Volume.map("{}K".format)), ["Price", "Open", "High", "Low", "Vol."]
    ),
    "brackets": lambda bars: (
        bars.reset_index()
        .assign(ticker="X", per="D", openint=0)
        .rename(columns=lambda name: f"<{name.upper()}>")
        .to_csv(index=False, date_format="%Y%m%d")
    ),
    "numbered": lambda bars: bars.set_axis([f"{n}. {name.lower()}" for n, name in enumerate(bars, 1)], axis=1).to_csv(),
    "Polish": lambda bars: bars.to_csv(header=["Otwarcie", "Najwyzszy", "Najnizszy", "Zamkniecie", "Wolumen"]),
    "Chinese": lambda bars: newest_first(bars, ["收盘", "开盘", "最高", "最低", "成交量"]),
    "no header": lambda bars: bars.set_axis(DAYS.as_unit("ms").astype("int64")).to_csv(header=False),
    "close and volume": lambda bars: bars[["Volume", "Close"]].to_csv(),
}
