"""Transforms and missing values, against the same steps in pandas."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from estimator import InputError, estimate
from tests.panels import codes, factor_panel

RETURNS = pd.DataFrame(0.01 * factor_panel(200, 20, seed=1), pd.date_range("2020-01-01", periods=200)).add_prefix("s")
PRICES = 100 * np.exp(RETURNS.cumsum())


def assert_prepared_like(result, frame):
    expected = np.linalg.eigvalsh(frame.cov())[::-1]
    assert (result.n, result.p) == frame.shape
    assert result.diagnostics.eigenvalues == pytest.approx(expected[: len(result.diagnostics.eigenvalues)])


@pytest.mark.parametrize(
    ("transform", "expected"),
    [("log_returns", np.log(PRICES).diff()), ("returns", PRICES.pct_change()), ("diff", PRICES.diff())],
)
def test_transforms(transform, expected):
    result = estimate(PRICES, transform=transform)
    assert_prepared_like(result, expected[1:])
    assert (result.input.rows, result.input.dropped_rows) == (200, 0)


def test_fred_md_codes():
    x, logs = PRICES.iloc[:, :7], np.log(PRICES)
    columns = [x.s0, x.s1.diff(), x.s2.diff().diff(), logs.s3, logs.s4.diff(), logs.s5.diff().diff()]
    expected = pd.concat([*columns, x.s6.pct_change().diff()], axis=1)[2:]
    result = estimate(x, transform="fred_md", transform_codes=range(1, 8), include=["spectrum"])
    assert result.spectrum == pytest.approx(np.linalg.eigvalsh(expected.cov())[::-1])
    with pytest.raises(InputError, match="Transform:"):
        estimate(x, transform="fred_md")
    with pytest.raises(InputError, match="'s6' has transform code 9"):
        estimate(x, transform="fred_md", transform_codes=[1] * 6 + [9])


def test_a_price_of_zero_is_missing():
    prices = PRICES.copy()
    prices.iloc[50, 3] = 0
    result = estimate(prices, transform="log_returns")
    assert_prepared_like(result, np.log(prices.where(prices > 0)).diff().dropna())
    assert result.input.dropped_rows == 2


def test_returns_of_returns_are_explained():
    with pytest.raises(InputError, match="If these are returns already"):
        estimate(RETURNS, transform="log_returns")


@pytest.mark.parametrize(
    ("transform", "column"), [("diff", 1e6 + 0.1 * np.arange(200)), ("log_returns", 100 * 1.0001 ** np.arange(200))]
)
def test_a_column_that_the_transform_makes_constant_is_dropped(transform, column):
    assert estimate(PRICES.assign(cash=column), transform=transform, standardize=True).input.dropped_columns == (
        "cash",
    )


def test_empty_rows_go_before_the_transform():
    prices = PRICES.copy()
    prices.iloc[[10, 90]] = np.nan
    assert_prepared_like(estimate(prices, transform="diff"), prices.dropna().diff()[1:])


@pytest.mark.parametrize(
    "dates",
    [
        PRICES.index,
        PRICES.index.tz_localize("UTC"),
        PRICES.index.to_period(),
        PRICES.index.date,
        PRICES.index.astype(str),
    ],
)
def test_rows_are_sorted_by_any_kind_of_date(dates):
    backwards = PRICES.set_axis(dates)[::-1]
    for data, index in ((backwards, None), (backwards.to_numpy(), backwards.index)):
        result = estimate(data, index=index, transform="returns")
        assert_prepared_like(result, PRICES.pct_change()[1:])
        assert "rows_reordered" in codes(result)


def test_the_dates_of_a_polars_frame_are_labels():
    frame = pl.from_pandas(PRICES[::-1].reset_index()).with_columns(pl.col("index").cast(pl.Date))
    assert_prepared_like(estimate(frame, transform="returns"), PRICES.pct_change()[1:])
    with pytest.raises(InputError, match="'flag' holds Boolean"):
        estimate(frame.with_columns(flag=pl.col("s0") > 100))


def holed(rows_with_a_hole):
    frame = RETURNS.copy()
    frame.iloc[:21, 0] = np.nan
    for row in range(rows_with_a_hole):
        frame.iloc[100 + row, 1 + row % 10] = np.nan
    return frame


def test_auto_drops_sparse_columns_and_rows_while_that_loses_a_tenth_at_most():
    result = estimate(holed(11))  # keeps 19 × 189 = 3591 of 3968 cells
    assert_prepared_like(result, holed(11).drop(columns="s0").dropna())
    assert (result.input.dropped_columns, result.input.dropped_rows, result.input.filled_cells) == (("s0",), 11, 0)


@pytest.mark.parametrize("frame", [holed(13), holed(21), RETURNS.mask(np.arange(4000).reshape(200, 20) == 3999)])
def test_auto_infers_when_more_would_go_or_the_newest_row(frame):
    result = estimate(frame)
    assert (result.n, result.p, result.input.filled_cells) == (200, 20, frame.isna().sum().sum())
    assert result.sigma2_hat == estimate(frame, missing="model").sigma2_hat


@pytest.mark.parametrize(
    ("missing", "expected"),
    [
        ("drop_rows", holed(5).dropna()),
        ("drop_columns", holed(5).dropna(axis=1)),
        ("mean", holed(5).fillna(holed(5).mean())),
    ],
)
def test_chosen_treatments(missing, expected):
    result = estimate(holed(5).assign(empty=np.nan), missing=missing)
    assert_prepared_like(result, expected)
    assert "missing_values" in codes(result)


def test_missing_error_names_the_cell():
    with pytest.raises(InputError, match=r"row '2020-01-01.*column 's0'"):
        estimate(holed(0), missing="error")


def test_masked_cells_and_nullable_frames_are_missing_values():
    frame = holed(5)
    assert estimate(np.ma.masked_equal(frame.fillna(-99).to_numpy(), -99)).sigma2_hat == estimate(frame).sigma2_hat
    assert estimate(frame.convert_dtypes()).sigma2_hat == pytest.approx(estimate(frame).sigma2_hat)


def test_centring_and_standardising():
    x = RETURNS.to_numpy() + 0.02
    uncentred = estimate(x, center=False, include=["spectrum"])
    assert uncentred.spectrum == pytest.approx(np.linalg.eigvalsh(x.T @ x / 200)[::-1])
    assert uncentred.diagnostics.degrees_of_freedom == 200
    standardized = estimate(x * np.logspace(-9, 9, 20), standardize=True, include=["spectrum"])
    assert standardized.spectrum == pytest.approx(np.linalg.eigvalsh(np.corrcoef(x.T))[::-1])
