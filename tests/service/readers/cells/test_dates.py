"""Dates: their spellings, and the order of the rows."""

import numpy as np
import pandas as pd
import pytest

from estimator import InputError
from estimator.preparation.dates.spellings import date_span
from tests.panels import codes
from tests.service.readers.samples import DATES, FRAME, LINES, assert_is_sample, read, refusal


def labelled(labels, name="date"):
    return FRAME.iloc[: len(labels)].set_axis(pd.Index(labels, name=name)).to_csv()


@pytest.mark.parametrize("name", ["date", None])
@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m/%d/%y",
        "%d.%m.%y", "%y-%m-%d", "%d %b %Y", "%d-%b-%y", "%d%b%Y", "%b %d, %Y", "%A, %B %d, %Y", "%Y-%b-%d",
        "%Y年%m月%d日",
        "%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00:00.000Z", "%Y-%m-%d 00:00:00-05:00", "%m/%d/%Y 12:00:00 AM",
    ],
)  # fmt: skip
def test_spellings_newest_first(spelling, name):
    table = read(FRAME[::-1].rename_axis(name).to_csv(date_format=spelling))
    assert_is_sample(table)
    assert codes(table) == ["rows_reordered"]


@pytest.mark.parametrize("name", ["Date", None])
@pytest.mark.parametrize("unit", ["s", "ms", "ns", "serial"])
def test_dates_as_counts(unit, name):
    serials = (FRAME.index - pd.Timestamp("1899-12-30")).days
    counts = serials if unit == "serial" else FRAME.index.as_unit(unit).astype("int64")
    assert_is_sample(read(FRAME.set_axis(pd.Index(counts).rename(name))[::-1].to_csv()))


@pytest.mark.parametrize("spelling", ["%Y%m", "%Y-%m", "%m/%Y", "%b-%y", "%B %Y", "%YM%m"])
def test_months(spelling):
    months = pd.date_range("1998-07-01", periods=30, freq="MS")
    assert_is_sample(read(labelled(months.strftime(spelling), None)), dates=list(months.strftime("%Y-%m")))


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["2019Q4", "2020Q1", "2020Q2"], ["2019-10", "2020-01", "2020-04"]),
        (["Q4 2019", "Q1 2020", "Q2 2020"], ["2019-10", "2020-01", "2020-04"]),
        (["2020-W01", "2020-W02"], ["2019-12-30", "2020-01-06"]),
        (["3. März 2020", "4 févr. 2021", "1st Dec 2021"], ["2020-03-03", "2021-02-04", "2021-12-01"]),
        ([2021, 2020, 2019], ["2019", "2020", "2021"]),
        (
            [f"1/31/{year % 100:02}" for year in range(1926, 2020, 4)],
            [f"{year}-01-31" for year in range(1926, 2020, 4)],
        ),
        (["2020-11-01 01:30:00-04:00", "2020-11-01 01:10:00-05:00"], ["2020-11-01T05:30:00Z", "2020-11-01T06:10:00Z"]),
    ],
)
def test_other_labels(labels, expected):
    assert list(read(labelled(labels)).index) == expected


@pytest.mark.parametrize("spelling", ["%m/%d/%Y", "%d/%m/%Y"])
def test_even_steps_settle_monthly_dates(spelling):
    months = pd.date_range("1959-01-01", periods=30, freq="MS")
    table = read(labelled(months.strftime(spelling)))
    assert (list(table.index), codes(table)) == (list(months.strftime("%Y-%m-%d")), [])


def test_ambiguous_dates_are_refused_only_if_the_order_depends_on_them():
    shuffled = labelled(["01/02/2020", "03/01/2020", "02/03/2020", "01/01/2020"])
    assert "date_order=day_first" in refusal(shuffled).detail
    assert list(read(shuffled, date_order="day_first").index) == [
        "2020-01-01",
        "2020-01-03",
        "2020-02-01",
        "2020-03-02",
    ]
    assert codes(read(labelled(["01/02/2020", "01/03/2020", "01/04/2020"]))) == ["date_order_guessed"]


def test_shuffled_rows_are_sorted():
    assert_is_sample(read(FRAME.sample(frac=1, random_state=0).to_csv()))


def test_repeated_dates_are_reported_and_kept():
    table = read([*LINES[:4], *LINES[3:]])
    assert (len(table.values), codes(table)) == (31, ["repeated_dates"])
    assert DATES[2] in table.warnings[0].message


def test_a_broken_date_is_named():
    lines = [*LINES[:9], LINES[9].replace(DATES[8], "2020-02-30"), *LINES[10:]]
    assert "row 10, column 1 holds '2020-02-30'" in refusal(lines).detail
    np.testing.assert_array_equal(read(lines, label_column="none").values, FRAME)


def test_dates_in_several_columns():
    parts = FRAME.assign(Year=FRAME.index.year, Month=FRAME.index.month, Day=FRAME.index.day)
    assert_is_sample(read(parts[::-1].to_csv(index=False)))
    times = pd.date_range("2020-01-01 22:00", periods=30, freq="30min")
    table = read(FRAME.set_axis([times.date, times.time]).rename_axis(["Date", "Time"])[::-1].to_csv())
    assert_is_sample(table, dates=list(times.strftime("%Y-%m-%dT%H:%M:%S")))


@pytest.mark.parametrize(
    ("text", "period"),
    [
        ("2020", pd.Period("2020")),
        ("2020Q4", pd.Period("2020Q4")),
        ("2020-S2", pd.Period("2020-07", "6M")),
        ("Feb-20", pd.Period("2020-02")),
        ("202012", pd.Period("2020-12")),
        ("2020-W05", pd.Period("2020-01-27", "W")),
        ("31.01.2020", pd.Period("2020-01-31")),
        ("1/31/99", pd.Period("1999-01-31")),
        ("2020M01D03", pd.Period("2020-01-03")),
    ],
)
def test_a_date_spans_its_period(text, period):
    assert [*map(pd.Timestamp, date_span(text))] == [period.start_time, period.end_time.floor("us")]


def test_a_lone_date_that_could_be_two():
    with pytest.raises(InputError, match="day or the month"):
        date_span("01/02/2020")
    assert date_span("01/02/2020", "day_first")[0] == "2020-02-01"
    assert date_span("2020-01-31 09:30+01:00") == ("2020-01-31T08:30:00",) * 2
    assert date_span("row 12") is date_span("2020-13") is None


@pytest.mark.parametrize(
    "labels",
    [
        ["S64.1.6", "H1.1.9", "H31.4.26", "R1.5.7"],
        ["昭和64年1月6日", "平成元年1月9日", "平成31年4月26日", "令和元年5月7日"],
        ["1989/01/06", "1989/01/09", "108/04/26", "108年5月7日"],
    ],
)
def test_years_of_an_era(labels):
    assert list(read(labelled(labels[::-1])).index) == ["1989-01-06", "1989-01-09", "2019-04-26", "2019-05-07"]


@pytest.mark.parametrize("labels", [["S2.1.1", "S1.1.2", "S1.1.1"], ["R2-1-1", "R1-1-2", "R1-1-1"]])
def test_names_of_samples_are_no_eras(labels):
    assert list(read(labelled(labels, "sample")).index) == labels


@pytest.mark.parametrize("name", ["open_time", "bar", None])
@pytest.mark.parametrize("units", [("ms", "us"), ("s", "ms"), ("ns", "s")])
def test_unix_times_that_change_their_unit(units, name):
    hours = pd.date_range("2024-12-31 10:00", periods=30, freq="h")
    counts = np.concatenate([hours[:14].as_unit(units[0]).asi8, hours[14:].as_unit(units[1]).asi8])
    assert_is_sample(read(labelled(counts, name)), dates=list(hours.strftime("%Y-%m-%dT%H:%M:%S")))


def test_unix_times_near_1970_keep_the_unit_of_the_rest():
    months = pd.date_range("1970-02-01", periods=30, freq="12MS")
    assert list(read(labelled(months.as_unit("ms").asi8)).index) == list(months.strftime("%Y-%m-%d"))


@pytest.mark.parametrize(("clock", "is_one_cell"), [("%H.%M.%S", False), ("%H.%M.%S", True), ("%H.%M", True)])
def test_times_written_with_points(clock, is_one_cell):
    times = pd.date_range("2020-01-30 22:00", periods=30, freq="150min")
    parts = [times.strftime("%d/%m/%Y"), times.strftime(clock)]
    frame = FRAME.set_axis(parts[0] + " " + parts[1]) if is_one_cell else FRAME.set_axis(parts)
    text = frame.rename_axis(["Date", "Time"][: frame.index.nlevels]).to_csv(sep=";", decimal=",")
    assert_is_sample(read(text), dates=list(times.strftime("%Y-%m-%dT%H:%M:%S")))


def test_the_time_may_stand_before_the_date():
    times = pd.date_range("2020-01-01 22:00", periods=30, freq="30min")
    table = read(FRAME.set_axis([times.time, times.date]).rename_axis(["Time", "Date"]).to_csv())
    assert_is_sample(table, dates=list(times.strftime("%Y-%m-%dT%H:%M:%S")))


def test_an_evening_that_is_midnight_in_utc_is_not_shown_as_the_next_day():
    table = read(labelled(["2020-01-01 19:00-05:00", "2020-01-02 19:00-05:00"]))
    assert list(table.index) == ["2020-01-02T00:00:00Z", "2020-01-03T00:00:00Z"]
