"""Single precision saves `robust` time, and changes none of its answers."""

import numpy as np
import pytest

from estimator import estimate
from estimator.methods.robust import whitening
from estimator.simulation import Model
from tests.support.families import FAMILIES


def panel(noise, n, p):
    return Model((60.0, 12.0, 5.0, 3.5), p, n, noise=FAMILIES[noise].noise).draw(np.random.default_rng(n))


def assert_as_in_double(data, monkeypatch):
    single = estimate(data, method="robust")
    monkeypatch.setattr(whitening, "_SMALLEST_IN_SINGLE", 10**9)
    double = estimate(data, method="robust")
    assert (single.q_hat, single.q_major, single.q_range) == (double.q_hat, double.q_major, double.q_range)
    assert single.diagnostics.corrections == double.diagnostics.corrections
    scores = [result.diagnostics.criterion.statistic for result in (single, double)]
    np.testing.assert_allclose(*scores, rtol=1e-3, atol=1e-2)


@pytest.mark.parametrize("noise", ["white", "equity (noise)", "macro (noise)"])
@pytest.mark.parametrize("shape", [(300, 120), (120, 300)])
def test_ordinary_noise(noise, shape, monkeypatch):
    assert_as_in_double(panel(noise, *shape), monkeypatch)


def test_noise_that_single_precision_would_round_away(monkeypatch):
    rng = np.random.default_rng(1)
    common = rng.standard_normal((300, 3)) @ rng.standard_normal((3, 120))
    assert_as_in_double(common + 1e-4 * panel("equity (noise)", 300, 120), monkeypatch)


@pytest.mark.parametrize("size", [1e3, 1e7, 1e11])
def test_a_wild_cell(size, monkeypatch):
    data = panel("equity (noise)", 300, 120)
    data[17, 5] = size
    assert_as_in_double(data, monkeypatch)
