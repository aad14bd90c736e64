"""The same frames through the library and the server: the same rows, in the same order, or the same refusal."""

from dataclasses import asdict
from itertools import product

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient

import estimator
from service.app import create_app
from service.settings import Settings
from tests.panels import codes, factor_panel

ROWS = 120
VALUES = factor_panel(ROWS, 6, seed=2, spikes=(9,)).round(6)
DAYS = pd.date_range("2020-01-01", periods=ROWS)
TOKYO = pd.date_range("2020-01-01 08:00", periods=ROWS, tz="Asia/Tokyo")
AUTUMN = pd.date_range("2020-10-30", periods=ROWS, freq="h", tz="America/New_York")
HOURS = pd.date_range("2020-03-28", periods=ROWS, freq="h")
LABELS = {
    "days": DAYS,
    "date objects": DAYS.date,
    "text in UTC": DAYS.strftime("%Y-%m-%dT10:00:00Z"),
    "day first": DAYS.strftime("%d/%m/%Y"),
    "month names": DAYS.strftime("%b %d, %Y"),
    "yyyymmdd": DAYS.strftime("%Y%m%d").astype(int),
    "unix times": DAYS.as_unit("ms").asi8,
    "mornings in Tokyo": TOKYO,
    "the same as text": TOKYO.astype(str),
    "the same as objects": pd.Index([*TOKYO.to_pydatetime()], dtype=object),
    "midnights in Tokyo": DAYS.tz_localize("Asia/Tokyo"),
    "evenings at UTC-5": DAYS.strftime("%Y-%m-%d 19:00-05:00"),
    "a repeated hour": AUTUMN,
    "bare dates among hours": HOURS.astype(str).str.removesuffix(" 00:00:00"),
    "halves of a second": pd.date_range("2020-03-31 23:59:20", periods=ROWS, freq="500ms"),
    "weeks": pd.period_range("2019-01-01", periods=ROWS, freq="W"),
    "months": pd.period_range("2015-01", periods=ROWS, freq="M"),
    "quarters": pd.period_range("2000Q1", periods=ROWS, freq="Q"),
    "years": np.arange(1905, 1905 + ROWS),
}
ORDERS = {
    "oldest first": np.arange(ROWS),
    "newest first": np.arange(ROWS)[::-1],
    "shuffled": np.random.default_rng(0).permutation(ROWS),
}


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with TestClient(create_app(Settings(data_dir=tmp_path_factory.mktemp("data"), log_requests=False))) as client:
        yield client


def frame_of(labels):
    return pd.DataFrame(VALUES, labels, [*"ABCDEF"])


def by_library(frame, **options):
    try:
        result = (
            estimator.estimate_rolling(frame, **options)
            if "window" in options
            else estimator.estimate(frame, **options)
        )
    except estimator.InputError as error:
        return {"code": error.code}
    return vars(result) | {
        "warnings": [*map(vars, result.warnings)],
        "windows": [*map(asdict, getattr(result, "windows", ()))],
    }


@pytest.fixture
def both(api):
    def by_server(frame, **options):
        path = "/estimate/rolling" if "window" in options else "/estimate"
        return api.post(path, params=options, content=frame.to_csv()).json()

    return by_library, by_server


def assert_counts(answer, rows):
    """`answer` is that of these rows of VALUES."""
    assert answer["n"] == len(VALUES[rows])
    assert answer["sigma2_hat"] == pytest.approx(estimator.estimate(VALUES[rows]).sigma2_hat, rel=1e-9)


@pytest.mark.parametrize(
    ("labels", "order"),
    [*product(LABELS, ["newest first"]), *product(["day first", "a repeated hour"], ["oldest first", "shuffled"])],
)
def test_windows_run_forwards_and_each_end_selects_its_rows(both, labels, order):
    frame = frame_of(LABELS[labels]).iloc[ORDERS[order]]
    for ask in both:
        rolling = ask(frame, window=49, step=48)
        assert ("rows_reordered" in codes(rolling)) == (order != "oldest first")
        for window, first in zip(rolling["windows"], (0, 48), strict=True):
            assert_counts(window, slice(first, first + 49))
        assert_counts(ask(frame, end=rolling["windows"][0]["end"]), slice(49))


@pytest.mark.parametrize(
    "labels", [np.arange(ROWS), np.arange(ROWS)[::-1], ORDERS["shuffled"], [f"r{row}" for row in range(ROWS)]]
)
def test_an_end_selects_its_rows_where_the_labels_are_no_dates(both, labels):
    for ask in both:
        window = ask(frame_of(labels), window=40, step=30)["windows"][1]
        assert_counts(ask(frame_of(labels), end=window["end"]), slice(70))
        assert_counts(ask(frame_of(labels), start=window["start"], end=window["end"]), slice(30, 70))


@pytest.mark.parametrize(
    ("labels", "options", "rows"),
    [
        ("mornings in Tokyo", {"end": "2020-03-31"}, slice(91)),
        ("mornings in Tokyo", {"start": "2020-02", "end": "2020-03-31 07:59"}, slice(31, 90)),
        ("mornings in Tokyo", {"end": "2020-03-30T23:00:01Z"}, slice(91)),
        ("midnights in Tokyo", {"end": "2020-03-30T15:00Z"}, slice(91)),
        ("evenings at UTC-5", {"start": "2020-02-01", "end": "2020-03-31"}, slice(31, 91)),
        ("a repeated hour", {"end": "2020-11-01"}, slice(73)),
        ("a repeated hour", {"end": "2020-11-01 01:30-04:00"}, slice(50)),
        ("bare dates among hours", {"end": "2020-03-30"}, slice(72)),
        ("unix times", {"start": "2020-03"}, slice(60, None)),
        ("unix times", {"end": 1583020801000}, slice(61)),
        ("day first", {"start": "01/03/2020"}, slice(60, None)),
        ("months", {"start": "2016-01-31", "end": "2020"}, slice(12, 72)),
        ("mornings in Tokyo", {"frequency": "week", "keep_last": True}, [*range(4, ROWS, 7), ROWS - 1]),
        ("a repeated hour", {"frequency": "hour"}, slice(None)),
    ],
)
def test_bounds_and_periods_go_by_the_local_date(both, labels, options, rows):
    for ask in both:
        assert_counts(ask(frame_of(LABELS[labels])[::-1], **options), rows)


def test_a_job_keeps_the_local_dates(api):
    sent = api.post("/estimate?end=2020-03-31", content=frame_of(TOKYO).to_csv(), headers={"Prefer": "respond-async"})
    assert_counts(api.get(sent.headers["location"], params={"wait": 60}).json()["result"], slice(91))


@pytest.mark.parametrize(
    ("url", "status"),
    [
        ("/estimate?end=2020-03-31", 422),
        ("/estimate?start=2020-02-01", 422),
        ("/estimate?frequency=week&keep_last=true", 422),
        ("/estimate/rolling?window=50&every=month", 422),
        ("/estimate", 202),
    ],
)
def test_the_same_instants_in_another_zone_are_another_job_where_local_dates_decide(api, url, status):
    headers = {"Prefer": "respond-async", "Idempotency-Key": url}
    zones = ("Asia/Tokyo", "Asia/Tokyo", "America/New_York")
    first, again, moved = (
        api.post(url, content=frame_of(TOKYO.tz_convert(zone)).to_csv(), headers=headers) for zone in zones
    )
    assert again.json()["id"] == first.json()["id"]
    assert moved.status_code == status


@pytest.mark.parametrize("labels", ["days", "mornings in Tokyo", "text in UTC", "yyyymmdd"])
def test_a_row_without_a_date(both, labels):
    def without_date(row):
        return frame_of(pd.Series(LABELS[labels]).convert_dtypes().where(np.arange(ROWS) != row).rename("date"))[::-1]

    for ask in both:
        assert ask(without_date(50))["code"] == "not_a_date"
        rolling = ask(without_date(0), window=50, step=100)
        assert {"summary_rows", "rows_reordered"} <= {*codes(rolling)}
        assert_counts(rolling["windows"][0], slice(1, 51))


@pytest.mark.parametrize(
    ("labels", "options", "code"),
    [
        (np.arange(ROWS), {"end": 2020}, "invalid_option"),
        (np.arange(ROWS), {"end": "2020-03-31"}, "invalid_option"),
        (np.arange(ROWS) + 9000, {"start": 2025}, "invalid_option"),
        (DAYS, {"end": 50}, "invalid_option"),
        (np.arange(ROWS), {"frequency": "day"}, "option_not_applicable"),
        (DAYS, {"keep_last": True}, "option_not_applicable"),
        (DAYS, {"frequency": "week"}, "repeated_periods"),
    ],
)
def test_options_that_cannot_apply_are_refused(both, labels, options, code):
    assert [ask(frame_of(labels), **options).get("code") for ask in both] == [code, code]


def test_a_bound_is_read_like_the_files_dates_and_keeps_its_zone(api):
    body = frame_of(TOKYO.strftime("%d/%m/%Y %H:%M%z")).to_csv()
    assert_counts(api.post("/estimate", params={"end": "01/03/2020 23:30Z"}, content=body).json(), slice(62))


@pytest.mark.parametrize("step", [1, -1])
def test_the_later_of_a_repeated_hour_is_kept(both, step):
    for ask in both:
        answer = ask(frame_of(AUTUMN.tz_localize(None))[::step], frequency="hour", keep_last=True)
        assert_counts(answer, np.delete(np.arange(ROWS), 49))


def long_table(times):
    return frame_of(times).rename_axis(index="time", columns="zone").stack().rename("price").to_frame()


@pytest.mark.parametrize("step", [1, -1])
def test_the_repeated_hour_of_a_long_table_is_settled_by_the_suggestion(both, step):
    table = long_table(AUTUMN.tz_localize(None))[::step]
    refusal = both[1](table)
    assert (refusal["code"], refusal["suggestion"]) == ("repeated_pairs", {"frequency": "hour", "keep_last": True})
    answer = both[1](table, **refusal["suggestion"])
    assert_counts(answer, np.delete(np.arange(ROWS), 49))
    assert "repeated_dates" not in codes(answer)


def test_a_long_table_in_two_zones_is_joined_by_local_date(both):
    table = long_table(DAYS).reset_index()
    closes = np.where(table.zone < "D", " 08:00+09:00", " 20:00-05:00")
    table = table.assign(time=table.time.astype(str) + closes).set_index(["time", "zone"])
    refusal = both[1](table)
    assert refusal["suggestion"] == {"frequency": "day"}
    assert_counts(both[1](table, frequency="day"), slice(None))
    window = both[1](table, frequency="day", window=50, step=100)["windows"][0]
    assert_counts(both[1](table, frequency="day", end=window["end"]), slice(50))
