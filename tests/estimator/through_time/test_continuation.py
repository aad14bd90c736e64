import numpy as np
import pytest
from scipy.linalg import orthogonal_procrustes
from scipy.stats import ortho_group

from estimator import estimate, estimate_from_covariance
from estimator.factors.factor_model import FactorModel
from estimator.through_time.continuation import continued
from tests.support.markets import sector_returns

RETURNS = sector_returns(400, 40, seed=1, sectors=4)


def model_of(loadings):
    return FactorModel(loadings, np.eye(loadings.shape[1]), np.ones(len(loadings)), np.linalg.pinv(loadings))


def turned_onto(loadings, earlier, pull=0.0):
    return continued(model_of(loadings), np.arange(len(loadings)), earlier, units=np.ones(len(loadings)), pull=pull)


def covariance_of(model):
    exposures = model.exposures.data
    return exposures @ model.factor_covariance.data @ exposures.T + np.diag(model.specific_variances)


def test_a_known_rotation_is_undone_as_scipy_undoes_it():
    earlier = np.random.default_rng(0).standard_normal((30, 4)) * [5, 2, 1, 1]
    loadings = earlier @ ortho_group.rvs(4, random_state=1)
    model, kept = turned_onto(loadings, earlier)
    assert kept.tolist() == [0, 1, 2, 3]
    np.testing.assert_allclose(model.statistical_loadings, loadings @ orthogonal_procrustes(loadings, earlier)[0])


def test_the_factor_that_has_gone_is_dropped_and_the_new_one_is_net_long():
    axes = np.linalg.qr(np.random.default_rng(0).standard_normal((30, 4)))[0]
    for sign in (1, -1):
        model, kept = turned_onto(axes[:, [3, 2, 0]] * [sign, -1, 1], axes[:, :3])
        assert kept.tolist() == [0, 2]
        np.testing.assert_allclose(model.statistical_loadings, axes[:, [0, 2, 3]] * [1, 1, np.sign(axes[:, 3].sum())])


def test_a_pull_brings_the_factors_back_to_the_models_own_axes():
    own = np.linalg.qr(np.random.default_rng(0).standard_normal((30, 2)))[0]
    loadings = own @ [[0.8, -0.6], [0.6, 0.8]]
    for _ in range(40):
        loadings = turned_onto(own, loadings, pull=0.15).model.statistical_loadings
    np.testing.assert_allclose(loadings, own, atol=0.01)


@pytest.mark.parametrize("before", [0, 2, 4, 6])
@pytest.mark.parametrize("now", [0, 4])
def test_continuing_changes_neither_the_covariance_nor_the_residuals(before, now):
    previous = estimate(RETURNS.iloc[:200, 3:], include="risk_model", components=before)
    today = RETURNS.iloc[150:, :-3].sample(frac=1, axis=1, random_state=0)
    options = {"include": ["risk_model", "residuals"], "components": now}
    alone = estimate(today, **options)
    chained = estimate(today, previous=previous, **options)
    model = chained.risk_model
    np.testing.assert_allclose(covariance_of(model), covariance_of(alone.risk_model), atol=1e-15)
    centred = today.to_numpy() - model.means
    residuals = centred - centred @ model.factor_weights.data.T @ model.exposures.data.T
    np.testing.assert_allclose(residuals, alone.residuals.data, atol=1e-14)
    np.testing.assert_allclose(model.factor_weights.data @ model.exposures.data, np.eye(now), atol=1e-12)
    assert sum(cosine is not None for cosine in model.similarity) == min(before, now)
    assert model.next_factor == max(before, now) + 1


def test_a_model_continues_itself_unchanged_and_from_a_covariance_too():
    first = estimate(RETURNS, include="risk_model", components=4).risk_model
    again = estimate_from_covariance(RETURNS.cov(), n=399, include="risk_model", components=4, previous=first)
    np.testing.assert_allclose(again.risk_model.exposures.data, first.exposures.data, atol=0.02)
    assert again.risk_model.similarity == pytest.approx([1] * 4, abs=1e-4)
    assert (first.end, again.risk_model.end, again.surprise) == (RETURNS.index[-1], None, None)
