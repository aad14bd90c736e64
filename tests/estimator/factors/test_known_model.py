"""The risk model, the covariance and the loadings beside known factors."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from estimator import estimate, estimate_from_covariance
from estimator.simulation import Noise
from tests.estimator.factors.test_risk_model import model_covariance, parts
from tests.support.sectors import WAYS, sector_panel

PANEL = sector_panel(400, 48, sectors=6, omitted=2, seed=1, noise=Noise(scale_spread=0.4))
ALL = ["risk_model", "residuals", "denoised_covariance", "loadings", "factors"]
STYLE = pd.Series(np.linspace(-1e6, 1e6, 48), PANEL.returns.columns, name="size")
TOLD = {way: PANEL.told(way) for way in WAYS} | {
    "all three": (
        PANEL.returns.assign(SPY=PANEL.series.mean(axis=1)),
        {"known_factors": "SPY", "groups": PANEL.groups, "known_exposures": STYLE},
    )
}


@pytest.mark.parametrize("way", TOLD)
@pytest.mark.parametrize("options", [{}, {"standardize": True}, {"half_life": 100}, {"last": 40}])
def test_the_models_identities_hold(way, options):
    table, told = TOLD[way]
    result = estimate(table + 5, include=ALL, components=2, **told, **options)
    model = result.risk_model
    means, exposures, covariance, specific, weights = parts(model)
    centred = table.to_numpy()[-result.n :] + 5 - means
    sizes = np.linalg.norm(exposures, axis=0)
    assert model.exposures.columns == (*result.known.factors, "factor_1", "factor_2")
    assert model.exposures.index == tuple(table)
    assert sizes[:, None] * weights @ exposures / sizes == pytest.approx(np.eye(len(weights)), abs=1e-9)
    assert result.residuals.data == pytest.approx(centred - centred @ weights.T @ exposures.T, abs=1e-12)
    assert specific.min() > 0
    np.linalg.cholesky(covariance)
    np.linalg.cholesky(result.denoised_covariance.data)
    if "half_life" not in options and "last" not in options:
        assert np.diag(model_covariance(model)) == pytest.approx(table.var().to_numpy())
        assert np.diag(result.denoised_covariance.data) == pytest.approx(table.var().to_numpy())


@pytest.mark.parametrize("way", TOLD)
def test_the_loadings_and_factors_are_the_models_omitted_ones(way):
    table, told = TOLD[way]
    result = estimate(table, method="robust", include=ALL, **told)
    means, exposures, _, _, weights = parts(result.risk_model)
    loadings = result.loadings.data
    assert loadings.T @ loadings == pytest.approx(np.eye(2))
    assert np.abs(np.sum(loadings * exposures[:, -2:], axis=0)) == pytest.approx(np.sqrt([len(loadings)] * 2), rel=0.01)
    common = (table.to_numpy() - means) @ weights[-2:].T @ exposures[:, -2:].T
    assert result.factors.data @ loadings.T == pytest.approx(common, abs=1e-12)


def test_series_have_their_least_squares_betas_and_are_their_own_returns():
    table, told = TOLD["known_factors"]
    result = estimate(table, include=ALL, components=0, standardize=True, **told)
    means, exposures, covariance, _, weights = parts(result.risk_model)
    theirs = sm.OLS(PANEL.returns["stock_7"], sm.add_constant(PANEL.series)).fit()
    assert exposures[7] == pytest.approx(theirs.params.to_numpy()[1:])
    assert result.residuals.data[:, 7] == pytest.approx(theirs.resid.to_numpy())
    assert covariance == pytest.approx(PANEL.series.cov().to_numpy())
    assert (table.to_numpy() - means) @ weights.T == pytest.approx((PANEL.series - PANEL.series.mean()).to_numpy())


def test_groups_keep_their_exposures_and_get_the_covariance_of_their_true_series():
    panel = sector_panel(3000, 24, sectors=4, omitted=0, seed=2, noise=Noise(scale_spread=0.5))
    model = estimate(panel.returns, groups=panel.groups, include=ALL, components=0).risk_model
    names = list(model.exposures.columns)
    assert model.exposures.to_pandas().equals(pd.get_dummies(pd.Series(panel.groups), dtype=float)[names])
    assert model.factor_covariance.data == pytest.approx(panel.series[names].cov().to_numpy(), rel=0.08)
    noise = (panel.returns - panel.series[list(panel.groups.values())].to_numpy()).var()
    for name, weights in model.factor_weights.to_pandas().iterrows():
        precisions = (pd.Series(panel.groups) == name) / noise
        assert weights.to_numpy() == pytest.approx((precisions / precisions.sum()).to_numpy(), abs=0.03)


def test_unequal_betas_within_groups_are_an_omitted_factor_that_moves_with_them():
    rng = np.random.default_rng(3)
    loadings = np.column_stack([rng.uniform(0.4, 1.6, 40), 0.6 * np.eye(4)[np.arange(40) % 4]])
    truth = loadings @ loadings.T + np.eye(40)
    data = rng.multivariate_normal(np.zeros(40), truth, 4000)
    result = estimate(data, method="robust", groups={column: column % 4 for column in range(40)}, include=ALL)
    assert result.q_hat == 1
    assert model_covariance(result.risk_model) == pytest.approx(truth, abs=0.25)


def test_beside_groups_every_portfolio_is_neutral_and_the_largest_exposures_are_positive():
    model = estimate(PANEL.returns, groups=PANEL.groups, include=ALL, components=8).risk_model
    assert model.factor_weights.data[6:].sum(axis=1) == pytest.approx(0, abs=1e-12)
    assert (np.sum(model.exposures.data[:, 6:] ** 3, axis=0) > 0).all()


def test_a_column_far_quieter_than_its_group_keeps_some_variance_of_its_own():
    table = PANEL.returns.assign(stock_0=PANEL.returns["stock_0"] / 20)
    result = estimate(table, groups=PANEL.groups, include=ALL, components=0)
    assert result.risk_model.specific_variances[0] > 0.2 * result.residuals.data[:, 0].var()


def test_the_covariance_keeps_a_correlation_that_the_model_lacks():
    result = estimate(PANEL.returns, groups=PANEL.groups, include=ALL, components=0)
    sample = PANEL.returns.cov().to_numpy()
    distance = np.linalg.norm(result.denoised_covariance.data - sample)
    assert 0.05 < distance / np.linalg.norm(model_covariance(result.risk_model) - sample) < 0.5


@pytest.mark.parametrize("way", TOLD)
def test_a_covariance_gives_what_its_data_give(way):
    table, told = TOLD[way]
    ours = estimate_from_covariance(table.cov(), n=399, include="risk_model", components=2, **told)
    theirs = estimate(table, include="risk_model", components=2, **told)
    assert ours.diagnostics.eigenvalues == pytest.approx(theirs.diagnostics.eigenvalues)
    assert ours.known.variance_share == pytest.approx(theirs.known.variance_share)
    assert model_covariance(ours.risk_model) == pytest.approx(model_covariance(theirs.risk_model))


def test_an_earlier_answers_exposures_can_be_checked_and_keep_their_names():
    earlier = estimate(PANEL.returns, include="risk_model", components=3).risk_model
    result = estimate(PANEL.returns, known_exposures=earlier.exposures, include=ALL, components=2)
    assert result.risk_model.exposures.columns == tuple(f"factor_{number}" for number in range(1, 6))
    assert result.loadings.columns == ("factor_4", "factor_5")


def test_each_known_series_costs_the_omitted_factors_a_degree_of_freedom():
    panel = sector_panel(40, 48, sectors=12, omitted=2, seed=1, strength=20)
    table, told = panel.told("known_factors")
    beside = estimate(table, include="risk_model", components=2, **told).risk_model
    left = sm.OLS(panel.returns.to_numpy(), sm.add_constant(panel.series.to_numpy())).fit().resid
    alone = estimate_from_covariance(np.cov(left.T), n=39 - 12, include="risk_model", components=2).risk_model
    specific = pd.Series(beside.specific_variances, beside.exposures.index)[panel.returns.columns]
    assert specific.to_numpy() == pytest.approx(np.array(alone.specific_variances))
