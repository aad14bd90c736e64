import numpy as np
import pytest
from statsmodels.multivariate.factor_rotation import rotate_factors

from estimator import estimate
from estimator.factors.rotation import varimax
from tests.estimator.factors.test_risk_model import model_covariance, parts
from tests.support.sectors import sector_panel

PANEL = sector_panel(400, 48, sectors=5, omitted=1, seed=2)


@pytest.mark.parametrize("q", [2, 3, 6])
def test_it_is_statsmodels_varimax_of_the_normalised_rows(q):
    rng = np.random.default_rng(q)
    groups = np.eye(q)[rng.integers(q, size=60)] + 0.3 * rng.standard_normal((60, q))
    loadings = groups @ np.linalg.qr(rng.standard_normal((q, q)))[0] * rng.uniform(0.2, 1, (60, 1))
    theirs = rotate_factors(loadings / np.linalg.norm(loadings, axis=1, keepdims=True), "varimax")[1]
    # The same factors, but for their order and signs.
    assert np.abs(varimax(loadings).T @ theirs).max(axis=0) == pytest.approx(1, abs=1e-5)


def test_two_equal_groups_are_found_from_their_sum_and_difference():
    loadings = np.repeat([[0.8, 0.3], [0.8, -0.3]], 10, axis=0)
    sizes = np.abs(loadings @ varimax(loadings))
    assert np.sort(sizes, axis=1) == pytest.approx(np.tile(np.array([0.5, 1.1]) / np.sqrt(2), (20, 1)))


@pytest.mark.parametrize("options", [{}, {"half_life": 100}, {"groups": PANEL.groups}, {"standardize": True}])
@pytest.mark.parametrize("k", [0, 1, 7])
def test_the_covariance_the_residuals_and_the_loadings_stay(options, k):
    include = ["risk_model", "residuals", "loadings"]
    plain, turned = (
        estimate(PANEL.returns, include=include, components=k, rotation=rotation, **options)
        for rotation in ("none", "varimax")
    )
    _, exposures, _, _, weights = parts(turned.risk_model)
    assert model_covariance(turned.risk_model) == pytest.approx(model_covariance(plain.risk_model), abs=1e-14)
    assert turned.residuals.data == pytest.approx(plain.residuals.data, abs=1e-12)
    assert np.array_equal(turned.loadings.data, plain.loadings.data)
    assert weights @ exposures == pytest.approx(np.eye(len(weights)), abs=1e-9)
    assert np.mean(exposures[:, len(weights) - k :] ** 2, axis=0) == pytest.approx(np.ones(k))
