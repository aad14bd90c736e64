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
    single = estimate(data, method="robust", wild="keep")
    monkeypatch.setattr(whitening, "_SMALLEST_IN_SINGLE", 10**9)
    double = estimate(data, method="robust", wild="keep")
    assert (single.q_hat, single.q_major, single.q_range) == (double.q_hat, double.q_major, double.q_range)
    assert single.diagnostics.corrections == double.diagnostics.corrections
    scores = [result.diagnostics.criterion.statistic for result in (single, double)]
    np.testing.assert_allclose(*scores, rtol=1e-4, atol=2e-3)


@pytest.mark.parametrize("noise", ["white", "equity (noise)", "macro (noise)"])
@pytest.mark.parametrize("shape", [(300, 120), (120, 300)])
def test_ordinary_noise(noise, shape, monkeypatch):
    assert_as_in_double(panel(noise, *shape), monkeypatch)


@pytest.mark.parametrize("size", [1e-2, 1e-4])
def test_noise_that_single_precision_would_round_away(size, monkeypatch):
    rng = np.random.default_rng(1)
    common = rng.standard_normal((300, 3)) @ rng.standard_normal((3, 120))
    assert_as_in_double(common + size * panel("equity (noise)", 300, 120), monkeypatch)


@pytest.mark.parametrize(("size", "columns"), [(1e11, 1), (1e3, 30), (3e5, 90)])
def test_wild_cells_in_one_row(size, columns, monkeypatch):
    data = panel("equity (noise)", 300, 120)
    data[17, :columns] *= size
    assert_as_in_double(data, monkeypatch)
