"""Archives, workbooks and workspaces with a table for each instrument."""

import gzip

import numpy as np
import pandas as pd
import pytest

from service.readers import ReadLimits
from service.readers.formats.read_ahead import ReadAhead, until_failure
from tests.panels import codes
from tests.service.readers.formats.test_formats import workbook, zipped
from tests.service.readers.quotes import BARS, CLOSES, DAYS, VENDORS
from tests.service.readers.samples import CSV, assert_is_sample, read, refusal
from tests.support.data import written

FILES = {f"quotes/{ticker}.csv": bars.to_csv() for ticker, bars in BARS.items()}


def assert_is_closes(table, expected=CLOSES):
    np.testing.assert_allclose(table.values, expected)
    assert list(table.columns) == list(expected)
    assert list(table.index) == list(expected.index.strftime("%Y-%m-%d"))


@pytest.mark.parametrize("vendor", VENDORS)
def test_a_file_for_each_ticker_gives_the_closes(vendor):
    table = read(written(zipped, {f"{ticker}.txt": VENDORS[vendor](bars) for ticker, bars in BARS.items()}))
    assert_is_closes(table)
    assert set(codes(table)) - {"rows_reordered"} == {"joined_by_date"}
    assert table.reading.format == "zip+csv"


CONTAINERS = {
    "folders": lambda: written(zipped, {f"{ticker}/daily.csv": bars.to_csv() for ticker, bars in BARS.items()}),
    "gzip": lambda: written(zipped, {f"{name}.gz": gzip.compress(text.encode()) for name, text in FILES.items()}),
    "parquet": lambda: written(zipped, {f"{ticker}.parquet": bars.to_parquet() for ticker, bars in BARS.items()}),
    "lone columns": lambda: written(zipped, {f"{ticker}.csv": CLOSES[ticker].to_csv() for ticker in BARS}),
    "sheets": lambda: written(workbook, BARS),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_other_containers(name):
    assert_is_closes(read(CONTAINERS[name]()))


def test_options_choose_a_field_or_one_table():
    content = written(zipped, FILES)
    opens = read(content, field="open")
    assert_is_closes(opens, pd.DataFrame({ticker: bars.Open for ticker, bars in BARS.items()}))
    assert opens.reading.field == "Open"
    assert refusal(content, field="bid").code == "unknown_field"
    one = read(content, table="quotes/CCC.csv")
    np.testing.assert_allclose(one.values, BARS["CCC"])
    assert codes(one) == ["one_instrument"]
    assert read(content, guess=False, label_column="Date").values.shape == (60, 5)


def test_rows_meet_by_date():
    parts = {"AAA": BARS["AAA"][20:], "BRK.B": BARS["BRK.B"][:45][::-1], "CCC": BARS["CCC"].drop(DAYS[30])}
    table = read(written(zipped, {f"{ticker}.csv": bars.to_csv() for ticker, bars in parts.items()}))
    assert_is_closes(table, pd.DataFrame({ticker: bars.Close for ticker, bars in parts.items()}).sort_index())


def test_a_part_too_short_to_judge_follows_the_others():
    parts = {"new": BARS["AAA"][-5:], **BARS, "newer": BARS["CCC"][-6:]}
    table = read(written(zipped, {f"{ticker}.csv": VENDORS["Polish"](bars) for ticker, bars in parts.items()}))
    assert_is_closes(table, pd.DataFrame({ticker: bars.Close for ticker, bars in parts.items()}).sort_index())


def test_times_meet_as_instants_and_keep_their_clocks():
    stamps = (DAYS + pd.Timedelta(hours=8)).tz_localize("Asia/Tokyo")
    parts = {"a.csv": BARS["AAA"].set_axis(stamps), "b.csv": BARS["CCC"].set_axis(stamps.tz_convert("UTC"))}
    table = read(written(zipped, {name: bars.to_csv() for name, bars in parts.items()}))
    np.testing.assert_allclose(table.values, CLOSES[["AAA", "CCC"]])
    assert (table.index[0], str(table.index.row_dates.local[0])[:13]) == ("2022-01-02T23:00:00Z", "2022-01-03T08")


def test_a_repeated_date_is_kept():
    again = pd.concat([BARS["CCC"], BARS["CCC"][-1:] + 1])
    table = read(written(zipped, FILES | {"quotes/CCC.csv": again.to_csv()}))
    np.testing.assert_allclose(table.values[:-1], CLOSES)
    np.testing.assert_allclose(table.values[-1], [np.nan, np.nan, CLOSES.CCC.iloc[-1] + 1, np.nan, np.nan])
    assert codes(table).count("repeated_dates") == 1


@pytest.mark.parametrize("field", [None, "close"])
def test_other_parts_are_left_out_and_named(field):
    companies = pd.DataFrame({"weight": np.sin(range(30)), "size": np.cos(range(30))}).to_csv(index=False)
    table = read(written(zipped, {"companies.csv": companies, **FILES}), field=field)
    assert_is_closes(table)
    assert "'companies.csv'" in table.warnings[-1].message


def test_a_note_is_a_note_and_a_lost_ticker_a_doubt():
    others = {"README": "Daily bars.\n", "blank.csv": "\n", "rate.csv": CLOSES.AAA.rename("rate").to_csv()}
    table = read(written(zipped, others | FILES))
    assert_is_closes(table)
    assert (table.warnings[-1].code, table.warnings[-1].severity) == ("several_tables", "note")
    mistyped = BARS["AAA"].astype(object)
    mistyped.iloc[9, 3] = "oops"
    for members in ({"A.csv": mistyped.to_csv()} | FILES, FILES | {"A.csv": mistyped.to_csv()}):
        lost = read(written(zipped, members)).warnings[-1]
        assert (lost.severity, "'A.csv'" in lost.message, "'oops'" in lost.message) == ("doubt", True, True)


def test_a_panel_keeps_its_place():
    lone = {f"{ticker}.csv": CLOSES[ticker].to_csv() for ticker in BARS}
    assert_is_sample(read(written(zipped, {"panel.csv": CSV} | FILES | lone)))
    assert_is_sample(read(written(zipped, lone | {"panel.csv": CSV})))
    assert_is_sample(read(written(zipped, {"a.csv": CSV, "b.csv": CSV})))


def test_one_instrument_cut_into_periods_is_not_joined():
    table = read(written(zipped, {"1.csv": BARS["AAA"][:30].to_csv(), "2.csv": BARS["AAA"][30:].to_csv()}))
    assert set(codes(table)) == {"several_tables", "one_instrument"}


def test_limits_hold_for_the_joined_table_and_parts_share_their_memory():
    def copies(count):
        return written(zipped, {f"{number}.csv": FILES["quotes/AAA.csv"] for number in range(count)})

    def reserved_for(count):
        sizes = []
        read(copies(count), ReadLimits(reserve=sizes.append))
        return sum(sizes)

    assert reserved_for(12) < 2 * reserved_for(2)
    assert "the joined table" in refusal(copies(12), ReadLimits(max_cells=600)).detail


def test_reading_ahead_parses_a_file_a_few_times_and_fails_only_where_asked():
    fetches = []

    def fetch(positions):
        fetches.append(positions)
        return until_failure(1 / (position - 400) for position in positions)

    part = ReadAhead(fetch, 500)
    assert [part(position) for position in range(400)] == [1 / (position - 400) for position in range(400)]
    assert len(fetches) < 20
    with pytest.raises(ZeroDivisionError):
        part(400)
    assert (part(450), fetches[-1]) == (1 / 50, range(450, 451))
