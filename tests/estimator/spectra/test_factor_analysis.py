import numpy as np
import pytest

from estimator.factors.components import noise_scales
from estimator.spectra.factor_analysis import noise_deviations
from estimator.spectra.moments import Moments
from estimator.spectra.sample import Sample
from tests.support.sectors import sector_panel


@pytest.mark.parametrize("shape", [(300, 80), (100, 250), (300, 51), (300, 50), (40, 48)])
def test_either_solver_gives_what_the_plain_passes_do(shape):
    returns = sector_panel(*shape, sectors=6, omitted=1, seed=0).returns
    sample = Sample.from_data((returns - returns.mean()).to_numpy(), n=shape[0] - 1)
    rough = noise_deviations(Moments.of(sample), np.empty((shape[1], 0)), 7)
    assert rough == pytest.approx(noise_scales(sample, 7), rel=0.003)


@pytest.mark.parametrize("p", [50, 70])
def test_the_true_covariance_gives_the_true_noise_beside_exposures_and_a_factor(p):
    rng = np.random.default_rng(0)
    exposures = np.eye(5)[np.arange(p) % 5]
    loadings = np.column_stack([exposures, rng.standard_normal(p)])
    noise = rng.uniform(0.6, 1.8, p)
    moments = Moments(loadings @ loadings.T + np.diag(noise**2), is_root=False, degrees=1e6)
    assert noise_deviations(moments, exposures, 1, for_counting=True) == pytest.approx(noise, rel=0.005)
