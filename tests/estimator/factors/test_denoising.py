import numpy as np
import pytest

from estimator import estimate_from_covariance
from estimator.factors.denoising import denoised_excess


def sample_eigenvalue(strength, c):
    """Where a spike of 1 + strength lands, in units of the noise (Baik and Silverstein 2006)."""
    return (1 + strength) * (1 + c / strength)


def test_spikes_are_shrunk_against_the_noise_that_fitting_them_has_taken():
    """Five spikes in 20 degrees of freedom leave eigenvalues of ¾ of the noise variance, which is 1 here."""
    n, p, strengths = 20, 10, np.array([40.0, 20, 10, 6, 4])
    spectrum = np.append(sample_eigenvalue(strengths, p / n), np.full(5, 0.75))
    result = estimate_from_covariance(np.diag(spectrum), n=n, include="denoised_covariance", components=5)
    squared_cosines = (1 - p / n / strengths**2) / (1 + p / n / strengths)
    denoised = np.diag(result.denoised_covariance.data)
    assert denoised[:5] == pytest.approx(1 + strengths * squared_cosines)
    assert denoised.sum() == pytest.approx(spectrum.sum())


def test_a_models_variances_are_those_that_the_truth_has_along_its_directions():
    rng = np.random.default_rng(0)
    truth = np.append([30.0, 9], np.ones(198))
    claimed, real = [], []
    for _ in range(6):
        rows = rng.standard_normal((150, 200)) * np.sqrt(truth)
        _, singular, vectors = np.linalg.svd(rows, full_matrices=False)
        values = singular**2 / 150
        claimed.append(denoised_excess(values[:8], trace=values.sum(), squares=values @ values, n=150, p=200))
        real.append(vectors[:8] ** 2 @ truth - 1)
    assert np.mean(claimed, axis=0) == pytest.approx(np.mean(real, axis=0), rel=0.15, abs=0.25)


def test_correlated_noise_keeps_some_of_its_variance_in_a_model():
    values = np.linspace(1.9, 0.1, 50)
    excess = [denoised_excess(values[:5], trace=50, squares=values @ values, n=n, p=50) for n in (160, 320)]
    assert excess[0].max() < 0.05
    assert excess[1] == pytest.approx(0.45 * (values[:5] - 1), rel=0.1)


def test_a_models_spikes_are_shrunk_against_the_noise_that_fitting_them_has_taken():
    """Five spikes in 20 degrees of freedom, as above."""
    c = 10 / 20
    strengths = np.array([40.0, 30, 20, 15, 10])
    spectrum = np.append(sample_eigenvalue(strengths, c), np.full(5, 0.75))
    excess = denoised_excess(spectrum[:5], trace=spectrum.sum(), squares=spectrum @ spectrum, n=20, p=10)
    assert excess == pytest.approx(strengths * (1 - c / strengths**2) / (1 + c / strengths))
