"""Small twins of vendors' files, each with its right answer."""

import pytest

RETURNS = {"transform": "log_returns"}
TWINS = [
    ("one_csv_per_ticker.zip", RETURNS, (199, 24, 3), "2022-01-03"),
    ("volumes_beside_prices.csv", RETURNS, (299, 24, 3), "2022-01-03"),
    ("long_with_numeric_codes.csv", RETURNS, (119, 20, 3), "2022-01-03"),
    ("hms.rds", {}, (60, 8), "2020-01-01"),
    ("itime.rds", {}, (60, 8), "2020-01-01"),
    ("year_index.parquet", {}, (40, 6), "1981"),
    ("year_index.parquet", {"start": "1990"}, (31, 6), None),
    ("timeseries_tokyo.rds", {}, (60, 8), "2020-01-01"),
    ("posixlt_newest_first.rds", {}, (60, 8), "2020-01-01"),
    ("ts_default_start.rds", {}, (60, 8), "period 1"),
    ("streams_out_of_order.xls", {}, (200, 24), "2022-01-03"),
    ("pandas_frame.h5", {}, (300, 24), "2022-01-03"),
]


@pytest.fixture
def post(shared, api):
    def post(name, options):
        content = (shared / "faults" / "feeds" / name).read_bytes()
        return api.post("/estimate", params={"method": "robust", **options}, content=content).json()

    return post


@pytest.mark.parametrize(("name", "options", "expected", "first_label"), TWINS)
def test_twin(post, name, options, expected, first_label):
    answer = post(name, options)
    assert (answer["n"], answer["p"], answer["q_hat"])[: len(expected)] == expected
    assert first_label in (None, answer["input"]["first_label"])


def test_a_business_calendar_gives_the_answer_of_plain_days(post):
    by_calendar = post("panel_tb.dta", RETURNS)
    assert by_calendar["q_hat"] == 2
    assert by_calendar["diagnostics"] == post("panel_td.dta", RETURNS)["diagnostics"]


def test_twins_without_an_answer(post):
    assert post("one_instrument_ohlcv.csv", RETURNS)["warnings"][0]["code"] == "one_instrument"
    assert post("int128.parquet", {})["code"] == "unsupported_format"
