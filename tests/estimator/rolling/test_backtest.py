"""Rolling risk models, the later rows that they score, and the windows' calendar."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import orjson
import pandas as pd
import pytest

from estimator import InputError, estimate, estimate_rolling
from estimator.rolling import plan_rolling
from estimator.rolling.rounds import Round
from tests.panels import codes
from tests.support.markets import continuity, ragged_prices, sector_returns

ALL = ["risk_model", "factor_returns", "residuals"]
PRICES = ragged_prices(330, 30, seed=1)
OPTIONS = {"transform": "log_returns", "method": "robust", "include": ALL}


def as_json(value):
    return orjson.loads(orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY))


@pytest.fixture(scope="module")
def backtest():
    return estimate_rolling(PRICES, window=100, every="month", **OPTIONS)


def test_windows_end_on_the_last_row_of_each_month_that_is_over(backtest):
    days = pd.to_datetime(PRICES.dropna(how="all").index).to_series()[1:]
    ends = days.groupby(days.index.to_period("M")).max()[:-1]
    assert [window.end for window in backtest.windows] == list(ends[ends >= days.iloc[99]].dt.strftime("%Y-%m-%d"))
    assert (backtest.step, backtest.every, backtest.latest.end) == (None, "month", PRICES.index[-1])


def test_each_later_row_is_regressed_on_the_last_model_before_it(backtest):
    returns = np.log(PRICES.dropna(how="all")).diff()
    wrong_quote = PRICES.index[3 * 330 // 4 :][:2]
    returns.loc[wrong_quote, "S4"] = np.nan
    factor_returns = backtest.factor_returns.to_pandas()
    residuals = backtest.residuals.to_pandas()
    assert (
        list(residuals.index)
        == list(factor_returns.index)
        == list(returns.index[returns.index > backtest.windows[0].end])
    )
    for day in residuals.index:
        model = [window for window in backtest.windows if window.end < day][-1].risk_model
        exposures = model.exposures.to_pandas()
        row = (returns.loc[day, exposures.index] - np.array(model.means)).dropna()
        factors = factor_returns.loc[day].dropna()
        left = residuals.loc[day].dropna()
        assert left.to_dict() == pytest.approx((row - exposures.loc[row.index] @ factors).to_dict())
        # The normal equations of the regression.
        np.testing.assert_allclose(model.factor_weights.to_pandas()[left.index] @ left, 0, atol=1e-15)


@pytest.mark.parametrize("more", [{"step": 15}, {"every": "month", "half_life": 40}, {"step": 130, "method": "gap"}])
def test_no_value_or_name_depends_on_a_later_row(more):
    whole = estimate_rolling(PRICES, window=100, **OPTIONS | more)
    for rows in (171, 250):
        cut = estimate_rolling(PRICES[:rows], window=100, **OPTIONS | more)
        assert as_json(cut.windows) == as_json(whole.windows[: len(cut.windows)])
        for name in ("factor_returns", "residuals"):
            early = getattr(cut, name).to_pandas()
            same = getattr(whole, name).to_pandas().loc[early.index, early.columns]
            pd.testing.assert_frame_equal(early, same, rtol=0, atol=1e-15)


def test_latest_is_the_window_that_would_come_next(backtest):
    for window in backtest.windows[1::3]:
        assert as_json(
            estimate_rolling(PRICES, window=100, every="month", end=window.end, **OPTIONS).latest
        ) == as_json(window)
    stepped = estimate_rolling(PRICES, window=100, step=57, transform="log_returns")
    assert stepped.latest == stepped.windows[-1]
    assert stepped.latest.end == PRICES.index[-1]


def test_a_fault_in_the_rows_after_the_last_step_costs_only_the_latest_window():
    returns = sector_returns(70, 10, seed=1)
    returns.iloc[-2, 0] = np.nan
    rolling = estimate_rolling(returns, window=40, step=20, missing="error", include=ALL)
    assert [window.q_hat is None for window in (*rolling.windows, rolling.latest)] == [False, False, True]
    assert rolling.latest.warnings == ("window_not_counted",)
    assert rolling.warnings[codes(rolling).index("window_not_counted")].message.startswith("In the latest window")


@pytest.mark.parametrize("more", [{}, {"half_life": 50, "standardize": True}])
def test_a_chain_of_estimates_is_the_rolling_run(more):
    rolling = estimate_rolling(PRICES, window=100, step=21, **OPTIONS | more)
    previous = None
    for window in (*rolling.windows, rolling.latest):
        options = OPTIONS | more | {"include": "risk_model", "components": window.q_stable, "previous": previous}
        today = estimate(PRICES.loc[: window.end], last=100, **options)
        previous = as_json(today.risk_model)
        assert (previous, today.surprise) == (as_json(window.risk_model), window.surprise)
    assert [window.surprise is None for window in rolling.windows] == [True] + [False] * (len(rolling.windows) - 1)


def test_names_and_signs_last_where_the_principal_axes_keep_turning():
    returns = sector_returns(1000, 48, seed=2, sectors=4)
    rolling = estimate_rolling(returns, window=150, step=21, components=4, include="risk_model")
    alone = [estimate(returns, end=each.end, last=150, components=4, include="risk_model") for each in rolling.windows]
    assert min(continuity([each.risk_model for each in alone]).cosines) < 0
    lasting = continuity([window.risk_model for window in rolling.windows])
    assert min(lasting.cosines) > 0.9
    assert lasting.names == 4
    stated = [cosine for window in rolling.windows[1:] for cosine in window.risk_model.similarity]
    assert stated == pytest.approx(lasting.cosines)


def test_a_factor_that_comes_back_gets_a_new_name():
    rng = np.random.default_rng(3)
    returns = sector_returns(1500, 40, seed=3, sectors=1)
    is_on = np.arange(1500) // 300 % 2
    returns += 0.01 * np.outer(rng.standard_normal(1500) * is_on, rng.standard_normal(40))
    rolling = estimate_rolling(returns, window=100, step=20, method="robust", include=ALL)
    stretches = list(dict.fromkeys(window.risk_model.exposures.columns for window in rolling.windows))
    assert stretches == [("factor_1", "factor_2", *extra) for extra in ([], ["factor_3"], ["factor_4"])]
    assert rolling.factor_returns.to_pandas().notna().sum().tolist()[0] == 1400
    assert not rolling.factor_returns.to_pandas()[["factor_3", "factor_4"]].notna().all(axis=1).any()


def test_a_window_without_a_count_scores_nothing_and_the_names_outlast_it():
    returns = sector_returns(200, 12, seed=4, sectors=1)
    returns.iloc[80:120, 2:] = np.nan
    rolling = estimate_rolling(returns, window=40, step=40, components=1, include=ALL)
    assert [window.risk_model and window.risk_model.exposures.columns for window in rolling.windows] == [
        *[("factor_1",)] * 2,
        None,
        *[("factor_1",)] * 2,
    ]
    assert np.isnan(rolling.residuals.data[80:120]).all()
    assert not np.isnan(rolling.residuals.data[120:]).any()


def test_a_universe_that_is_replaced_starts_new_names_and_says_so():
    returns = sector_returns(120, 20, seed=5, sectors=1)
    returns.iloc[:60, 10:] = returns.iloc[60:, :10] = np.nan
    rolling = estimate_rolling(returns, window=60, step=60, components=1, include="risk_model")
    assert [window.risk_model.exposures.columns for window in rolling.windows] == [("factor_1",), ("factor_2",)]
    assert "factors_not_continued" in codes(rolling)
    assert "factors_not_continued" in rolling.latest.warnings


def test_threads_and_processes_give_the_same_answer(backtest):
    with ThreadPoolExecutor(2) as pool:
        assert as_json(estimate_rolling(PRICES, window=100, every="month", mapper=pool.map, **OPTIONS)) == as_json(
            backtest
        )
    state = Round(plan_rolling(PRICES, window=100, every="month", **OPTIONS))
    progress = 0
    while isinstance(state, Round):
        progress += sum(map(state.progress, range(len(state))))
        state = state.finish([pickle.loads(pickle.dumps(state.call(number)))() for number in range(len(state))])
    assert as_json(state) == as_json(backtest) | {"provenance": None}
    assert progress == len(backtest.windows)


def test_each_window_lists_its_own_warnings(backtest):
    day = PRICES.index[3 * 330 // 4]
    assert [w.end for w in backtest.windows if "wild_values" in w.warnings] == [
        w.end for w in backtest.windows if w.end >= day
    ]
    assert (day, "S4") in {(cell.row, cell.column) for cell in backtest.input.wild_cells}
    assert all(
        "looks_like_levels" in window.warnings for window in estimate_rolling(PRICES, window=100, step=30).windows
    )


def test_the_frames_have_dates_if_asked(backtest):
    assert backtest.to_pandas(parse_dates=True).loc["2019-12-31", "q_hat"] == backtest.windows[7].q_hat
    assert backtest.residuals.to_pandas(parse_dates=True).index[-1] == pd.Timestamp(PRICES.index[-1])


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (PRICES, {"include": "loadings"}, "include=loadings needs one estimate.*risk_model"),
        (PRICES, {"every": "month", "step": 5}, "set one of them"),
        (PRICES, {"every": "fortnight"}, "one of week, month"),
        (PRICES[:150], {"every": "year"}, "no year is over"),
        (PRICES.to_numpy(), {"every": "week"}, "labelled with dates"),
        (PRICES, {"include": ALL, "components": 29}, "allows at most 28"),
        (PRICES.rename(columns={"S7": "S8"}), {"include": ALL}, "several are named 'S8'"),
        (PRICES, {"strict": True, "step": 50}, "looks_like_levels"),
    ],
)
def test_refusals(data, options, words):
    with pytest.raises(InputError, match=words):
        estimate_rolling(data, window=100, **options)


def test_factor_returns_need_windows():
    with pytest.raises(InputError, match="needs rolling windows"):
        estimate(PRICES, include="factor_returns")


def test_a_model_leaves_out_copies_and_shrinks_with_its_universe():
    returns = sector_returns(120, 12, seed=6)
    returns["copy"] = 2 * returns.S0
    returns.iloc[60:, 5:] = np.nan
    first, second = estimate_rolling(returns, window=60, step=60, components=5, include="risk_model").windows
    assert first.risk_model.exposures.index == tuple(returns.columns[:12])
    assert second.risk_model.exposures.shape == (5, 3)


def test_an_infinity_in_a_row_of_no_counted_window_is_scored_as_a_hole():
    holed = sector_returns(100, 12, seed=1)
    holed.iloc[95, 3] = np.nan
    runs = [estimate_rolling(data, window=60, step=30, include="residuals") for data in (holed, holed.fillna(np.inf))]
    np.testing.assert_array_equal(runs[1].residuals.data, runs[0].residuals.data)
    assert runs[1].latest.warnings == ("window_not_counted",)


def test_with_stale_missing_a_later_zero_is_scored_as_a_hole():
    holed = sector_returns(100, 12, seed=1)
    holed.iloc[[70, 95], 3] = np.nan
    options = {"window": 60, "step": 30, "components": 2, "include": ALL}
    expected = estimate_rolling(holed, **options)
    stale = estimate_rolling(holed.fillna(0), stale="missing", **options)
    np.testing.assert_allclose(stale.factor_returns.data[:30], expected.factor_returns.data[:30])
    np.testing.assert_array_equal(np.isnan(stale.residuals.data), holed[60:].isna())
    assert not np.isnan(estimate_rolling(holed.fillna(0), stale="keep", **options).residuals.data).any()


@pytest.mark.parametrize(("window", "first_end"), [(23, "2019-01-31"), (24, "2019-02-28")])
def test_the_first_month_has_a_window_if_its_rows_just_fill_one(window, first_end):
    """January 2019 has 23 weekdays."""
    assert estimate_rolling(sector_returns(50, 6, seed=1), window=window, every="month").windows[0].end == first_end
