"""Splits, changes of unit and fill values are named or removed. Crashes, peaks and heavy tails are left alone."""

import numpy as np
import pytest

from estimator import InputError, Options, estimate, estimate_rolling
from estimator.preparation.outlook import outlook
from estimator.preparation.wild import search, wild_in_later_rows
from tests.panels import codes, market_panel
from tests.support import measured
from tests.support.ragged import prices_of

RETURNS = 0.01 * market_panel(300, 24, seed=1)[0]
PRICES = prices_of(RETURNS)


def changed(table, place, *, to=None, times=None):
    table = table.copy()
    table[place] = to if times is None else table[place] * times
    return table


def analysed(table, **options):
    return estimate(table, method="robust", include=["denoised_covariance"], **options)


def volatilities(result):
    return np.sqrt(np.diag(result.denoised_covariance))


def named(result):
    return {(int(cell.row), int(cell.column), cell.kept) for cell in result.input.wild_cells}


def notice(result):
    return result.warnings[codes(result).index("wild_values")]


def assert_alike(result, expected):
    assert (result.q_hat, result.p) == (expected.q_hat, expected.p)
    assert volatilities(result) == pytest.approx(volatilities(expected), rel=0.1)


@pytest.mark.parametrize("transform", ["log_returns", "returns"])
@pytest.mark.parametrize("ratio", [2, 4, 10, 1 / 5])
def test_a_split_is_named_and_kept_and_the_suggestion_removes_it(ratio, transform):
    prices = changed(PRICES, np.s_[200:, 3], times=1 / ratio)
    result = analysed(prices, transform=transform)
    assert named(result) == {(200, 3, True)}
    assert result.sigma2_hat == analysed(prices, transform=transform, wild="keep").sigma2_hat
    assert notice(result).severity == "doubt"
    assert_alike(analysed(prices, transform=transform, **notice(result).suggestion), analysed(RETURNS))


def test_the_warning_states_the_cell_and_both_volatilities():
    returns = changed(RETURNS, np.s_[199, 3], to=-1.25)
    result = estimate(returns)
    assert result.input.wild_cells[0].value == -1.25
    assert notice(result).message.startswith(
        f"The volatility of '3' is {returns[:, 3].std():.3g}, not {np.delete(returns[:, 3], 199).std():.3g}, "
        "because of -1.25 in row '199'."
    )


def test_a_split_is_named_in_ten_years_though_it_does_not_rule_them():
    prices = changed(prices_of(0.015 * market_panel(2520, 6, seed=2)[0]), np.s_[900:, 1], times=0.5)
    assert named(estimate(prices, transform="log_returns")) == {(900, 1, True)}


def test_a_split_in_a_gap_is_found_but_a_long_gaps_ordinary_move_is_not():
    prices = changed(changed(PRICES, np.s_[200:, 3], times=0.25), np.s_[200, 3], to=np.nan)
    result = analysed(prices, transform="log_returns", missing="model", wild="missing")
    assert named(result) == {(201, 3, False)}
    assert_alike(result, analysed(RETURNS))
    halted = changed(changed(PRICES, np.s_[200:, 3], times=0.5), np.s_[50:200, 3], to=np.nan)
    assert named(estimate(halted, transform="log_returns")) == set()


@pytest.mark.parametrize("transform", ["log_returns", "returns"])
@pytest.mark.parametrize("columns", [5, 24])
def test_three_days_in_pounds_instead_of_pence_are_taken_as_missing(columns, transform):
    result = analysed(changed(PRICES, np.s_[200:203, :columns], times=0.01), transform=transform)
    assert named(result) == {(row, column, False) for row in (200, 203) for column in range(columns)}
    assert (notice(result).severity, notice(result).suggestion) == ("note", None)
    assert_alike(result, analysed(RETURNS))


@pytest.mark.parametrize("fill", [1e20, 9.97e36, -3.4e38, 2147483647])
@pytest.mark.parametrize(
    "place",
    [np.random.default_rng(0).random(RETURNS.shape) < 0.02, np.s_[-1], np.s_[:150, 2], np.s_[:250, 2], np.s_[7, 7]],
    ids=["scattered", "a row", "half a column", "most of a column", "one cell"],
)
def test_a_fill_value_gives_the_answer_of_an_empty_cell(place, fill):
    result = estimate(changed(RETURNS, place, to=fill))
    expected = estimate(changed(RETURNS, place, to=np.nan))
    assert (result.q_hat, result.n, result.p) == (expected.q_hat, expected.n, expected.p)
    assert result.sigma2_hat == pytest.approx(expected.sigma2_hat)
    assert 0 < len(result.input.wild_cells) <= 100


@pytest.mark.parametrize("transform", ["diff", "log_returns", "returns"])
def test_a_run_of_fill_values_among_levels(transform):
    result = analysed(changed(PRICES, np.s_[100:110, 3], to=1e20), transform=transform)
    assert named(result) == {(100, 3, False), (110, 3, False)}
    assert_alike(result, analysed(PRICES, transform=transform))


def test_a_code_is_named_in_every_column_even_where_it_does_not_stand_out():
    readings = 90 + 500 * RETURNS
    readings[:, 0] = 1000 + 15_000 * RETURNS[:, 0]
    coded = changed(readings, np.s_[40:48, :10], to=-200)
    result = analysed(coded)
    assert named(result) == {(row, column, True) for row in range(40, 48) for column in range(10)}
    expected = analysed(changed(readings, np.s_[40:48, :10], to=np.nan))
    assert analysed(coded, **notice(result).suggestion).sigma2_hat == expected.sigma2_hat


def test_a_code_among_ratings_is_named():
    ratings = np.clip(np.round(3 + 50 * RETURNS), 1, 5)
    assert named(estimate(changed(ratings, np.s_[5:8, 2], to=99))) == {(5, 2, True), (6, 2, True), (7, 2, True)}


def test_zeros_before_a_rate_starts_go_with_its_jump():
    rates = 4 + RETURNS.cumsum(axis=0)
    late = changed(rates, np.s_[:80, 3], to=0)
    result = analysed(late, transform="diff")
    assert named(result) == {(80, 3, True)}
    assert_alike(analysed(late, transform="diff", **notice(result).suggestion), analysed(RETURNS))


def test_a_crash_of_the_whole_market_is_not_named():
    crash = changed(RETURNS, np.s_[150], to=-25 * RETURNS.std(axis=0))
    assert "wild_values" not in codes(estimate(crash))
    alone = changed(RETURNS, np.s_[150, 3], to=crash[150, 3])
    assert named(estimate(alone)) == {(150, 3, True)}


@pytest.mark.parametrize("left", [0.5, 0.1, 0.03, 0.0003])
def test_a_collapse_of_one_stock_stays_in(left):
    result = estimate(changed(PRICES, np.s_[200:, 3], times=left), transform="log_returns")
    assert (named(result), result.n) == ({(200, 3, True)}, 299)


def unusual(kind):
    rng = np.random.default_rng(3)
    times = np.arange(300.0)[:, None]
    peaks = 1e5 * np.exp(-(((times - [80, 100]) / 6) ** 2)) @ rng.random((2, 40))
    return {
        "peaks": peaks + rng.standard_normal((300, 40)),
        "peaks without noise": peaks,
        "sparse counts": rng.poisson(0.03, (300, 40)),
        "a storm of volatility": rng.standard_normal((300, 40)) * np.where(times < 290, 1, 10),
        "few rows": rng.standard_normal((8, 3000)),
        "Cauchy": 1e3 * rng.standard_cauchy((300, 40)),
        "lognormal": np.exp(8 + 2.5 * rng.standard_normal((300, 40))),
    }[kind]


@pytest.mark.parametrize("kind", ["peaks", "peaks without noise", "sparse counts", "a storm of volatility", "few rows"])
def test_data_that_are_merely_uneven_are_not_named(kind):
    assert "wild_values" not in codes(estimate(unusual(kind)))


@pytest.mark.parametrize("kind", ["Cauchy", "lognormal"])
def test_heavy_tails_stay_in(kind):
    result = estimate(unusual(kind))
    assert result.input.wild_cells
    assert result.sigma2_hat == estimate(unusual(kind), wild="keep").sigma2_hat


def test_no_measured_set_is_named(shared):
    for one in measured.known_sets(shared / "data" / "known"):
        assert one.covariance_of or search.find_wild(one.matrix.astype(float), "none") is None, one.name


def test_keep_is_silent_and_missing_error_refuses_a_fill_value():
    filled = changed(RETURNS, np.s_[7, 7], to=1e20)
    assert "wild_values" not in codes(estimate(filled, wild="keep"))
    with pytest.raises(InputError, match=r"1e\+20 at row '7', column '7'"):
        estimate(filled, missing="error")


def test_a_huge_number_that_looks_measured_stays_in():
    assert named(estimate(changed(RETURNS, np.s_[7, 7], to=138094.847))) == {(7, 7, True)}
    assert named(estimate(changed(RETURNS, np.s_[7, 7], to=99999.9))) == {(7, 7, False)}


@pytest.mark.parametrize(
    ("table", "transform"),
    [
        (changed(RETURNS, np.s_[-1, 3], to=1e20), "none"),
        (changed(PRICES, np.s_[-1, 3], to=1e20), "diff"),
        (changed(PRICES, np.s_[-1, 3], times=0.01), "log_returns"),
    ],
)
def test_the_memory_for_inferring_wild_cells_is_foreseen(table, transform):
    assert estimate(table, transform=transform).input.filled_cells == 1
    for wild, may_infer in (("auto", 1), ("keep", 0)):
        assert outlook(table, Options(transform=transform, wild=wild), columns=None, index=None).may_infer == may_infer


def test_the_screen_loses_next_to_nothing(monkeypatch):
    rng = np.random.default_rng(4)
    table = rng.standard_t(2, (400, 1500))
    table[rng.random(table.shape) < rng.choice([0, 0.1, 0.6], 1500)] = np.nan
    screened = set(search.find_wild(table, "none").columns)
    monkeypatch.setattr(search, "suspect_columns", lambda values, *_, **__: np.arange(values.shape[1]))
    every = set(search.find_wild(table, "none").columns)
    assert len(every) > 100
    assert len(screened & every) >= 0.98 * len(every)


@pytest.mark.parametrize("wild", ["auto", "missing"])
def test_each_rolling_window_is_judged_on_its_own_rows(wild):
    prices = changed(changed(PRICES, np.s_[150:153, :5], times=0.01), np.s_[220:, 8], times=0.25)
    rolling = estimate_rolling(prices, window=60, step=15, transform="log_returns", wild=wild)
    for window in rolling.windows:
        single = estimate(prices[int(window.start) - 1 : int(window.end) + 1], transform="log_returns", wild=wild)
        assert (window.n, window.q_hat, window.sigma2_hat) == (single.n, single.q_hat, pytest.approx(single.sigma2_hat))
        assert ("wild_values" in window.warnings) == ("wild_values" in codes(single))
    assert {(row, column) for row, column, _ in named(rolling)} >= {(150, 0), (153, 4), (220, 8)}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {(0, 1)}),
        ({"wild": "missing"}, {(0, 1), (2, 3), (4, 5)}),
        ({"transform": "log_returns"}, {(0, 1), (2, 3)}),
        ({"wild": "keep"}, set()),
    ],
)
def test_later_rows_are_judged_by_the_window_before_them(options, expected):
    later = RETURNS[250:].copy()
    later[[0, 2, 4, 6], [1, 3, 5, 7]] = 1e20, np.log(0.01), np.log(0.5), np.nan
    wild = wild_in_later_rows(RETURNS[:250], later, Options(**options))
    assert set(zip(*np.nonzero(wild), strict=True)) == expected


def test_a_jump_that_the_window_kept_takes_no_later_cell_with_it():
    window = changed(RETURNS[:250], np.s_[9, 3], to=-2.0)
    later = changed(RETURNS[250:], np.s_[0, 1], to=1e20)
    assert np.argwhere(wild_in_later_rows(window, later, Options(wild="missing"))).tolist() == [[0, 1]]


def test_a_gap_that_began_before_a_window_is_not_judged():
    prices = changed(changed(PRICES, np.s_[200:, 3], times=0.01), np.s_[195:205, 3], to=np.nan)
    assert named(estimate(prices, transform="log_returns")) == {(205, 3, False)}
    windows = estimate_rolling(prices, window=100, step=1, transform="log_returns", start=190).windows
    assert [window.start for window in windows if "wild_values" in window.warnings] == [191, 192, 193, 194]


def test_a_jump_in_the_last_row_takes_no_zeros_from_the_start_of_the_next_column():
    prices = changed(changed(PRICES, np.s_[-1, 3], times=100), np.s_[150:, 4], times=100)
    prices[:3, 4] = prices[3, 4]
    result = estimate(prices, transform="log_returns", stale="keep", missing="drop_rows")
    assert len(named(result)) == 2
    assert result.n == len(prices) - 1 - 2
