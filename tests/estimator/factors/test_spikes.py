"""`sigma2_corrected`, its standard error, and the spikes that rest on it."""

import math

import numpy as np
import pytest

from estimator import METHODS, estimate, estimate_from_covariance, estimate_from_eigenvalues
from estimator.simulation import Experiment, Model, Noise, simulate
from tests.panels import MODEL_1
from tests.support.data import factor_panel


@pytest.mark.parametrize(
    ("spikes", "p", "n"),
    [(MODEL_1, 30, 100), ((200, 100, 50, 30), 500, 60), ((7, 6, 6, 6, 5, 4), 60, 200), ((), 30, 100)],
    ids=["the paper's Model 1", "few rows", "equal spikes that stop the count", "no spike"],
)
def test_it_is_unbiased_and_its_interval_covers(spikes, p, n):
    (cell,) = simulate(Experiment(Model(spikes, p, n, sigma2=4.0)), replications=1500, seed=3)
    assert cell.sigma2_corrected_mean == pytest.approx(4, rel=0.004)
    assert cell.sigma2_std_error_mean == pytest.approx(math.sqrt(cell.sigma2_corrected_mse), rel=0.12)
    assert 0.92 <= cell.sigma2_coverage <= 0.98


def test_under_huge_spikes_it_is_the_residual_sum_of_squares_over_its_degrees_of_freedom():
    result = estimate_from_eigenvalues([2e9, 1e9] + [1.0] * 28, n=100, p=30)
    assert (result.q_hat, result.sigma2_hat) == (2, 1)
    assert result.sigma2_corrected == pytest.approx(100 * 28 / (98 * 28))
    assert result.sigma2_std_error == pytest.approx(100 / 98 * math.sqrt(2 / (98 * 28)))


def test_a_counted_eigenvalue_under_the_edge_is_noise():
    result = estimate_from_eigenvalues([1.9] + [1.0] * 29, n=100, p=30)
    assert result.q_hat == 1
    assert result.sigma2_corrected == pytest.approx(30.9 / 30)


def test_every_kind_of_input_with_a_trace_gives_the_same():
    data = factor_panel(101, 40, seed=0)
    covariance = np.cov(data.T)
    values = np.linalg.eigvalsh(covariance)[::-1]
    expected = estimate(data)
    for result in (
        *(estimate(data, method=name) for name in ("robust", "onatski", "bai_ng_2")),
        estimate_from_covariance(covariance, n=100),
        estimate_from_eigenvalues(values, n=100, p=40),
        estimate_from_eigenvalues(values[:12], n=100, p=40, trace=values.sum()),
    ):
        assert result.sigma2_corrected == pytest.approx(expected.sigma2_corrected)
        assert result.sigma2_std_error == pytest.approx(expected.sigma2_std_error)
    without_trace = estimate_from_eigenvalues(values[:12], n=100, p=40, sigma2=1)
    assert (without_trace.sigma2_corrected, without_trace.sigma2_std_error) == (None, None)


@pytest.mark.parametrize("method", METHODS)
def test_data_without_noise_have_none(method):
    rng = np.random.default_rng(0)
    result = estimate(rng.standard_normal((60, 3)) @ rng.standard_normal((3, 20)), method=method)
    assert (result.sigma2_corrected, result.sigma2_std_error) == (0, 0)


def test_noise_that_is_not_white_is_not_set_aside_as_spikes():
    data = Model((200, 50), 100, 1000, noise=Noise(scale_spread=0.3)).draw(np.random.default_rng(0))
    result = estimate(data, method="robust")
    assert result.q_hat == 2
    assert result.sigma2_corrected == pytest.approx(result.sigma2_hat * 999 / 997, rel=1e-3)


def test_inferred_cells_do_not_narrow_the_interval():
    data = factor_panel(200, 40, seed=0)
    ragged = np.where(np.random.default_rng(1).random(data.shape) < 0.2, np.nan, data)
    whole, inferred = (estimate(each, method="kritchman_nadler") for each in (data, ragged))
    widths = [result.sigma2_std_error / result.sigma2_corrected for result in (whole, inferred)]
    assert widths[1] / widths[0] == pytest.approx(0.8**-0.5, rel=0.02)


def test_alpha_rests_on_the_corrected_variance_unless_one_is_given():
    values = [40.0, 9.0] + [1.0] * 28
    for options in ({}, {"sigma2": 1.1}):
        result = estimate_from_eigenvalues(values, n=100, p=30, **options)
        alpha = result.spikes[1].alpha
        sigma2 = options.get("sigma2", result.sigma2_corrected)
        assert sigma2 * (alpha + 0.3 * alpha / (alpha - 1)) == pytest.approx(9)
