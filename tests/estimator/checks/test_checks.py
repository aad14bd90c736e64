import numpy as np
import pandas as pd
import pytest

from estimator import estimate, estimate_from_eigenvalues
from tests.panels import MODEL_1, MODEL_2, codes, covariance_eigenvalues, factor_panel, market_panel, paper_panel


@pytest.mark.parametrize("spikes", [MODEL_1, MODEL_2])
def test_on_the_papers_models_wrong_counts_are_doubted_and_right_ones_are_not(spikes):
    rng = np.random.default_rng(7)
    results = [estimate(paper_panel(rng, spikes, p=120, n=400)) for _ in range(300)]
    assert np.mean(["noise_not_white" in codes(result) for result in results]) <= 0.02
    assert np.mean([bool(result.warnings) for result in results if result.q_hat == len(spikes)]) <= 0.02
    assert np.mean([bool(result.warnings) for result in results if result.q_hat != len(spikes)]) >= 0.7


@pytest.mark.parametrize(("n", "p"), [(30, 5), (20, 200), (60, 60), (2000, 10)])
def test_white_noise_passes_at_any_shape(n, p):
    rng = np.random.default_rng(n)
    assert np.mean(["noise_not_white" in codes(estimate(rng.standard_normal((n, p)))) for _ in range(200)]) <= 0.02


def test_unequal_noise_points_to_robust():
    data, _ = market_panel(400, 100, seed=1)
    (warning,) = estimate(data).warnings
    assert (warning.code, warning.suggestion) == ("noise_not_white", {"method": "robust"})
    assert "method=robust" in warning.message
    assert estimate(data, method="robust").warnings == ()


def test_stock_returns_are_not_white(shared):
    prices = pd.read_csv(shared / "data/sp500_prices.csv", index_col=0)
    result = estimate(prices, transform="log_returns")
    assert result.q_hat == 21
    assert "noise_not_white" in codes(result)
    assert "looks_like_levels" not in codes(result)
    assert {warning.code: warning.suggestion for warning in estimate(prices).warnings}["looks_like_levels"] == {
        "transform": "log_returns"
    }


@pytest.mark.parametrize(("n", "p"), [(500, 40), (40, 300), (100, 4)])
def test_levels_point_to_a_transform(n, p):
    walks = factor_panel(n, p, seed=1, spikes=(9,)).cumsum(axis=0)
    for data, advice in ((walks, "diff"), (np.exp(walks / 100), "log_returns")):
        warning = estimate(data).warnings[0]
        assert (warning.code, warning.suggestion) == ("looks_like_levels", {"transform": advice})
        assert "looks_like_levels" not in codes(estimate(data, transform=advice))


def test_a_count_at_its_bound_is_a_lower_limit():
    data = factor_panel(300, 40, seed=1)
    result = estimate(data, max_spikes=2)
    assert (result.q_hat, codes(result)[0]) == (2, "at_max_spikes")
    assert estimate(data, max_spikes=999).diagnostics.max_spikes == 38


def test_a_standard_deviation_sent_as_sigma2_is_noticed():
    data = 3 * factor_panel(300, 40, seed=3)
    assert "sigma2_mismatch" in codes(estimate(data, sigma2=3))
    assert estimate(data, sigma2=9).warnings == ()


def test_a_covariance_sent_as_data_is_noticed():
    data = factor_panel(300, 40, seed=3)
    assert estimate(np.corrcoef(data.T).round(4)).warnings[0].suggestion == {"kind": "covariance"}
    assert "maybe_covariance" not in codes(estimate(abs(data[:40])))


def test_top_eigenvalues_sent_without_p_are_noticed():
    values = covariance_eigenvalues(factor_panel(1000, 300, seed=3, spikes=(4, 3)))
    assert "maybe_partial_spectrum" in codes(estimate_from_eigenvalues(values[:10], n=999))
    assert "maybe_partial_spectrum" not in codes(estimate_from_eigenvalues(values, n=999))


def test_robust_says_when_eigenvalues_leave_it_nothing_to_correct():
    values = covariance_eigenvalues(market_panel(400, 100, seed=1)[0])
    assert "send the data" in estimate_from_eigenvalues(values, n=399, method="robust").warnings[-1].message


def suggested_transform(levels, **keywords):
    return {w.code: w.suggestion for w in estimate(levels, **keywords).warnings}["looks_like_levels"]["transform"]


@pytest.mark.parametrize("seed", range(3))
def test_rates_are_offered_differences_and_cheap_stocks_returns(seed):
    walks = factor_panel(750, 10, seed=seed, spikes=(9,)).cumsum(axis=0)
    assert suggested_transform(np.linspace(3, 12, 10) + walks / 80) == "diff"
    assert suggested_transform(np.maximum(0.5 + walks / 50, 0)) == "diff"
    assert suggested_transform(np.linspace(2, 9, 10) * np.exp(walks / 100)) == "log_returns"


def test_prices_are_noticed_through_their_holes():
    prices = 100 * np.exp(factor_panel(700, 30, seed=1, spikes=(9,)).cumsum(axis=0) / 100)
    prices[np.arange(700) % 7 > 4, :25] = np.nan  # stocks beside coins
    assert suggested_transform(prices) == "log_returns"
