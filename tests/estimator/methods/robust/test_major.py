"""`q_major` where the scree plot's signs alone would mislead, and `q_major_probability`."""

import numpy as np
import pytest

from estimator import estimate, estimate_from_covariance
from estimator.laws.marchenko_pastur import upper_quantiles
from estimator.methods.robust.bulk import Bulk
from estimator.methods.robust.major import weigh_counts
from estimator.methods.robust.whitening import Whitened
from estimator.simulation import Model, Noise
from estimator.spectra.spectrum import Spectrum
from tests.panels import codes
from tests.support.designs import DESIGNS, FADING_DESIGNS, funds
from tests.support.measured import industry_portfolios, known_sets, log_returns, market_windows


def robust(data, **options):
    return estimate(data, method="robust", **options)


def why_unclear(result):
    return next(notice.message for notice in result.warnings if notice.code == "count_unclear")


def white_bulk(columns, *, rows):
    return upper_quantiles((np.arange(columns) + 0.5) / columns, columns / rows)


def among_neighbours(rng, factors):
    """500 × 150, each column sharing its noise with four on either side."""
    own = rng.standard_normal((500, 150))
    noise = own + 0.3 * sum(np.roll(own, shift, axis=1) for shift in range(-4, 5) if shift)
    return rng.standard_normal((500, factors)) @ rng.standard_normal((factors, 150)) + noise


def scales(rng, count, *, rows, loading):
    """Five items for each scale, under one general factor."""
    traits = 0.9 * rng.standard_normal((rows, count)) + 0.44 * rng.standard_normal((rows, 1))
    return loading * np.repeat(traits, 5, axis=1) + np.sqrt(1 - loading**2) * rng.standard_normal((rows, 5 * count))


@pytest.mark.parametrize("factors", [15, 20, 30])
def test_many_strong_factors_are_all_major(factors):
    rng = np.random.default_rng(factors)
    assert [robust(among_neighbours(rng, factors)).q_major for _ in range(4)] == [factors] * 4


def test_zero_has_no_chance_above_a_plain_step():
    # The first ten stand 1.6 times above a long tail of further factors.
    values = np.r_[np.geomspace(70, 60, 10), np.geomspace(37, 20, 60), white_bulk(230, rows=3000)]
    bulk = Bulk(values, Spectrum(values, 3000, 300))
    assert weigh_counts(Whitened(bulk, values, ("column_scales",)), 40).chances[0] == 0


def test_funds_that_mix_a_few_assets_have_as_many_major_factors():
    rng = np.random.default_rng(5)
    assert sum(robust(data).q_major == truth for data, truth, _ in (funds(rng) for _ in range(30))) >= 28


def test_a_pair_of_near_copies_is_no_drop_to_white_noise():
    rng = np.random.default_rng(0)
    data = Model((30, 15, 10), 16, 2000).draw(rng) * np.geomspace(1, 3, 16)
    result = robust(np.column_stack([data, data[:, 0] + 0.3 * rng.standard_normal(2000)]))
    assert result.q_range[0] <= 3 < result.q_hat


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_the_range_reaches_many_small_groups_that_passed_for_noise(seed):
    result = robust(scales(np.random.default_rng(seed), 27, rows=550, loading=0.52))
    assert result.q_hat < 20
    # The weakest of the 27 are under the detection limit.
    assert 24 <= result.q_range[1] <= 28
    assert result.q_major_probability < 0.7
    assert "small groups" in why_unclear(result)


def test_a_chain_of_shared_noise_is_not_small_groups():
    data = Model((40, 20), 100, 1000, noise=Noise(cross=0.4)).draw(np.random.default_rng(0))
    assert robust(data).q_range == (2, 2)


def test_a_covariance_admits_the_factors_that_its_rows_would_show():
    data = Model((200, *[4.5] * 6), 200, 300).draw(np.random.default_rng(0))
    data *= np.exp(0.35 * np.random.default_rng(1).standard_normal((300, 1)))
    from_covariance = estimate_from_covariance(np.cov(data.T), n=299, method="robust")
    assert from_covariance.q_hat < robust(data).q_hat == 7 <= from_covariance.q_range[1]
    assert "rows" in why_unclear(from_covariance)


@pytest.mark.parametrize("reversed_items", [0, 8])
def test_the_range_of_easy_and_hard_yes_no_items_holds_their_one_factor(reversed_items):
    rng = np.random.default_rng(0)
    answers = 2 * rng.standard_normal((1000, 1)) + rng.standard_normal((1000, 24)) > np.linspace(-3.5, 3.5, 24)
    answers[:, rng.permutation(24)[:reversed_items]] ^= True
    result = robust(answers.astype(float))
    assert result.q_range[0] == 1 < result.q_hat
    assert "yes/no" in why_unclear(result)


def test_two_factors_of_yes_no_items_stay_two():
    rng = np.random.default_rng(0)
    answers = scales(rng, 2, rows=1000, loading=0.75) > rng.uniform(-0.5, 0.5, 10)
    assert robust(answers.astype(float)).q_range == (2, 2)


def test_a_market_does_not_hide_its_sectors():
    # Like thirty years of monthly returns of industries: a great step, and then none that is clear.
    values = np.r_[130, 5.9, 4.5, 3.9, 2.7, 2.1, white_bulk(43, rows=360)]
    correlations = np.r_[32, 1.7, 1.4, 1.1, 0.85, 0.65, 0.35 * white_bulk(43, rows=360)]
    bulk = Bulk(values, Spectrum(values, 360, 49), shares=correlations / correlations.sum())
    assert weigh_counts(Whitened(bulk, values, ("column_scales",)), 6).low > 1


def test_a_steep_drop_beside_the_major_count_is_a_rival():
    rng = np.random.default_rng(0)
    variances = np.r_[1, 0.3, 2e-3, 1e-5 * np.arange(1, 58) ** -1.0]
    result = robust(rng.standard_normal((300, 60)) * variances**0.5 @ np.linalg.qr(rng.standard_normal((60, 60)))[0])
    assert result.q_range[0] <= 2 < 3 <= result.q_range[1]
    assert result.q_major_probability < 0.7


@pytest.mark.parametrize("maturities", [30, 120, 360])
def test_a_fitted_curve_is_not_counted_down_to_its_rounding(maturities):
    rng = np.random.default_rng(0)
    decay = np.linspace(0.25, 30, maturities) / np.exp(0.7 + 0.02 * rng.standard_normal((600, 1)).cumsum(axis=0))
    slope = -np.expm1(-decay) / decay
    level, tilt, bend = 0.05 * rng.standard_normal((3, 600, 1)).cumsum(axis=1)
    curves = level + tilt * slope + bend * (slope - np.exp(-decay))
    result = robust(curves, transform="diff", include=["risk_model"])
    assert result.q_major <= result.q_hat <= 5 < estimate(curves, transform="diff").q_hat
    assert "at_max_spikes" not in codes(result)


@pytest.mark.parametrize("rank", [3, 12])
def test_an_exact_rank_is_still_the_count(rank):
    rng = np.random.default_rng(0)
    assert robust(rng.standard_normal((200, rank)) @ rng.standard_normal((rank, 60))).q_hat == rank


def test_the_probability_tells_right_counts_from_wrong_ones():
    rng = np.random.default_rng(3)
    sources = [FADING_DESIGNS["yield curve"], FADING_DESIGNS["minor factors"], DESIGNS["Likert items"]] * 40
    results = [(robust(data), truth) for data, truth, _ in (source(rng) for source in sources)]
    chances = np.array([result.q_major_probability for result, _ in results])
    is_right = np.array([result.q_major == truth for result, truth in results])
    assert is_right[chances > 0.9].mean() > 0.9
    assert is_right[chances < 0.7].mean() < 0.7
    assert chances.mean() == pytest.approx(is_right.mean(), abs=0.1)


def test_a_count_cut_short_by_its_bound_is_unlikely_and_other_methods_have_no_probability():
    data = Model((30, 25, 20), 40, 300).draw(np.random.default_rng(0))
    assert robust(data, max_spikes=2).q_major_probability < 0.01
    assert 0.9 < robust(data).q_major_probability < 1
    assert estimate(data).q_major_probability is None


def test_the_probability_on_measured_sets(shared):
    results = [(one.estimate(method="robust"), one.truth) for one in known_sets(shared / "data/known")]
    sure = [result.q_major in truth for result, truth in results if result.q_major_probability > 0.9]
    assert len(sure) >= 0.4 * len(results)
    assert np.mean(sure) >= 0.9


def test_real_markets(shared):
    portfolios = industry_portfolios(shared / "data/french_49_industries.csv").iloc[-720:]
    assert min(robust(rows).q_major for rows in market_windows(portfolios, window=360, step=12)) > 1
    returns = log_returns(shared / "data/sp500_prices.csv").iloc[-500:].dropna(axis=1, thresh=490).dropna()
    assert estimate_from_covariance(returns.cov(), n=len(returns) - 1, method="robust").q_range[1] >= 12
