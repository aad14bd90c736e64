"""Long tables, and downloads with several fields."""

import numpy as np
import pandas as pd
import pytest

from tests.panels import codes
from tests.service.readers.samples import FRAME, NAMES, assert_is_sample, read, refusal
from tests.support.data import written

LONG = FRAME.reset_index().melt("date", var_name="ticker")
FIELDS = pd.concat({"Open": FRAME + 1, "Close": FRAME + 2, "Adj Close": FRAME}, axis=1, names=["Price", "Ticker"])
BY_DATE = LONG.sort_values("date", kind="stable")
FILES = {
    "long": LONG.to_csv(index=False),
    "long by date, numbered": BY_DATE.to_csv(),
    "long, no header": LONG.to_csv(index=False, header=False),
    "long, value first": LONG[["value", "ticker", "date"]].to_csv(index=False, date_format="%Y%m%d"),
    "long with a sector": LONG.assign(sector=LONG.ticker.isin(["D", "E"]).map(str)).to_csv(index=False),
    "long with fields": LONG.rename(columns={"value": "close"}).assign(volume=7.5).to_csv(index=False),
    "long parquet index": LONG.set_index(["date", "ticker"]).to_parquet(),
    "long records": LONG.to_json(orient="records", date_format="iso"),
    "long merged cells": written(BY_DATE.set_index(["date", "ticker"]).to_excel),
    "fields": FIELDS.to_csv(),
    "fields under tickers": FIELDS.swaplevel(axis=1).to_csv(),
    "fields in merged cells": written(FIELDS.to_excel),
    "fields in parquet": FIELDS.to_parquet(),
    "fields in split": FIELDS.to_json(orient="split", date_format="iso"),
    "fields as suffixes": FIELDS.set_axis([f"{name}.{field}" for field, name in FIELDS.columns], axis=1).to_csv(),
}


@pytest.mark.parametrize("name", FILES)
def test_reads_as_the_wide_file(name):
    assert_is_sample(read(FILES[name]))


def test_field_option():
    table = read(FILES["fields"], field="open")
    np.testing.assert_allclose(table.values, FRAME + 1)
    assert (table.reading.field, table.warnings) == ("Open", ())
    assert "'Adj Close'" in refusal(FILES["fields"], field="bid").detail
    assert refusal(FRAME.to_csv(), field="close").code == "unknown_field"


def test_absent_pairs_are_missing():
    table = read(LONG.drop([3, 40]).to_csv(index=False))
    assert np.argwhere(np.isnan(table.values)).tolist() == [[3, 0], [10, 1]]
    assert codes(table) == ["pivoted"]


@pytest.mark.parametrize("heading", ["permno", "stock"])
def test_numbers_as_names(heading):
    numbered = LONG.assign(ticker=LONG.ticker.map(NAMES.index) * 7 + 10001).rename(columns={"ticker": heading})
    assert_is_sample(read(numbered.to_csv(index=False)), names=[str(10001 + 7 * place) for place in range(6)])


def test_numbers_as_times():
    table = read(LONG.assign(date=LONG.index % 30).rename(columns={"date": "t"}).to_csv(index=False))
    assert_is_sample(table, dates=[str(number) for number in range(30)])


def test_repeated_pairs():
    copy = LONG.iloc[[4]]
    table = read(pd.concat([LONG, copy]).to_csv(index=False))
    assert_is_sample(table)
    assert "repeated_dates" in codes(table)
    error = refusal(pd.concat([LONG, copy.assign(value=9.5)]).to_csv(index=False))
    assert "rows 6, 182 give different values for 'Alpha' at '2020-01-07'" in error.detail


def test_spellings_of_one_name_are_merged_unless_they_meet():
    retyped = LONG.copy()
    retyped.loc[0, "ticker"] = "ALPHA"
    assert_is_sample(read(retyped.to_csv(index=False)))
    assert read(LONG.replace({"E": "d"}).to_csv(index=False)).columns[3:5] == ["D", "d"]


def test_several_unknown_fields_need_a_choice():
    content = LONG.rename(columns={"value": "bid"}).assign(ask=LONG.value + 1).to_csv(index=False)
    assert "'bid', 'ask'" in refusal(content).detail
    assert_is_sample(read(content, field="bid"))
    assert read(content, pivot=False).values.shape == (180, 2)
    assert refusal(FRAME.to_csv(), pivot=True).code == "not_long"


def test_categories_beside_observations_are_not_long():
    table = read(FRAME.assign(site=list("ab") * 15, batch=list("xyz") * 10).to_csv(index=False))
    np.testing.assert_array_equal(table.values, FRAME)


@pytest.mark.parametrize(
    ("price", "volume"),
    [
        ("{}", "{}_Volume"),
        ("{}", "volume {}"),
        ("{}-Close", "{}-Volume"),
        ("{} - Adj. Close", "{} - Close"),
        ("{} (Close)", "{} (Open)"),
        ("{}_price", "{}_vol"),
        ("{}|PX_LAST", "{}|PX_VOLUME"),
        ("adj_close_{}", "turnover_{}"),
    ],
)
def test_volumes_beside_prices_are_another_field(price, volume):
    both = pd.concat([(FRAME + 9).rename(columns=volume.format), FRAME.rename(columns=price.format)], axis=1)
    table = read(both.to_csv())
    assert_is_sample(table)
    assert codes(table) == ["several_fields"]


def test_a_bare_name_is_a_price_without_a_volume_or_in_another_case():
    both = FRAME.join((FRAME.iloc[:, 1:] + 9).add_suffix("_Volume").rename(columns=str.lower))
    assert_is_sample(read(both.to_csv()))
    np.testing.assert_allclose(read(both.to_csv(), field="volume").values, FRAME.iloc[:, 1:] + 9)


@pytest.mark.parametrize(
    "names",
    [
        ["gold_price", "oil_price", "corn_price", "nyse_volume", "tin_price", "fx_vol"],
        ["US_price", "US_output", "DE_price", "DE_output", "FR_price", "FR_output"],
        ["LOW", "OPEN", "LAST", "AAPL", "MSFT", "BRK-B"],
        ["Value", "Momentum", "Low Vol", "High Yield", "Size", "Price"],
    ],
)
def test_variables_that_only_sound_like_fields_stay(names):
    table = read(FRAME.set_axis(names, axis=1).to_csv())
    assert_is_sample(table, names=names)
    assert not table.warnings


def with_fields(**columns):
    noise = np.random.default_rng(1).normal(size=(3, len(LONG)))
    return pd.DataFrame({"date": LONG.date, "a": noise[0], "b": noise[1], "c": noise[2], **columns})


def test_a_key_is_known_by_what_it_holds():
    stocks = LONG.ticker.map(NAMES.index) * 7 + 600000
    names = [str(600000 + 7 * place) for place in range(6)]
    long = with_fields(grade=np.random.default_rng(2).integers(20, 30, len(LONG)), close=LONG.value, Stkcd=stocks)
    assert_is_sample(read(long.to_csv(index=False)), names=names)
    numbered = long.assign(date=LONG.index % 30).rename(columns={"date": "period"})
    assert_is_sample(read(numbered.to_csv(index=False)), names=names, dates=[str(number) for number in range(30)])
    unnamed_fields = with_fields(Clsprc=LONG.value, Stkcd=stocks).to_csv(index=False)
    assert refusal(unnamed_fields).code == "ambiguous_field"
    assert_is_sample(read(unnamed_fields, field="Clsprc"), names=names)


def test_a_measurement_or_a_count_within_the_day_is_no_key():
    ages = np.random.default_rng(2).integers(20, 30, len(LONG))
    assert read(with_fields(price=LONG.value, age=ages).to_csv(index=False)).values.shape == (180, 5)
    slots = LONG.ticker.map(NAMES.index) + 1
    assert len(read(with_fields(d=LONG.value, slot=slots).to_csv(index=False)).values) == 180


def test_numbered_periods_are_sorted_when_the_first_series_starts_late():
    table = read(LONG.assign(date=LONG.index % 30).rename(columns={"date": "t"})[12:].to_csv(index=False))
    np.testing.assert_array_equal(table.values, FRAME.assign(Alpha=FRAME.Alpha[12:]))
    assert list(table.index) == [str(number) for number in range(30)]
