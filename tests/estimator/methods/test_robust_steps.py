"""The steps of `robust`, each against the algebra that it should equal."""

import numpy as np
import pytest
from scipy.linalg import toeplitz

from estimator.methods.robust.links import find_links
from estimator.methods.robust.serial import Autoregression
from estimator.simulation import Noise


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
    links = find_links(Noise(cross=-0.5).draw(500, 40, rng)[:, order], 500)
    assert np.abs(order[links.children] - order[links.parents]).tolist() == [1] * 39
    assert links.correlations == pytest.approx(-0.5, abs=0.12)


def test_independent_columns_have_no_links():
    rng = np.random.default_rng(0)
    assert not any(find_links(rng.standard_normal((100, 60)), 100) for _ in range(50))
