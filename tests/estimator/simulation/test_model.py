import numpy as np
import pytest
from scipy import signal, stats

from estimator.errors import InputError
from estimator.simulation import Model, Noise


def lag_one_correlation(matrix):
    return np.corrcoef(matrix[1:].ravel(), matrix[:-1].ravel())[0, 1]


@pytest.mark.parametrize(
    ("noise", "law"),
    [
        (Noise(), stats.norm()),
        (Noise("student_t"), stats.t(4, scale=0.5**0.5)),
        (Noise("student_t", df=10), stats.t(10, scale=0.8**0.5)),
        (Noise("uniform"), stats.uniform(-(3**0.5), 12**0.5)),
    ],
)
def test_entries_have_their_law_at_variance_one(noise, law):
    assert law.var() == pytest.approx(1)
    assert stats.kstest(noise.draw(300, 100, np.random.default_rng(1)).ravel(), law.cdf).pvalue > 0.001


def test_rademacher_entries_are_fair_signs():
    entries = Noise("rademacher").draw(300, 100, np.random.default_rng(1))
    assert set(entries.ravel()) == {-1.0, 1.0}
    assert entries.mean() == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("coefficient", [0.5, -0.9, 0.999])
def test_serial_noise_is_the_recursion_that_scipy_computes(coefficient):
    shocks = Noise().draw(777, 3, np.random.default_rng(2))
    shocks[1:] *= (1 - coefficient**2) ** 0.5
    expected = signal.lfilter([1], [1, -coefficient], shocks, axis=0)
    assert Noise(serial=coefficient).draw(777, 3, np.random.default_rng(2)) == pytest.approx(expected)


def test_serial_and_cross_correlation_act_on_their_own_axes_and_keep_the_variance():
    noise = Noise(serial=0.5, cross=0.3).draw(600, 300, np.random.default_rng(3))
    assert (lag_one_correlation(noise), lag_one_correlation(noise.T)) == pytest.approx((0.5, 0.3), abs=0.01)
    assert noise.var() == pytest.approx(1, abs=0.02)


def test_scale_spread_is_the_spread_of_the_log_column_scales():
    noise = Noise("rademacher", scale_spread=0.4).draw(5, 5000, np.random.default_rng(4))
    assert np.ptp(np.abs(noise), axis=0).max() == 0
    assert np.log(np.abs(noise[0])).std() == pytest.approx(0.4, abs=0.015)


def test_volatility_is_a_persistent_log_row_scale():
    log_scales = np.log(np.abs(Noise("rademacher", volatility=0.4).draw(100_000, 3, np.random.default_rng(5))))
    assert np.ptp(log_scales, axis=1).max() == 0
    assert (log_scales.std(), lag_one_correlation(log_scales)) == pytest.approx((0.4, 0.95), abs=0.012)


def test_the_covariance_has_the_spikes_along_directions_that_change():
    rng, model = np.random.default_rng(6), Model((9, 4, 4), p=6, n=100_000, sigma2=50)
    (values, vectors), (_, others) = (np.linalg.eigh(np.cov(model.draw(rng).T)) for _ in range(2))
    assert values[::-1] == pytest.approx([450, 200, 200, 50, 50, 50], rel=0.03)
    assert abs(vectors[:, -1] @ others[:, -1]) < 0.95


@pytest.mark.parametrize(
    ("spikes", "p", "n", "words"),
    [
        ((1.0,), 9, 9, "above 1"),
        ((float("nan"),), 9, 9, "above 1"),
        ((1e9,), 9, 9, "at most 1e\\+08"),
        ((5, 4, 3), 9, 3, "at least 4"),
        ((), 2, 9, "2 variables"),
    ],
)
def test_impossible_models_are_refused(spikes, p, n, words):
    with pytest.raises(InputError, match=words):
        Model(spikes, p, n)
