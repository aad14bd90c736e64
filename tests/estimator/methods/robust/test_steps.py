"""The steps of `robust`, each against the algebra that it should equal."""

import numpy as np
import pytest
from scipy.linalg import toeplitz

from estimator.laws import tracy_widom
from estimator.methods.robust.bulk import Bulk
from estimator.methods.robust.components import TruncatedSvd, Unpredicted
from estimator.methods.robust.links import find_links
from estimator.methods.robust.serial import Autoregression
from estimator.simulation import Noise
from estimator.spectra.spectrum import computed_spectrum
from tests.support.data import factor_panel


def test_the_serial_filter_whitens_an_ar2_exactly():
    first, second = 0.6, -0.3
    # Durbin-Levinson, then the Yule-Walker recursion.
    weights = (first * (1 - second), second)
    autocorrelations = [1.0, first]
    for _ in range(6):
        autocorrelations.append(weights[0] * autocorrelations[-1] + weights[1] * autocorrelations[-2])
    whitener = Autoregression(first, second).innovations(np.eye(8))
    expected = (1 - first**2) * (1 - second**2) * np.eye(8)
    assert whitener @ toeplitz(autocorrelations) @ whitener.T == pytest.approx(expected)


def test_the_pooled_coefficient_allows_for_centring():
    noise = np.random.default_rng(0).standard_normal((20, 20_000))
    assert Autoregression.pooled(noise - noise.mean(axis=0), centred=True).size < 0.015


def test_links_recover_a_chain_of_shuffled_columns():
    rng = np.random.default_rng(0)
    order = rng.permutation(40)
    links = find_links(np.cov(Noise(cross=-0.5).draw(500, 40, rng)[:, order].T), 499)
    assert np.abs(order[links.children] - order[links.parents]).tolist() == [1] * 39
    assert links.correlations == pytest.approx(-0.5, abs=0.12)


def test_independent_columns_have_no_links():
    rng = np.random.default_rng(0)
    assert not any(find_links(np.cov(rng.standard_normal((60, 100))), 99) for _ in range(50))


@pytest.mark.parametrize("shape", [(200, 50), (50, 200)])
def test_components_are_those_of_a_singular_value_decomposition(shape):
    data = factor_panel(*shape, seed=0, spikes=(90, 40, 20))
    left, singular, right = np.linalg.svd(data, full_matrices=False)
    found = TruncatedSvd.of(data, data.T @ data if shape[0] > shape[1] else data @ data.T, 3)
    assert found.eigenvalues == pytest.approx(singular[:3] ** 2, rel=1e-4)
    rebuilt = (found.left * np.sqrt(found.eigenvalues)) @ found.right.T
    assert rebuilt == pytest.approx((left[:, :3] * singular[:3]) @ right[:3], abs=0.05)


def test_with_every_component_the_residuals_are_those_of_least_squares():
    data = factor_panel(80, 6, seed=0, spikes=(9, 4))
    components = TruncatedSvd.of(data, data.T @ data, 6)
    residuals = Unpredicted.of(data, components, components.eigenvalues[-1])
    others = data[:, 1:]
    expected = data[:, 0] - others @ np.linalg.lstsq(others, data[:, 0])[0]
    assert residuals.cells[:, 0] / residuals.own_columns[0] == pytest.approx(expected)


def test_both_edges_of_white_noise_are_johnstones():
    rng, (n, p) = np.random.default_rng(0), (300, 100)
    found = []
    for _ in range(100):
        spectrum = computed_spectrum(np.linalg.eigvalsh(np.cov(rng.standard_normal((p, n + 1)))), n=n, p=p)
        bulk = Bulk(spectrum.eigenvalues, spectrum)
        found.append(np.array([bulk.white_edges, bulk.fitted_edges])[:, :, 0] * spectrum.eigenvalues[0])
    (white_centre, white_scale), (fitted_centre, fitted_scale) = np.mean(found, axis=0)
    centre, scale = tracy_widom.centre_and_scale(n, p)
    assert (white_centre, fitted_centre) == pytest.approx((centre, centre), abs=1.5 * scale)
    assert scale < white_scale < fitted_scale < 1.5 * scale
