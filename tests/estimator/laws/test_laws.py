import numpy as np
import pytest
from scipy.integrate import quad

from estimator.checks import residual
from estimator.laws import marchenko_pastur, tracy_widom

# Johnstone (2001), Table 1, to two places.
PERCENTILES = {
    0.01: -3.90,
    0.05: -3.18,
    0.1: -2.78,
    0.3: -1.91,
    0.5: -1.27,
    0.7: -0.59,
    0.9: 0.45,
    0.95: 0.98,
    0.99: 2.02,
}


@pytest.mark.parametrize(("level", "quantile"), PERCENTILES.items())
def test_tracy_widom_matches_published_quantiles(level, quantile):
    assert tracy_widom.critical_value(1 - level) == pytest.approx(quantile, abs=0.006)


def test_tracy_widom_has_its_published_mean_and_variance():
    grid = np.linspace(-8, 12, 20001)
    masses, middles = -np.diff(tracy_widom.survival(grid)), (grid[1:] + grid[:-1]) / 2
    mean = masses @ middles
    assert mean == pytest.approx(-1.2065335746, abs=1e-5)
    assert masses @ (middles - mean) ** 2 == pytest.approx(1.6077810346, abs=1e-5)


def test_tracy_widom_tail_keeps_falling():
    tail = tracy_widom.survival([9.99, 10, 10.01, 15, 40])
    assert (np.diff(tail) < 0).all()
    assert tail[3] == pytest.approx(np.exp(-2 / 3 * 15**1.5) / (4 * np.sqrt(np.pi) * 15**0.75), rel=0.03)
    assert tracy_widom.survival([-1e300, 1e300]) == pytest.approx([1, 0], abs=1e-7)


def test_written_out_quantiles_are_the_laws():
    written = residual.EDGE_AT_ONE_PERCENT, residual.EDGE_AT_ONE_PER_MILLE
    assert tracy_widom.survival(written) == pytest.approx([0.01, 0.001], rel=1e-3)


@pytest.mark.parametrize("c", [0.05, 0.6, 1, 4])
def test_marchenko_pastur_quantiles_cut_the_density(c):
    for share in (0.01, 0.5, 0.9):
        start = marchenko_pastur.upper_quantiles(share, c)
        mass, _ = quad(marchenko_pastur.density, start, marchenko_pastur.upper_edge(c), args=(c,))
        assert mass == pytest.approx(share, abs=1e-4)
