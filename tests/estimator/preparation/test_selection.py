"""`start`, `end`, `select` and `exclude` give what editing the table would."""

from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest

from estimator import InputError, estimate, estimate_from_covariance, estimate_from_eigenvalues, estimate_rolling
from tests.panels import codes, factor_panel

NAMES = ["AAPL", "MSFT", "Smith, Inc", *"DEFGHIJKL"]
FRAME = pd.DataFrame(factor_panel(400, 12, seed=1, spikes=(20,)), pd.date_range("2019-12-01", periods=400), NAMES)


def assert_as_edited(result, edited, **options):
    expected = estimate(edited, **options)
    assert (result.n, result.p, codes(result)) == (expected.n, expected.p, codes(expected))
    assert result.sigma2_hat == pytest.approx(expected.sigma2_hat)


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2020-01-01", "2020-03-31"),
        ("2020", "2020-03"),
        ("Jan 2020", "2020Q1"),
        ("1 January 2020", "31.03.2020"),
        (20200101, "3/31/2020"),
        (date(2020, 1, 1), pd.Timestamp("2020-03-31")),
        (np.datetime64("2020-01"), "2020-03-31T12:00:00Z"),
    ],
)
@pytest.mark.parametrize("labels", [FRAME.index, FRAME.index.astype(str), FRAME.index.to_period()])
def test_dates_in_any_spelling(start, end, labels):
    result = estimate(FRAME.set_axis(labels), start=start, end=end, transform="diff")
    assert_as_edited(result, FRAME["2020-01":"2020-03"], transform="diff")


def test_a_day_is_included_to_its_end_and_a_month_by_any_of_its_days():
    hours = FRAME.set_axis(pd.date_range("2020-01-01", periods=400, freq="h", tz="Asia/Tokyo"))
    assert estimate(hours, end="2020-01-02").n == 48
    assert estimate(hours, end="2020-01-01T15:00Z").n == 25
    months = FRAME.set_axis(pd.period_range("1990-01", periods=400, freq="M"))
    assert estimate(months, start="1990-12-31", end="1991-12-01").n == 13


def test_other_labels():
    assert_as_edited(estimate(FRAME.to_numpy(), start=10, end=99), FRAME[10:100])
    assert_as_edited(estimate(FRAME, index=[f"r{i}" for i in range(400)], start="r9", end="r100"), FRAME[9:101])


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"select": ["D", "AAPL", "Smith, Inc", "E"]}, [0, 2, 3, 4]),
        ({"select": "D, AAPL,Smith, Inc,E"}, [0, 2, 3, 4]),
        ({"select": [1, "3", "D", 5, 6], "exclude": "F"}, [0, 2, 3, 4]),
        ({"exclude": FRAME.columns[4:]}, [0, 1, 2, 3]),
    ],
)
def test_columns_by_name_or_number(options, kept):
    assert_as_edited(estimate(FRAME, **options), FRAME.iloc[:, kept])
    assert_as_edited(estimate(pl.from_pandas(FRAME), **options), FRAME.iloc[:, kept])
    assert estimate_from_covariance(FRAME.cov(), n=399, **options).sigma2_hat == pytest.approx(
        estimate(FRAME.iloc[:, kept]).sigma2_hat
    )


def test_columns_without_names_go_by_the_numbers_that_the_answer_gives_them():
    assert estimate(FRAME.to_numpy(), select=[0, 4, 7], include="loadings").loadings.index == ("0", "4", "7")


def test_what_is_left_out_causes_no_error_or_warning():
    messy = FRAME.assign(note="text", flat=1.0, empty=np.nan)
    messy.iloc[0, 0], messy.iloc[5, 1] = np.inf, np.nan
    messy = pd.concat([messy[10:20], messy[:10], messy[20:]])
    options = {"start": "2020", "exclude": "note,flat,empty", "missing": "error"}
    assert_as_edited(estimate(messy, **options), FRAME["2020":])
    rolling = estimate_rolling(messy, window=100, step=100, **options)
    assert rolling.windows == estimate_rolling(FRAME["2020":], window=100, step=100).windows


def test_transform_codes_follow_their_columns():
    result = estimate(FRAME, transform="fred_md", transform_codes=[9, 0] + [2] * 10, exclude="AAPL")
    assert (result.input.dropped_columns, codes(result)[0]) == (("MSFT",), "unknown_transform_code")
    assert result.sigma2_hat == pytest.approx(estimate(FRAME.iloc[:, 2:], transform="diff").sigma2_hat)


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ({"select": "appl"}, "unknown_column", "Did you mean 'AAPL'"),
        ({"exclude": 13}, "unknown_column", "1 to 12"),
        ({"select": "D", "exclude": "D"}, "too_small", "leave none"),
        ({"start": "2030"}, "empty_period", "from 2019-12-01.* to 2021-01-03"),
        ({"start": "2020-06", "end": "2020-01"}, "empty_period", "from 2019-12-01"),
        ({"end": "last week"}, "invalid_option", "no date"),
        ({"end": "01/02/2020"}, "ambiguous_dates", "01/02/2020"),
    ],
)
def test_refusals(options, code, words):
    with pytest.raises(InputError, match=words) as refusal:
        estimate(FRAME, **options)
    assert refusal.value.code == code


@pytest.mark.parametrize("options", [{"start": 0}, {"select": [1]}])
def test_eigenvalues_have_no_rows_or_columns_to_choose(options):
    with pytest.raises(InputError, match="eigenvalues"):
        estimate_from_eigenvalues([5, 1, 1, 1], n=100, **options)


def test_the_order_of_the_rows_can_be_kept():
    assert estimate(FRAME[::-1], sort_by_date=False, include="factors").factors.index[0].startswith("2021-01-03")
