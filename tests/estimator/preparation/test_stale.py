"""Zeros that aren't trades, and zeros that are."""

import numpy as np
import pytest

from estimator import estimate
from tests.panels import codes, market_panel
from tests.support.ragged import carried_forward, prices_of

RETURNS = 0.01 * market_panel(500, 30, seed=1)[0]
PRICES = prices_of(RETURNS)


def emptied(*places):
    prices = PRICES.copy()
    for place in places:
        prices[place] = np.nan
    return prices


def suggestion(result):
    return result.warnings[codes(result).index("stale_values")].suggestion


@pytest.mark.parametrize(
    "empty",
    [
        emptied(np.s_[5::7, :20], np.s_[6::7, :20]),
        emptied(np.s_[300:, :8]),
        emptied(np.s_[100:160, 3]),
        emptied(np.s_[6::7]),
    ],
    ids=["weekends", "delistings", "a halt", "all closed"],
)
def test_prices_carried_forward_count_as_the_empty_cells_that_they_stand_for(empty):
    carried, expected = (estimate(x, transform="log_returns") for x in (carried_forward(empty), empty))
    assert (carried.n, carried.p, carried.sigma2_hat) == (expected.n, expected.p, pytest.approx(expected.sigma2_hat))
    assert carried.input.stale_cells == np.isnan(empty).sum()
    assert "stale_values" in codes(carried)
    assert estimate(carried_forward(empty), transform="log_returns", stale="keep").input.stale_cells == 0


def test_zero_prices_before_a_listing():
    prices = np.nan_to_num(emptied(np.s_[:300, :10]))
    result = estimate(prices, transform="log_returns")
    assert (result.p, result.input.filled_cells, "stale_values" in codes(result)) == (30, 3000, True)


def test_a_short_halt_leaves_the_answer_as_it_was_and_suggests_the_model():
    prices = carried_forward(emptied(np.s_[100:110, 3]))
    result = estimate(prices, transform="log_returns")
    assert result.sigma2_hat == estimate(np.diff(np.log(prices), axis=0), stale="keep").sigma2_hat
    assert estimate(prices, transform="log_returns", **suggestion(result)).input.stale_cells == 10


def test_thin_trading_is_doubted_and_the_suggestion_settles_it():
    thin = np.random.default_rng(0).random(PRICES.shape) < np.repeat([0.35, 0], [3, 27])
    thin[0] = False
    prices = carried_forward(np.where(thin, np.nan, PRICES))
    result = estimate(prices, transform="log_returns")
    assert (result.input.stale_cells, suggestion(result)) == (0, {"stale": "missing"})
    assert estimate(prices, transform="log_returns", stale="missing").input.stale_cells == thin.sum()


def standing_still(kind):
    rng = np.random.default_rng(5)
    rarely = rng.random((500, 30)) < 0.03
    return {
        "ratings": 10 + (rarely * rng.choice([-1, 1], (500, 30))).cumsum(axis=0).clip(-9, 9),
        "policy rates": 9 + (rarely[:, :1] * rng.choice([-0.25, 0.25, 0.5], (500, 30))).cumsum(axis=0),
        "counts": rng.poisson(np.repeat([[0.0], [3.0]], 250, axis=0), (500, 30)),
        "yields at a floor": np.maximum(0.3 + 3 * RETURNS.cumsum(axis=0), 0).round(2),
        "prices in cents": (PRICES / 20).round(2),
    }[kind]


@pytest.mark.parametrize("kind", ["ratings", "policy rates", "counts", "yields at a floor", "prices in cents"])
@pytest.mark.parametrize("transform", ["none", "diff"])
def test_what_really_stands_still_is_left_alone(kind, transform):
    result = estimate(standing_still(kind), transform=transform, missing="model")
    assert (result.input.stale_cells, "stale_values" in codes(result)) == (0, False)


@pytest.mark.parametrize("idle", [np.s_[7:], np.s_[:-2]])
def test_a_stock_that_traded_for_a_few_days_is_not_kept_as_a_quiet_one(idle):
    returns = RETURNS.copy()
    returns[idle, 3] = 0
    result = estimate(returns)
    assert (result.input.dropped_columns, "stale_values" in codes(result)) == (("3",), True)


def slower(every, columns):
    """Prices whose first `columns` are known only on every so many rows, and carried forward between."""
    prices = PRICES.copy()
    prices[:, :columns] = np.repeat(PRICES[::every, :columns], every, axis=0)[: len(PRICES)]
    return prices


@pytest.mark.parametrize("every", [3, 5, 21])
@pytest.mark.parametrize("transform", ["log_returns", "diff"])
def test_slower_series_that_were_filled_forward_add_no_factors(every, transform):
    result = estimate(slower(every, 9), transform=transform, method="robust")
    assert result.q_hat == estimate(PRICES[:, 9:], transform=transform, method="robust").q_hat
    assert result.input.dropped_columns == tuple(map(str, range(9)))
    assert result.warnings[codes(result).index("stale_values")].severity == "note"


def test_if_most_series_are_slower_the_caller_chooses():
    result = estimate(slower(3, 28), transform="log_returns")
    assert (result.p, suggestion(result)) == (30, {"stale": "missing"})


def test_very_thin_trading_keeps_no_schedule():
    thin = np.random.default_rng(0).random(PRICES.shape) < np.repeat([0.7, 0], [10, 20])
    thin[0] = False
    result = estimate(carried_forward(np.where(thin, np.nan, PRICES)), transform="log_returns")
    assert (result.p, result.input.stale_cells) == (30, 0)
    assert result.warnings[codes(result).index("stale_values")].severity == "doubt"


def test_a_few_days_without_a_change_are_no_halt():
    result = estimate(carried_forward(emptied(np.s_[100:104, 3])), transform="log_returns", missing="model")
    assert (result.input.stale_cells, "stale_values" in codes(result)) == (0, False)
