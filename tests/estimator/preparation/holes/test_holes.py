"""`missing=model`, against the same panels without their holes."""

import numpy as np
import pandas as pd
import pytest

from estimator import METHODS, InputError, estimate, estimate_rolling
from estimator.preparation.holes.completion import completed
from estimator.simulation import Noise
from tests.panels import MODEL_1, codes, factor_panel, market_panel, paper_panel
from tests.support.ragged import DESIGNS, prices_of, unlisted

WHOLE, COVARIANCE = market_panel(400, 40, seed=1)
RAGGED = np.where(unlisted(WHOLE.shape, np.random.default_rng(1), 0.4, 0.2), np.nan, WHOLE)


def with_holes(data, share, seed=0):
    return np.where(np.random.default_rng(seed).random(data.shape) < share, np.nan, data)


def covariance_of(data, **options):
    result = estimate(data, method="robust", include=["denoised_covariance"], **options)
    return np.asarray(result.denoised_covariance)


@pytest.mark.parametrize("design", DESIGNS)
def test_designs_with_holes_are_counted_right(design):
    panels = [DESIGNS[design](np.random.default_rng(seed)) for seed in range(3)]
    right = [estimate(x.data, method="robust", transform=x.transform).q_hat == x.factors for x in panels]
    assert sum(right) >= 2


@pytest.mark.parametrize(
    ("name", "transform", "p", "warning"),
    [
        ("one_long_history", "none", 30, "missing_values"),
        ("late_starts_one_dead", "none", 30, "ended_columns"),
        ("stocks_and_coins", "log_returns", 40, "missing_values"),
        ("three_holiday_calendars", "log_returns", 45, "missing_values"),
        ("weekends_filled_forward", "log_returns", 40, "stale_values"),
        ("zeros_before_listing", "none", 40, "stale_values"),
    ],
)
def test_the_ragged_files(shared, name, transform, p, warning):
    result = estimate(pd.read_csv(shared / f"faults/{name}.csv", index_col=0), method="robust", transform=transform)
    assert (result.q_hat, result.q_major or 3, result.p) == (3, 3, p)
    assert warning in codes(result)


def test_gap_counts_the_papers_model_with_a_fifth_missing():
    panels = (paper_panel(np.random.default_rng(seed), MODEL_1, p=120, n=400) for seed in range(15))
    assert sum(estimate(with_holes(panel, 0.2)).q_hat == 5 for panel in panels) >= 11


def test_every_method_counts_as_it_does_without_the_holes():
    whole = factor_panel(300, 60, seed=2, spikes=(60, 40, 25))
    ragged, intact = (estimate(data, compare=True).comparison for data in (with_holes(whole, 0.25), whole))
    # The tests among them each err on a few panels in a hundred, with holes or without.
    assert sum(one.q_hat != other.q_hat for one, other in zip(ragged, intact, strict=True)) <= 1
    assert len(ragged) == len(METHODS)
    assert ragged[0].sigma2_hat == pytest.approx(intact[0].sigma2_hat, rel=0.03)


def test_noise_alone_gains_no_factor():
    rng = np.random.default_rng(3)
    panels = (np.where(unlisted((200, 50), rng, 0.5, 0.3), np.nan, rng.standard_normal((200, 50))) for _ in range(12))
    assert sum(estimate(panel, method="robust").q_hat > 0 for panel in panels) <= 1


def test_the_answer_says_what_was_kept_inferred_and_dropped():
    frame = pd.DataFrame(WHOLE.copy()).add_prefix("s")
    frame.iloc[:300, 0] = frame.iloc[19:, 1] = frame.iloc[380:, 2] = np.nan
    result = estimate(frame, missing="model")
    assert (result.n, result.p, result.input.dropped_rows) == (400, 39, 0)
    assert (result.input.dropped_columns, result.input.inferred_columns) == (("s1",), ("s0", "s2"))
    assert result.input.filled_cells == 320
    assert "'s1', 's2'" in result.warnings[codes(result).index("ended_columns")].message


def test_seen_values_stay_and_neither_order_nor_units_of_the_columns_matter():
    filled, order = completed(RAGGED), np.random.default_rng(0).permutation(40)
    assert np.array_equal(filled[~np.isnan(RAGGED)], RAGGED[~np.isnan(RAGGED)])
    assert np.array_equal(completed(np.asfortranarray(RAGGED)), filled)
    assert completed(RAGGED[:, order]) == pytest.approx(filled[:, order])
    assert completed(RAGGED * 1e-80) * 1e80 == pytest.approx(filled, abs=1e-4)


def test_loadings_factors_and_covariance_are_near_those_of_the_whole_panel():
    ragged, whole = (estimate(data, method="robust", include=["loadings", "factors"]) for data in (RAGGED, WHOLE))
    assert np.linalg.svd(np.asarray(ragged.loadings).T @ np.asarray(whole.loadings))[1].min() > 0.97
    assert abs(np.corrcoef(np.asarray(ragged.factors)[:, 0], np.asarray(whole.factors)[:, 0])[0, 1]) > 0.97
    inferred, averaged = (covariance_of(RAGGED, missing=missing) - COVARIANCE for missing in ("model", "mean"))
    assert np.linalg.norm(inferred) < 0.5 * np.linalg.norm(averaged)


def test_a_new_listing_does_not_look_quiet():
    data = WHOLE.copy()
    data[:330, :10] = np.nan
    ratios = np.diag(covariance_of(data, missing="model"))[:10] / np.nanvar(data[:, :10], axis=0, ddof=1)
    # The factors' own variance in those 70 days differs from the year's by chance.
    assert ratios == pytest.approx(1, abs=0.3)
    assert ratios.mean() == pytest.approx(1, abs=0.1)


def test_a_delisting_does_not_take_a_crash_from_the_others():
    whole = WHOLE + np.random.default_rng(0).standard_normal((400, 1))
    whole[-20:] *= 5
    ragged = whole.copy()
    ragged[-20:, 0] = np.nan
    assert covariance_of(ragged).mean() ** 0.5 == pytest.approx(covariance_of(whole).mean() ** 0.5, rel=0.03)


def test_serial_noise_is_carried_into_the_holes():
    rng = np.random.default_rng(4)
    data = Noise(serial=0.6).unscaled(300, 80, rng) + 0.4 * rng.standard_normal((300, 2)) @ rng.standard_normal((2, 80))
    ragged = data.copy()
    ragged[:150, :40] = np.nan
    blocks = [matrix[:150, :40] for matrix in (completed(ragged), data)]
    drawn, true = (np.vdot(block[1:], block[:-1]) / np.vdot(block, block) for block in blocks)
    assert drawn == pytest.approx(true, abs=0.06)
    assert estimate(ragged, method="robust").q_hat == 2


def test_the_returns_over_a_holiday_add_up_to_the_change_in_price():
    returns = 0.01 * WHOLE
    returns[101, :10] -= 0.3  # a crash on the day after a holiday
    prices = prices_of(returns)
    prices[100, :10] = prices[200:204, 5:25] = np.nan
    result = estimate(prices, transform="log_returns", missing="model", include=["risk_model"])
    assert (result.n, result.input.filled_cells) == (399, 10 + 80)
    assert result.risk_model.means == pytest.approx(np.log(prices[-1] / prices[0]) / 399)


def test_a_copy_of_a_column_is_no_factor():
    result = estimate(
        np.column_stack([RAGGED, 100 * RAGGED[:, np.isnan(RAGGED).sum(axis=0).argmax()]]), method="robust"
    )
    assert (result.q_hat, result.input.dropped_columns) == (3, ("40",))


def test_groups_that_never_overlap_are_refused_with_their_periods():
    frame = pd.DataFrame(WHOLE.copy(), pd.date_range("2020-01-01", periods=400).astype(str)).add_prefix("s")
    frame.iloc[200:, :25] = frame.iloc[:200, 25:] = np.nan
    with pytest.raises(InputError, match=r"never overlap.*25 have values from 2020-01-01 to 2020-07-18.*'s25'.*select"):
        estimate(frame)
    assert estimate(frame, end="2020-07-18").p == 25


@pytest.mark.parametrize(("share", "code"), [(0.92, "too_sparse"), (0.99, "too_small")])
def test_a_panel_too_sparse_is_refused(share, code):
    with pytest.raises(InputError, match=r"too sparse.*select") as refusal:
        estimate(with_holes(WHOLE, share))
    assert refusal.value.code == code


def test_windows_follow_the_universe_and_no_later_row():
    prices = with_holes(prices_of(0.01 * WHOLE[:, :20]), 0.02)
    prices[:150, :5] = prices[250:, 5:8] = np.nan
    prices[300:330, 9] = prices[299, 9]
    options = {"window": 100, "step": 50, "transform": "log_returns", "missing": "model"}
    windows = estimate_rolling(prices, **options).windows
    assert [window.p for window in windows] == [15, 15, 20, 20, 20, 17]
    for end in (101, 251, 310):
        other_future = np.vstack([prices[:end], with_holes(prices[end:] * 3, 0.5)])
        known = estimate_rolling(prices[:end], **options).windows
        assert known == windows[: len(known)] == estimate_rolling(other_future, **options).windows[: len(known)]


def test_when_most_columns_end_together_the_suggestion_ends_there():
    data = WHOLE.copy()
    data[380:, 3:] = np.nan
    result = estimate(data)
    suggestion = result.warnings[codes(result).index("ended_columns")].suggestion
    assert estimate(data, **suggestion).sigma2_hat == estimate(WHOLE[:380]).sigma2_hat


def test_groups_among_few_columns_keep_their_correlations():
    rng = np.random.default_rng(0)
    loadings = np.repeat(np.eye(5), 4, axis=0) * rng.uniform(0.4, 0.9, (20, 1))
    whole = (rng.standard_normal((2000, 5)) + 0.5 * rng.standard_normal((2000, 1))) @ loadings.T
    whole += rng.standard_normal((2000, 20)) * np.sqrt(1 - (loadings**2).sum(axis=1))
    assert np.corrcoef(completed(with_holes(whole, 0.3)).T) == pytest.approx(np.corrcoef(whole.T), abs=0.08)


def test_many_equal_factors_do_not_hide_each_other():
    whole = factor_panel(300, 100, seed=1, spikes=[30] * 20)
    result = estimate(with_holes(whole, 0.2), method="kritchman_nadler")
    assert (result.q_hat, result.sigma2_hat) == (20, pytest.approx(1, abs=0.1))


@pytest.mark.parametrize("design", ["weekends, empty", "holidays, empty"])
def test_prices_with_holes_still_look_like_levels(design):
    assert codes(estimate(DESIGNS[design](np.random.default_rng(0)).data, missing="model"))[0] == "looks_like_levels"


def test_a_persistent_value_after_a_hole_is_not_taken_to_cover_it():
    rng = np.random.default_rng(0)
    series = Noise(serial=0.7).unscaled(600, 42, rng)
    whole = series[:, 2:] + series[:, :2] @ rng.standard_normal((2, 40))
    ragged = with_holes(whole, 0.1)
    assert np.array_equal(completed(ragged)[~np.isnan(ragged)], whole[~np.isnan(ragged)])
