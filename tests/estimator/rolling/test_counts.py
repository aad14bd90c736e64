import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from estimator import METHODS, InputError, estimate, estimate_rolling
from estimator.rolling import count_block, plan_rolling
from estimator.rolling.stability import stable_counts
from tests.panels import codes, factor_panel


def listing_prices(p):
    """Stocks that list, delist, halt and skip a quote."""
    prices = 100 * np.exp(0.01 * factor_panel(140, p, seed=p, spikes=(40, 15)).cumsum(axis=0))
    prices[:60, 0] = prices[90:, 1] = prices[75, 2] = prices[30] = np.nan
    prices[80:135, 3] = prices[80, 3]
    return pd.DataFrame(prices, [f"day {day}" for day in range(140)])


def assert_windows_stand_alone(rolling, data, **options):
    for position, window in enumerate(rolling.windows):
        rows = data[position * rolling.step :][: rolling.window + ("transform" in options)]
        alone = estimate(rows, **options)
        assert (window.n, window.p, window.q_hat) == (alone.n, alone.p, alone.q_hat)
        assert window.sigma2_hat == pytest.approx(alone.sigma2_hat, rel=1e-9, abs=0)


@pytest.mark.parametrize("p", [15, 70])
@pytest.mark.parametrize("options", [{}, {"center": False}, {"standardize": True}, {"missing": "mean"}])
def test_each_window_is_its_own_estimate(p, options):
    prices = listing_prices(p)
    returns = np.log(prices.dropna(how="all")).diff()[1:]
    rolling = estimate_rolling(prices, window=40, step=3, transform="log_returns", **options)
    assert [(w.start, w.end) for w in rolling.windows] == [*zip(returns.index, returns.index[39:], strict=False)][::3]
    assert_windows_stand_alone(rolling, prices.dropna(how="all"), transform="log_returns", **options)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_rolls(method):
    data = factor_panel(80, 60, seed=1)
    rolling = estimate_rolling(data, window=40, step=7, method=method)
    assert [(w.start, w.end) for w in rolling.windows] == [(start, start + 39) for start in range(0, 41, 7)]
    assert_windows_stand_alone(rolling, data, method=method)


def test_shifts_outliers_and_repeated_rows_cost_no_accuracy():
    data = factor_panel(90, 60, seed=2) + 1e6
    data[1] += 1e7
    data[70] = data[69]
    rolling = estimate_rolling(data, window=30, method="eigenvalue_ratio")
    assert_windows_stand_alone(rolling, data, method="eigenvalue_ratio")


@pytest.mark.parametrize(("p", "method", "step"), [(15, "gap", 1), (70, "gap", 1), (70, "gap", 3), (20, "robust", 9)])
def test_cutting_off_later_rows_changes_no_earlier_window(p, method, step):
    prices, options = listing_prices(p), {"window": 40, "step": step, "transform": "log_returns", "method": method}
    whole = estimate_rolling(prices, **options).windows
    for end in (42, 59, 76, 93):
        cut = estimate_rolling(prices[:end], **options).windows
        assert cut == whole[: len(cut)]


@pytest.mark.parametrize("p", [15, 70])
@pytest.mark.parametrize("scale", [1e-90, 1, 1e90])
def test_threads_give_the_same_windows(p, scale):
    data = factor_panel(150, p, seed=1) * scale
    with ThreadPoolExecutor(3) as pool:
        rolling = estimate_rolling(data, window=40, mapper=pool.map)
        assert estimate_rolling(data[:99], window=40, mapper=pool.map).windows == rolling.windows[:60]
    assert_windows_stand_alone(rolling, data)


def test_a_window_with_too_little_is_null_and_the_rest_go_on():
    data = factor_panel(100, 10, seed=1, spikes=(30,))
    data[:30, 2:] = np.nan
    rolling = estimate_rolling(data, window=30, step=35)
    assert [(w.q_hat, w.q_stable) for w in rolling.windows] == [(None, None), (1, 1), (1, 1)]
    assert "In 1 of 3 windows" in rolling.warnings[codes(rolling).index("window_not_counted")].message


def test_prices_are_noticed_even_if_the_first_window_is_not_counted():
    prices = listing_prices(15)
    prices.iloc[:50, 2:] = np.nan
    assert {"window_not_counted", "looks_like_levels"} <= {*codes(estimate_rolling(prices, window=60, step=20))}


def test_row_numbers_are_the_inputs():
    data = factor_panel(60, 10, seed=1)
    data[25] = np.nan
    for window in estimate_rolling(data, window=20, step=7).windows:
        assert window.sigma2_hat == pytest.approx(estimate(data[window.start : window.end + 1]).sigma2_hat)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"window": 141}, "there are 139 rows"),
        ({"window": 3}, "at least 4"),
        ({"window": 40, "step": 0}, "step is 0"),
        ({"window": 40, "compare": True}, "one estimate"),
        ({"window": 40, "missing": "error"}, "row 'day 0'"),
        ({"window": 5, "method": "onatski"}, "no window can be counted"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        estimate_rolling(listing_prices(15), **options)


@pytest.mark.parametrize(
    ("counts", "stable"),
    [
        ("3333344343323333", "3333333333333333"),
        ("2222233333333", "2222222233333"),
        ("2222245343", "2222222233"),
        ("4444422222", "4444444422"),
        ("9333333", "9333333"),
    ],
)
def test_stable_counts_by_hand(counts, stable):
    assert "".join(map(str, stable_counts(map(int, counts)))) == stable


@pytest.mark.parametrize("appears", [True, False])
def test_the_stable_count_follows_a_real_change_within_five_steps(appears):
    rng = np.random.default_rng(appears)
    data = factor_panel(900, 50, seed=5, spikes=(40, 15))
    half = slice(450, None) if appears else slice(450)
    data[half] += np.outer(rng.standard_normal(450), 0.5 * rng.standard_normal(50))
    windows = estimate_rolling(data, window=150, step=10, method="robust").windows
    before, after = (2, 3) if appears else (3, 2)
    raw, stable = np.array([(w.q_hat, w.q_stable) for w in windows]).T
    assert list(dict.fromkeys(stable)) == [before, after]
    assert np.flatnonzero(stable != after)[-1] - np.flatnonzero(raw != after)[-1] <= 5


def test_the_stable_count_is_calm_on_the_ftse(shared):
    prices = pd.read_csv(shared / "data/ftse100_prices.csv.gz", index_col=0)
    windows = estimate_rolling(prices, window=250, step=10, transform="log_returns", method="robust").windows
    assert np.mean(np.diff([window.q_stable for window in windows]) != 0) <= 0.08


@pytest.mark.parametrize(("p", "method", "step"), [(70, "gap", 1), (15, "robust", 7)])
def test_blocks_counted_elsewhere_give_the_ordinary_answer(p, method, step):
    prices, options = listing_prices(p), {"window": 40, "step": step, "transform": "log_returns", "method": method}
    plan = plan_rolling(prices, **options)
    blocks = [pickle.loads(pickle.dumps(plan.block(number))) for number in range(plan.blocks)]
    assert max(len(block.panel.values) for block in blocks) <= 80
    stored = [json.dumps(count_block(block)) for block in reversed(blocks)]
    assert plan.assemble(map(json.loads, reversed(stored))) == estimate_rolling(prices, **options)
